"""numba's compiler, with a cache on disk that cannot go stale."""

import dis
import hashlib
import inspect
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any, TypeVar

import numpy as np

from ..._core import compiled

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on its first call, and keep the machine code for later processes."""
    return compiled.njit(nogil=True)(_named_by_digest(function))


def subroutine(function: Function) -> Function:
    """For a function that only kernels call."""
    return compiled.subroutine()(_named_by_digest(function))


def _named_by_digest(function: Function) -> Function:
    """Add a digest of the function, and of all that it uses, to its name.

    numba compiles in the constants, kernels and named tuples that a function uses, but notices a change only
    in the function's own file. It names the cache after the function.
    What a kernel uses must therefore be defined before it, and named tuples must be in its annotations.
    """
    known = function.__builtins__ | function.__globals__  # type: ignore[attr-defined]
    used = [known[name] for name in _global_names(function.__code__)]
    annotations = inspect.get_annotations(function, eval_str=True).values()
    parts = [inspect.getsource(function), *map(_describe, [*used, *annotations])]
    function.__qualname__ += "_" + hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]
    return function


def _global_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):  # an inner function or a comprehension
            yield from _global_names(instruction.argval)


def _describe(value: Any) -> str:
    """Text that changes whenever the machine code for this value would."""
    if isinstance(value, ModuleType):
        if value is not np:
            raise TypeError(f"a kernel must import what it needs from {value.__name__} by name")
        return "numpy"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.tolist()}"
    function = getattr(value, "py_func", value)
    if inspect.isfunction(function):  # a kernel or a subroutine, with its own digest
        return function.__qualname__
    if hasattr(value, "_fields"):
        return f"{value!r} {value._fields}"
    return repr(value)
