"""Exports that are imported on first use, so that a command loads only the method it runs."""

from collections.abc import Callable, Mapping
from importlib.util import resolve_name
from typing import Any

from .deprecation import warn_renamed
from .garbage import import_quickly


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
        module = import_quickly(resolve_name(origins[name], package))
        is_subpackage = origins[name] == f".{name}"
        return module if is_subpackage else getattr(module, name)

    return get, lambda: sorted(origins)
