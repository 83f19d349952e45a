"""Write files whole or not at all, and identify them by content."""

import hashlib
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError, StrPath

Content = str | bytes | Iterable[str]  # text may come whole or in pieces


def pieces(content: Content) -> Iterator[bytes]:
    """The bytes of a file, with text as UTF-8."""
    for piece in [content] if isinstance(content, str | bytes) else content:
        yield piece.encode(errors="replace") if isinstance(piece, str) else piece


def write_atomic(path: StrPath, content: Content) -> None:
    """Write ``content`` so that ``path`` never holds a part of it."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        with draft.open("wb") as stream:
            stream.writelines(pieces(content))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def make_folder(path: Path) -> None:
    """Make a folder for results, with its parents, or say why that cannot be done."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", path) from None


def checksum(path: StrPath) -> str:
    """The SHA-256 of a file."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def sqlite_uri(path: Path) -> str:
    """The address of an embedded database."""
    return "sqlite:///" + path.absolute().as_posix().replace("%", "%25").replace("?", "%3F")
