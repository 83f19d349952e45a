"""Make the SQLite file of an embedded MLflow store, which takes MLflow seconds and many transactions."""

import glob
import sqlite3
import uuid
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ..._core.files import sqlite_uri
from ..._core.lock import try_lock

_WAIT_SECONDS = 300  # for another process that is making the same store
_FILLED_AT_CREATION = ("alembic_version", "workspaces")


def create_if_absent(file: Path) -> None:
    """Make the store under another name and rename it, so that no process ever finds a part of one."""
    import mlflow

    if _holds_data(file):
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with try_lock(file.with_name(f".{file.name}.lock"), _WAIT_SECONDS) as is_ours:
        if not is_ours:
            raise TimeoutError(f"another process is still making {file}")
        if _holds_data(file):
            return
        # MLflow remembers each address that it has set up, so each attempt has its own.
        draft = file.with_name(f".{file.name}.{uuid.uuid4().hex[:12]}.part")
        try:
            close_connections(mlflow.MlflowClient(sqlite_uri(draft)))
            draft.replace(file)
        finally:
            for left in file.parent.glob(f".{glob.escape(file.name)}.*.part*"):
                with suppress(OSError):
                    left.unlink()


def close_connections(client: Any) -> None:
    """Windows cannot rename or delete an open file. The client connects again if it is used again."""
    with suppress(AttributeError):  # a server's client has no engine
        client._tracking_client.store.engine.dispose()


def _holds_data(file: Path) -> bool:
    """A store whose creation was interrupted has tables, but not even the default experiment."""
    if not file.exists():
        return False
    with closing(sqlite3.connect(file, timeout=_WAIT_SECONDS)) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        quoted = [name.replace('"', '""') for name in tables if name not in _FILLED_AT_CREATION]
        return any(database.execute(f'SELECT 1 FROM "{name}" LIMIT 1').fetchone() for name in quoted)
