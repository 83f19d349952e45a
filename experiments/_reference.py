"""Where the experiments and the tests find the real public files, which `msml fetch` downloads."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def _folder() -> Path:
    if named := os.environ.get("MSML_REFERENCE_DATA"):
        return Path(named).expanduser()
    beside_the_clone = ROOT.parent / "shared" / "data"
    if beside_the_clone.is_dir():
        return beside_the_clone
    from msml.datasets import get_data_home  # only here: benchmarks also run releases that lack it

    return get_data_home()


REFERENCE_DATA = _folder().resolve()
