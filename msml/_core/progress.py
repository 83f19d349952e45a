"""A progress bar that shows only on a terminal, and only for the outermost loop."""

import multiprocessing
import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")

_showing = threading.Lock()


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield ``items`` while showing how far they have come."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty() and multiprocessing.parent_process() is None
    if not (on_terminal and _showing.acquire(blocking=False)):
        yield from items
        return
    try:
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            if total is None and isinstance(items, Sized):
                total = len(items)
            task = bar.add_task(description, total=total)
            for item in items:
                yield item
                bar.advance(task)
    finally:
        _showing.release()
