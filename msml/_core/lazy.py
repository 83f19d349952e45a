"""Exports that are imported on first use, so that a command loads only the method it runs."""

import gc
from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from .deprecation import warn_renamed


def lazy_exports(
    package: str, origins: Mapping[str, str], renamed: Mapping[str, str] | None = None
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make a package's ``__getattr__`` and ``__dir__``.

    ``origins`` maps each name to the relative module that holds it, and ``renamed`` an old name to the new.
    """

    def get(name: str) -> Any:
        if renamed and name in renamed:
            warn_renamed(f"{package}.{name}", renamed[name])
            name = renamed[name]
        if name not in origins:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = _import_quickly(origins[name], package)
        is_subpackage = origins[name] == f".{name}"
        return module if is_subpackage else getattr(module, name)

    return get, lambda: sorted(origins)


def _import_quickly(name: str, package: str) -> ModuleType:
    """Imports make many objects and next to no garbage; looking for it takes a fifth of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return import_module(name, package)
    finally:
        if was_enabled:
            gc.enable()
