"""Open the storage of a study, for one process at a time."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import optuna
import sqlalchemy

from .._core.errors import InputError, without_password
from .._core.lock import try_lock

CONNECT_SECONDS = 8  # for a database server to answer
_CREATE_SECONDS = 60  # for another process to make the tables of a new file

# A database's own locks end with the connection, so a process that is killed leaves none behind.
_TRY_LOCK = {"postgresql": "SELECT pg_try_advisory_lock(:key)", "mysql": "SELECT GET_LOCK(:key, 0)"}


class StudyInUseError(InputError):
    def __init__(self, name: str, path: Any = None, line: int | None = None) -> None:
        super().__init__(
            f"another process is running the study {name!r}; let it finish, or choose another name. "
            "To use more cores or machines, give one process n_jobs or a Dask cluster"
        )
        self.args = (name,)  # from which pickle makes it again


def connect(url: sqlalchemy.URL) -> sqlalchemy.Connection:
    """A connection to a database server, or an error within seconds."""
    timeouts = {"connect_timeout": CONNECT_SECONDS} if url.get_backend_name() in _TRY_LOCK else {}
    engine = sqlalchemy.create_engine(
        url, connect_args=timeouts, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT"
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
            opened = _open(storage, held) if is_ours else None
        except Exception as error:
            raise InputError(f"cannot open the study's storage: {_cause(error)}") from None
        if not is_ours:
            raise StudyInUseError(study_name)
        try:
            yield opened
        except (sqlalchemy.exc.DBAPIError, optuna.exceptions.StorageInternalError) as error:
            raise InputError(
                f"cannot write to the study's storage: {_cause(error)}. Is the disk full? The finished trials are "
                "kept, and the search goes on from them when it is run again"
            ) from None


def _cause(error: BaseException) -> str:
    """The database's error message, without the statement that failed."""
    while error.__cause__:
        error = error.__cause__
    return without_password(str(error))


def _file(url: sqlalchemy.URL) -> Path | None:
    is_file = url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:")
    return Path(str(url.database)).resolve() if is_file else None


def _open(storage: Any, held: ExitStack) -> Any:
    """A storage that is given by its address holds no connection once ``held`` closes; an object is the user's."""
    if not isinstance(storage, str):
        return optuna.storages.get_storage(storage)
    url = sqlalchemy.make_url(storage)
    if file := _file(url):
        # Without a pool, the file is closed after each statement, also when the user reads `study_` later.
        with try_lock(file.with_name(f".{file.name}.lock"), _CREATE_SECONDS):  # one process makes the tables
            database = optuna.storages.RDBStorage(storage, engine_kwargs={"poolclass": sqlalchemy.NullPool})
    else:
        database = optuna.storages.RDBStorage(storage)
        if url.get_backend_name() != "sqlite":  # a database in memory ends with its connection
            held.callback(database.engine.dispose)
    return optuna.storages.get_storage(database)


def _lock(url: sqlalchemy.URL, study_name: str, held: ExitStack) -> bool:
    """Take the study's lock until ``held`` closes; False if another process has it."""
    key = hashlib.sha256(study_name.encode()).hexdigest()[:15]
    backend = url.get_backend_name()
    if backend in _TRY_LOCK:
        connection = held.enter_context(connect(url))
        return bool(connection.scalar(sqlalchemy.text(_TRY_LOCK[backend]), {"key": int(key, 16)}))
    file = _file(url)
    return file is None or held.enter_context(try_lock(file.with_name(f".{file.name}.{key}.lock")))
