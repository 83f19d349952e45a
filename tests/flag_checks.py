"""Every unsafe flag has a test that raises it and checks its level. As a script, this lists those that have none.

python tests/flag_checks.py
"""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]


def assert_unsafe(flags, *codes):
    """``flags`` are Flags, the warnings that pytest.warns caught, or the flags of a summary.json."""
    levels = defaultdict(set)
    for flag in flags:
        fields = flag if isinstance(flag, dict) else vars(getattr(getattr(flag, "message", 0), "flag", flag))
        levels[fields.get("code")].add(fields.get("level"))
    raised = dict(levels)
    assert codes and all(levels[code] == {"unsafe"} for code in codes), f"expected {codes}, but got {raised}"


@cache
def levels_in_source():
    """The levels with which msml raises each code."""
    levels = defaultdict(set)
    for path in (ROOT / "msml").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("unsafe", "note"):
                assert isinstance(node.args[0], ast.Constant), f"{path}: write the code out"
                levels[node.args[0].value].add(node.func.id)
    return dict(levels)


def unsafe_codes_without_a_test():
    """A code counts as tested if it is written out in a test, or its decorators, that calls `assert_unsafe`."""
    tested = set()
    for path in (ROOT / "tests").rglob("test_*.py"):
        for function in ast.parse(path.read_text("utf-8")).body:
            nodes = list(ast.walk(function))
            if any(isinstance(node, ast.Name) and node.id == "assert_unsafe" for node in nodes):
                tested |= {node.value for node in nodes if isinstance(node, ast.Constant)}
    return sorted(
        code for code, levels in levels_in_source().items() if "unsafe" in levels and code not in tested
    )


if __name__ == "__main__":
    print("\n".join(unsafe_codes_without_a_test()))
