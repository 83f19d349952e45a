"""Exports that are imported on first use, so that a command loads only the method it runs."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(
    package: str, origins: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make a module's ``__getattr__`` and ``__dir__`` from a mapping of public name to relative module."""

    def get(name: str) -> Any:
        if name not in origins:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(origins[name], package)
        return module if origins[name] == f".{name}" else getattr(module, name)

    return get, lambda: sorted(origins)
