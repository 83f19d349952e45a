"""The examples in the manual's pages. As a script, it renews what the tutorials show of their output.

python tests/examples.py [PAGE ...]        by default, all tutorials
"""

import io
import math
import os
import re
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = ROOT / "docs" / "tutorials"
# A block of the language "output" shows what the Python block before it prints.
BLOCK = re.compile(r"^```(python|output|sh|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d*)?)")


def run_python(code, page, namespace):
    """Run a block, and return what it prints."""
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(code, page.name, "exec"), namespace)
    return printed.getvalue()


def agree(shown, printed):
    """The same words, and numbers within 2% or one in the last decimal: other machines round differently."""
    shown_parts, printed_parts = _NUMBER.split(shown), _NUMBER.split(printed)
    if [part.split() for part in shown_parts[::2]] != [part.split() for part in printed_parts[::2]]:
        return False
    for old, new in zip(shown_parts[1::2], printed_parts[1::2], strict=True):
        decimals = len(old.partition(".")[2])
        last_decimal = 1.01 * 10**-decimals if decimals else 0
        if not math.isclose(float(old), float(new), rel_tol=0.02, abs_tol=last_decimal):
            return False
    return True


def renew(page):
    """Run a tutorial, put what it prints into its page, and its figure beside that."""
    namespace, printed = {}, []

    def renewed(block):
        language, code = block.groups()
        if language == "python":
            printed.append(run_python(code, page, namespace))
        return f"```output\n{printed[-1]}```" if language == "output" else block[0]

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        page.write_text(BLOCK.sub(renewed, page.read_text("utf-8")), "utf-8", newline="\n")
        for figure in Path().glob("*.png"):
            shutil.copy(figure, page.parent)


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT / "experiments"))
    from _reference import REFERENCE_DATA

    from msml import DataWarning

    os.environ["MSML_REFERENCE_DATA"] = str(REFERENCE_DATA)  # where the tests find the real files
    warnings.simplefilter("ignore", DataWarning)
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(TUTORIALS.glob("*.md")):
        renew(page)
