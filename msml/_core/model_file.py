"""The envelope of a model file: versioned JSON with a checksum. It holds numbers and text, never code."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np

from .. import __version__
from .errors import InputError, StrPath
from .flags import Flag, Level, as_flag
from .origin import note_input
from .resources import shipped

Content = dict[str, Any]
Model = TypeVar("Model")
_MAX_BYTES = 256 * 2**20
_shipped_content: dict[str, Content] = {}


@dataclass(frozen=True)
class ModelFormat:
    """A kind of model file. To change what it holds, raise its version and add a migration."""

    kind: str
    version: int
    # For each earlier version: the function that turns its content into that of the next.
    migrations: Mapping[int, Callable[[Content], Content]]

    def text(self, content: Content) -> str:
        """The text of a file with this content."""
        content = json.loads(json.dumps(content, default=_plain, allow_nan=False))
        document = {
            "format": self.kind,
            "format_version": self.version,
            "msml": __version__,
            "sha256": _digest(content),
            "content": content,
        }
        text = json.dumps(document, separators=(",", ":")) + "\n"
        if len(text) > _MAX_BYTES:
            raise InputError(f"the model is too large for a model file, which holds {_MAX_BYTES >> 20} MB")
        return text

    def read_shipped(self, name: str) -> Content:
        """The content of a model that ships with msml. It is read only once, so the caller must not change it."""
        path = shipped("models", name)
        note_input(path)
        if name not in _shipped_content:
            _shipped_content[name] = self.read(path, dict)
        return _shipped_content[name]

    def read(self, path: StrPath, build: Callable[[Content], Model]) -> Model:
        """What ``build`` makes of a file's content, if the file is of this kind and unchanged."""
        document = _read_json(path)
        if not isinstance(document, dict) or document.get("format") != self.kind:
            raise InputError(f"this is not a model file of the kind {self.kind!r}", path)
        version: Any = document.get("format_version")
        if version not in range(1, self.version + 1):
            raise InputError(
                f"its format is {version!r}, but this msml reads formats up to {self.version}; upgrade msml",
                path,
            )
        content = document.get("content")
        if not isinstance(content, dict) or document.get("sha256") != _digest(content):
            raise InputError("the model does not match its checksum: the file was changed or damaged", path)
        try:
            for step in range(int(version), self.version):
                content = self.migrations[step](content)
            return build(content)
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
            raise InputError(f"the model in the file is not valid ({error})", path) from None


def _read_json(path: StrPath) -> Any:
    note_input(path)
    try:
        with Path(path).open("rb") as stream:
            return json.loads(stream.read(_MAX_BYTES))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from None
    except (ValueError, RecursionError):
        raise InputError("this is not an msml model file, or it is cut short", path) from None


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"a model file cannot hold {value!r}")


def with_coded_flags(content: Content) -> Content:
    """The migration from version 1, which held flags as bare text."""
    fitted = content["fitted"]
    fitted["flags_"] = [as_flag(str(text)).as_dict() for text in fitted["flags_"]]
    return content


def stored_flags(records: Any) -> list[Flag]:
    """Flags from what `Flag.as_dict` gave, or a ValueError."""
    flags = [Flag(**record) for record in records]
    if any(flag.level not in get_args(Level) for flag in flags):
        raise ValueError("a flag has an unknown level")
    return flags


def stored_array(values: Any, *shape: int) -> np.ndarray:
    """Finite numbers of this shape (-1 for any length), or a ValueError."""
    array = np.array(values, dtype=float)
    fits = array.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, array.shape, strict=True))
    if not fits or not array.size or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers of shape {shape}, found shape {array.shape}")
    return array
