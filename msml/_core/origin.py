"""Where data came from: the files as they were when they were read, and the flags of their reader.

The origin stays with what a reader returns, so that a report has it whether a command or a user's program read
the files. A table keeps it in ``attrs``. Arrays, spectra and other objects have no such place, and are known by
their identity for as long as they live.
"""

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar

from .errors import StrPath
from .files import checksum
from .flags import Flag, collect_flags, warn

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Checksums = dict[Path, str]

ORIGIN = "origin"  # the key in a table's attrs
_recording: ContextVar[tuple[Checksums, ...]] = ContextVar("recording", default=())
_by_identity: dict[int, "Origin"] = {}
_polarities: dict[int, str] = {}


class Origin(str):
    """It is text, the names of the files, so that a table with one can be copied, compared and stored as ever."""

    inputs: Checksums
    flags: list[Flag]

    def __new__(cls, inputs: Checksums, flags: Iterable[Flag]) -> Self:
        origin = super().__new__(cls, ", ".join(path.name for path in inputs))
        origin.inputs, origin.flags = inputs, list(dict.fromkeys(flags))
        return origin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


@contextmanager
def record_inputs() -> Iterator[Checksums]:
    """Gather the checksum of each file that a block reads, as the file is when it is first opened."""
    inputs: Checksums = {}
    token = _recording.set((*_recording.get(), inputs))
    try:
        yield inputs
    finally:
        _recording.reset(token)


def note_input(path: StrPath) -> None:
    """Call this before a user's file is opened. What is wrong with the file is left for its reader to say."""
    recorders = _recording.get()
    with suppress(OSError, ValueError):
        if recorders and (file := Path(path).resolve()).is_file():
            digest = next((inputs[file] for inputs in recorders if file in inputs), None) or checksum(file)
            for inputs in recorders:
                inputs.setdefault(file, digest)


def reader(read: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Make a function leave an `Origin` with its result: that of its arguments, its own files and its flags."""

    @wraps(read)
    def reading(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        flags: list[Flag] = []
        try:
            with record_inputs() as inputs, collect_flags() as flags:
                result = read(*args, **kwargs)
        finally:
            for flag in flags:
                warn(flag)
        earlier = origin_of(args, kwargs)
        _attach(result, Origin(earlier.inputs | inputs, earlier.flags + flags))
        return result

    return reading


def _attach(data: Any, origin: Origin) -> None:
    if isinstance(data, tuple | list):
        for item in data:
            _attach(item, origin)
    elif _is_table(data):
        data.attrs[ORIGIN] = origin
    else:
        with suppress(TypeError):  # a number or a text
            if id(data) not in _by_identity:
                weakref.finalize(data, _by_identity.pop, id(data), None)
            _by_identity[id(data)] = origin


def origin_of(*data: Any) -> Origin:
    """The joint origin of whatever among these came from a reader."""
    origins = {id(origin): origin for origin in _origins(data)}.values()
    inputs = {path: digest for origin in origins for path, digest in origin.inputs.items()}
    return Origin(inputs, (flag for origin in origins for flag in origin.flags))


def _origins(data: Any) -> Iterator[Origin]:
    if id(data) in _by_identity:
        yield _by_identity[id(data)]
    elif isinstance(data, tuple | list | Mapping):
        for item in data.values() if isinstance(data, Mapping) else data:
            yield from _origins(item)
    elif _is_table(data):
        if isinstance(origin := data.attrs.get(ORIGIN), Origin):
            yield origin
    elif hasattr(data, "__array_interface__") and getattr(data, "base", None) is not None:
        yield from _origins(data.base)  # a slice of an array


def note_polarity(mz: Any, polarity: str) -> None:
    """Remember the polarity that a file states, for as long as the array of its m/z lives."""
    _polarities[id(mz)] = polarity
    weakref.finalize(mz, _polarities.pop, id(mz), None)


def stated_polarity(X: Any) -> str | None:
    """The polarity of the file that these m/z, or a slice of them, were read from."""
    return _polarities.get(id(X)) or _polarities.get(id(getattr(X, "base", None)))


def _is_table(data: Any) -> bool:
    return isinstance(getattr(data, "attrs", None), dict)
