"""Where the experiments find the real public files."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
REFERENCE_DATA = Path(os.environ.get("MSML_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
