"""Keep Python's garbage collector from slowing work that makes many objects and next to no garbage."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_ALLOCATIONS = 200_000  # between collections; Python's own 700 make it walk a block of spectra many times


@contextmanager
def rare_collections() -> Iterator[None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], _ALLOCATIONS) if thresholds[0] else 0, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def import_quickly(name: str) -> ModuleType:
    """Import a module. Its objects live as long as the program, and walking them would take a fifth of the time."""
    if name in sys.modules:
        return import_module(name)
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return import_module(name)
    finally:
        if not gc.get_freeze_count():  # what the program has frozen must stay so
            gc.freeze()
            gc.unfreeze()  # all is now in the oldest generation, which is seldom walked
        if was_enabled:
            gc.enable()
