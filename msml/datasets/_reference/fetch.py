"""Keep a folder of the real public files."""

import gzip
import os
import zlib
from pathlib import Path

from sklearn.utils import Bunch

from ..._core.errors import InputError, StrPath
from ..._core.files import write_atomic
from ..._core.flags import note, warn
from ..._core.progress import progress
from . import catalogue
from .catalogue import NO_LICENCE, ReferenceFile, select
from .download import NoConnection, download, is_right


def get_data_home() -> Path:
    """The folder in which `fetch_reference_data` keeps its files, unless it is given another.

    Returns
    -------
    Path
        ``MSML_REFERENCE_DATA`` if that variable is set, and otherwise the folder ``msml`` in the user's cache
        (``~/.cache/msml`` on Linux). The folder need not exist yet.
    """
    return _usual_folders()[0]


def _usual_folders() -> list[Path]:
    import pooch

    named = os.environ.get("MSML_REFERENCE_DATA")
    cache = Path(pooch.os_cache("msml"))
    return [Path(named).expanduser(), cache] if named else [cache]


def fetch_reference_data(
    name: str = "",
    *,
    data_home: StrPath | None = None,
    download_if_missing: bool = True,
    base_url: str | None = None,
) -> Bunch:
    """Get real public files: one, a folder of them, or all.

    A file is downloaded only if it is neither in ``data_home``, nor in ``MSML_REFERENCE_DATA``, nor in the user's
    cache. It comes from a fixed commit of its repository. Every file is checked against its checksum at every
    call, and none is overwritten.

    Parameters
    ----------
    name : str, default=""
        A file, such as ``"native/ADH.txt"``, or a folder, such as ``"binding/groel_adp"``; `list_reference_data`
        has the names. The default is all files. A file whose source states no licence is not part of any folder,
        and must be asked for by its own name.
    data_home : path, optional
        The folder to keep the files in; by default that of `get_data_home`.
    download_if_missing : bool, default=True
        If False, a missing file is an error, and no connection is opened.
    base_url : str, optional
        The address of a mirror, which serves ``OWNER/REPOSITORY/COMMIT/PATH``. By default it is GitHub's.

    Returns
    -------
    Bunch
        ``path``, the file or folder that was asked for; ``paths``, a list of its files in the order of their
        names; and ``DESCR``, a text with the credit, the licence and the source of each.

    Raises
    ------
    InputError
        If the name is unknown, or a file could not be had. The other files are fetched all the same and are kept,
        unless the server cannot be reached or asks for a long pause.
    """
    name = name.replace("\\", "/").strip("/")
    wanted = select(name)
    home = get_data_home() if data_home is None else Path(data_home).expanduser()
    failures = []
    for file in progress(wanted, "Fetching"):
        try:
            _provide(file, home, download_if_missing, base_url or catalogue.GITHUB)
        except InputError as error:
            failures.append(f"{file.name}: {error}")
            if isinstance(error, NoConnection):
                raise InputError("\n".join(failures)) from None
    if failures:
        count = [f"{len(failures)} of {len(wanted)} files could not be had:"] if len(wanted) > 1 else []
        raise InputError("\n".join(count + failures))
    for file in wanted:
        if file.licence == NO_LICENCE:
            warn(
                note(
                    "datasets.no_licence", f"{file.name} has no licence: test with it, but do not pass it on."
                )
            )
    description = "\n".join(
        f"{file.name}\n  Credit: {file.credit}\n  Licence: {file.licence}\n  Source: {file.address()}"
        for file in wanted
    )
    return Bunch(path=home / name, paths=[home / file.name for file in wanted], DESCR=description)


def _provide(file: ReferenceFile, home: Path, may_download: bool, base_url: str) -> None:
    """See that the file is in ``home``: it is there already, or is copied from a usual folder, or downloaded."""
    target = home / file.name
    if target.exists():
        if _read_if_right(target, file) is None:
            raise InputError("it is not the published file; move it away to fetch that again", target)
        return
    copies = (_read_if_right(folder / file.name, file) for folder in _usual_folders())
    content = next((copy for copy in copies if copy is not None), None)
    if content is None:
        if not may_download:
            raise InputError(f"it is not in {home}, and download_if_missing is False")
        content = download(file, base_url)
    try:
        write_atomic(target, gzip.compress(content, mtime=0) if file.is_packed_here else content)
    except OSError as error:
        raise InputError(
            f"cannot write here ({error.strerror}); choose another folder", target.parent
        ) from None


def _read_if_right(path: Path, file: ReferenceFile) -> bytes | None:
    try:
        content = path.read_bytes()
        if file.is_packed_here:
            content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        return None
    return content if is_right(content, file) else None
