"""Put a set of files into a folder: all or none of them, and never at the cost of a file that is not ours."""

import hashlib
import os
import shutil
import signal
import sqlite3
import threading
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from .errors import InputError
from .files import Content, pieces
from .flags import note, warn
from .lock import try_lock

_PREFIX = ".msml-draft-"
_MOST_NAMED = 6  # of the files that were moved


class Draft:
    """Files that wait in a hidden subfolder until all are complete."""

    def __init__(self, folder: Path, hidden: Path) -> None:
        self._folder, self._new, self._old = folder, hidden / "new", hidden / "old"
        self._names: list[str] = []

    def write(self, name: str, content: Content) -> str:
        """Add a file, and return its SHA-256."""
        path, digest = self._new / name, hashlib.sha256()
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as stream:
            for piece in pieces(content):
                stream.write(piece)
                digest.update(piece)
        self._names.append(name)
        return digest.hexdigest()

    def swap_in(self, remove: Collection[str], set_aside: Iterable[str] = ()) -> None:
        """Put the files in place, and delete those named in ``remove``.

        Any other file that is in the way, or is named in ``set_aside``, moves into a subfolder. The file that was
        written last marks the set as complete: it is the last to come, and its predecessor the first to go.
        """
        parents = [parent.as_posix() for name in self._names for parent in Path(name).parents[:-1]]
        blocking = [name for name in parents if not (self._folder / name).is_dir()]
        leaving = dict.fromkeys([*reversed(self._names), *blocking, *set_aside, *remove])
        present = [name for name in leaving if os.path.lexists(self._folder / name)]
        aside = self._unused_subfolder()
        moves = [(self._folder / name, (self._old if name in remove else aside) / name) for name in present]
        moves += [(self._new / name, self._folder / name) for name in self._names]
        with _signals_deferred():
            _move_all(moves)
        if moved := [name for name in present if name not in remove]:
            named = sorted(moved, key=lambda name: ("/" in name, name))[:_MOST_NAMED]
            more = f" and {len(moved) - len(named)} more" if len(moved) > len(named) else ""
            text = (
                f"Files that this command did not write were in the way, and are now in {aside}: "
                f"{', '.join(named)}{more}."
            )
            warn(note("results.moved_aside", text))

    def _unused_subfolder(self) -> Path:
        candidates = (self._folder / f"previous-{number}" for number in count(1))
        return next(path for path in candidates if not os.path.lexists(path))


@contextmanager
def draft_in(folder: Path) -> Iterator[Draft]:
    """A draft, of which nothing is left if the block fails or does not swap it in."""
    hidden = folder / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    try:
        _remove_abandoned_drafts(folder)
        hidden.mkdir(parents=True)
        with ExitStack() as held:
            with suppress(sqlite3.Error):  # some network drives have no locks
                held.enter_context(try_lock(hidden / "lock", seconds=1))
            yield Draft(folder, hidden)
    except OSError as error:
        hint = "; is a file there open in another program?" if isinstance(error, PermissionError) else "."
        cause = f"cannot write here, so the folder was left as it was: {error.strerror or error}{hint}"
        raise InputError(cause, folder) from None
    finally:
        shutil.rmtree(hidden, ignore_errors=True)


def _remove_abandoned_drafts(folder: Path) -> None:
    """A process that is killed leaves its draft, but no longer holds its lock."""
    for started in folder.glob(f"{_PREFIX}*/new"):
        with suppress(sqlite3.Error):
            with try_lock(started.with_name("lock")) as is_abandoned:
                pass
            if is_abandoned:
                shutil.rmtree(started.parent, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """If a move fails, as for a table that is open in Excel, undo those before it."""
    with ExitStack() as undo:
        for source, target in moves:
            for parent in reversed(target.parents):
                if not parent.exists():
                    parent.mkdir()
                    undo.callback(parent.rmdir)
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Let Ctrl-C, a closed terminal or a scheduler's request to stop take effect only after the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    kinds = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {kind: handler for kind in kinds if (handler := signal.getsignal(kind)) is not None}
    for kind in handlers:
        signal.signal(kind, lambda number, frame: received.append(number))
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        for number in received:
            signal.raise_signal(number)
