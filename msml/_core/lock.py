"""A lock between processes that ends with its holder, even one that is killed."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path


@contextmanager
def try_lock(path: Path, seconds: float = 0) -> Iterator[bool]:
    """Whether the lock could be taken in time. Its file is an empty database, which SQLite locks on every system."""
    with closing(sqlite3.connect(path, timeout=seconds)) as database:
        try:
            database.execute("PRAGMA journal_mode = OFF")  # or a second file would come and go
            database.execute("BEGIN EXCLUSIVE")
            is_ours = True
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            is_ours = False
        yield is_ours
