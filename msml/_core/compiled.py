"""numba's compiler, with a cache on disk wherever one can be written."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable


class _OptionalCache(FunctionCache):
    """A full disk, or another user's files, cost only the time to compile again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Finished code needs only numba's runtime; the inherited method would load the whole compiler first."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)

    def save_overload(self, *args: Any) -> None:
        with suppress(OSError):
            super().save_overload(*args)


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As ``numba.njit(cache=True, **options)``, which fails if neither the package nor a home can be written to."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(no_cfunc_wrapper=True, **options)(function)
        with suppress(RuntimeError):  # numba found no folder for the cache
            kernel._cache = _OptionalCache(function)
        return kernel

    return compile_lazily


def subroutine(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """For a function that only kernels call, and that takes their options unless it has its own.

    It compiles sooner than a kernel, as it needs no entry from Python and no cache.
    """
    return register_jitable(nopython=True, **options)
