"""Rename what is public. The old name keeps working in every later release, and says what replaces it.

A function or class is renamed through `lazy_exports`, and a command's option by listing both names.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from .errors import InputError
from .flags import warn_caller

Function = TypeVar("Function", bound=Callable[..., Any])


def warn_renamed(old: str, new: str) -> None:
    warn_caller(FutureWarning(f"{old} is now called {new}; the old name keeps working."))


def renamed_attribute(old: str, new: str) -> property:
    """An attribute or method under its old name: ``ssr_ = renamed_attribute("ssr_", "error_")``."""

    def get(self: object) -> Any:
        value = getattr(self, new)
        warn_renamed(old, new)
        return value

    return property(get, doc=f"The old name of `{new}`.")


def renamed_argument(old: str, new: str) -> Callable[[Function], Function]:
    """Let a function take the keyword ``old`` in place of ``new``."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def accepting_both(*args: Any, **kwargs: Any) -> Any:
            if old in kwargs:
                if new in kwargs:
                    raise InputError(f"{old} is the old name of {new}; give only one of them")
                warn_renamed(old, new)
                kwargs[new] = kwargs.pop(old)
            return function(*args, **kwargs)

        return cast(Function, accepting_both)

    return decorate
