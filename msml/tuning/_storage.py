"""Open the storage of a study, for one process at a time."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import optuna
import sqlalchemy

from .._core.errors import InputError, without_password

CONNECT_SECONDS = 8  # for a database server to answer

# A database's own locks end with the connection, so a process that is killed leaves none behind.
_TRY_LOCK = {"postgresql": "SELECT pg_try_advisory_lock(:key)", "mysql": "SELECT GET_LOCK(:key, 0)"}


class StudyInUseError(InputError):
    def __init__(self, name: str, path: Any = None, line: int | None = None) -> None:
        super().__init__(
            f"another process is running the study {name!r}; let it finish, or choose another name. "
            "To use more cores or machines, give one process n_jobs or a Dask cluster"
        )
        self.args = (name,)  # from which pickle makes it again


def sqlite_uri(path: Path) -> str:
    """The address of an embedded store."""
    return "sqlite:///" + path.absolute().as_posix().replace("%", "%25").replace("?", "%3F")


def connect(url: sqlalchemy.URL) -> sqlalchemy.Connection:
    """A connection to a database server, or an error within seconds."""
    patience = {"connect_timeout": CONNECT_SECONDS} if url.get_backend_name() in _TRY_LOCK else {}
    engine = sqlalchemy.create_engine(
        url, connect_args=patience, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT"
    )
    return engine.connect()


@contextmanager
def open_storage(storage: Any, study_name: str) -> Iterator[Any]:
    """Optuna's storage, with the study of this name locked against other processes."""
    if storage is None:
        yield optuna.storages.InMemoryStorage()
        return
    with ExitStack() as held:
        try:
            address = storage if isinstance(storage, str) else getattr(storage, "url", None)
            is_ours = address is None or _lock(sqlalchemy.make_url(address), study_name, held)
            opened = optuna.storages.get_storage(storage) if is_ours else None
        except Exception as error:
            cause = without_password(str(error.__cause__ or error))
            raise InputError(f"cannot open the study's storage: {cause}") from None
        if not is_ours:
            raise StudyInUseError(study_name)
        yield opened


def _lock(url: sqlalchemy.URL, study_name: str, held: ExitStack) -> bool:
    """Take the study's lock until ``held`` closes; False if another process has it."""
    key = hashlib.sha256(study_name.encode()).hexdigest()[:15]
    backend = url.get_backend_name()
    if backend in _TRY_LOCK:
        connection = held.enter_context(connect(url))
        return bool(connection.scalar(sqlalchemy.text(_TRY_LOCK[backend]), {"key": int(key, 16)}))
    if backend != "sqlite" or url.database in (None, "", ":memory:"):
        return True
    # An empty database beside the study's: SQLite locks it on every system, and never the study's own.
    file = Path(str(url.database)).resolve()
    lock = held.enter_context(closing(sqlite3.connect(file.with_name(f".{file.name}.{key}.lock"), timeout=0)))
    try:
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            return False
        raise
    return True
