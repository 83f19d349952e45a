"""The simulated files of the demo and the manual."""

import tempfile
from importlib import import_module
from pathlib import Path

from .._core.draft import draft_in
from .._core.errors import StrPath
from .._core.files import checksum
from .._core.registry import METHODS


def write_examples(folder: StrPath) -> Path:
    """Write a simulated input file of each kind, as ``msml demo`` does.

    Parameters
    ----------
    folder : str or path
        It is made if it does not exist. A different file of the same name moves into a subfolder, with a warning.

    Returns
    -------
    Path
        The folder.
    """
    folder = Path(folder)
    with tempfile.TemporaryDirectory() as scratch, draft_in(folder) as draft:
        for method in METHODS:
            if write := getattr(import_module(f"msml.datasets._{method.name}"), "write_example", None):
                write(Path(scratch))
        files = {
            path.relative_to(scratch).as_posix(): path for path in Path(scratch).rglob("*") if path.is_file()
        }
        digests = {name: draft.write(name, path.read_bytes()) for name, path in files.items()}
        draft.swap_in(
            [name for name in files if (folder / name).is_file() and checksum(folder / name) == digests[name]]
        )
    return folder
