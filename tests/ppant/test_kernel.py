import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

import pytest

import msml

CALLER = """
from constants import SCALE
from callee import offset
from msml.ppant._identify.kernel import kernel

@kernel
def line(x):
    return SCALE[0] * x + offset()
"""
CALLEE = """
from msml.ppant._identify.kernel import kernel, subroutine

@{}
def offset():
    return {}
"""


@pytest.mark.parametrize("callee", ["kernel", "subroutine"])
def test_a_cached_kernel_follows_changes_in_other_modules(tmp_path, monkeypatch, callee):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "caller.py").write_text(CALLER)

    def run(scale, offset):
        """The result in a fresh import, and whether it came from the cache."""
        (tmp_path / "constants.py").write_text(f"import numpy as np\nSCALE = np.array([{scale}])")
        (tmp_path / "callee.py").write_text(CALLEE.format(callee, offset))
        invalidate_caches()
        line = import_module("caller").line
        result = line(10)
        for name in ("constants", "callee", "caller"):
            del sys.modules[name]
        return result, bool(line.stats.cache_hits)

    assert run(2, 1) == (21, False)
    assert run(2, 1) == (21, True)
    assert run(3, 1) == (31, False)
    assert run(3, 4) == (34, False)


def test_no_other_cached_kernel_can_go_stale():
    """numba notices changes only to a kernel's own file, so all go through `kernel`, which knows the rest."""
    texts = {path.name: path.read_text("utf-8") for path in Path(msml.ppant.__file__).parent.rglob("*.py")}
    assert [name for name, text in texts.items() if "njit" in text] == ["kernel.py"]
    assert [name for name, text in texts.items() if "compiled import" in text] == []  # nor for a subroutine
