"""The folder of real public files, as the tests see it."""

from pathlib import Path

import pytest

from msml.datasets._reference.catalogue import NO_LICENCE, catalogue, unavailable


def skip_without(name):
    """Skip the test, and say how to get the file."""
    if name in unavailable():
        pytest.skip(f"the real file {name} is absent, and cannot be fetched: {unavailable()[name]}")
    if catalogue()[name].licence == NO_LICENCE:
        pytest.skip(f"a real file without a licence is absent; `python start.py fetch {name}` downloads it")
    pytest.skip(
        "real files are absent; download them with `python start.py fetch`, or set MSML_REFERENCE_DATA"
    )


def reference_folder(root):
    """``root`` as a path that skips the test when ``/`` names an absent file, or a folder that lacks one is listed.

    So a folder that holds only some of the files serves the tests that need only those.
    """

    class Folder(type(root)):
        def __truediv__(self, name):
            path = Path(self, name)
            relative = path.relative_to(root).as_posix()
            if relative not in catalogue() and relative not in unavailable():
                return Folder(path)
            if not path.exists():
                skip_without(relative)
            return path

        def iterdir(self):
            return self._complete().iterdir()

        def glob(self, pattern):
            return self._complete().glob(pattern)

        def _complete(self):
            for name in catalogue():
                if (root / name).is_relative_to(self) and not (root / name).exists():
                    skip_without(name)
            return Path(self)

    return Folder(root)
