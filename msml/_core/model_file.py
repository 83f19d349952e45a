"""The envelope of a model file: versioned JSON with a checksum. It holds numbers and text, never code."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .errors import InputError, StrPath
from .files import write_atomic

FORMAT_VERSION = 1
_MAX_BYTES = 256 * 2**20


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"a model file cannot hold {value!r}")


def model_text(kind: str, content: dict[str, Any]) -> str:
    """The text of a model file."""
    content = json.loads(json.dumps(content, default=_plain, allow_nan=False))
    head = {"format": kind, "format_version": FORMAT_VERSION, "msml": __version__, "sha256": _digest(content)}
    return json.dumps(head | {"content": content}, separators=(",", ":")) + "\n"


def write_model(path: StrPath, kind: str, content: dict[str, Any]) -> None:
    write_atomic(path, model_text(kind, content))


def read_model(path: StrPath, kind: str) -> dict[str, Any]:
    """The content of a model file, if it is of this kind and unchanged."""
    try:
        with Path(path).open("rb") as stream:
            document = json.loads(stream.read(_MAX_BYTES))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from None
    except (ValueError, RecursionError):
        raise InputError("this is not an msml model file, or it is cut short", path) from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f"this is not a model file of the kind {kind!r}", path)
    if document.get("format_version") != FORMAT_VERSION:
        found = document.get("format_version")
        raise InputError(f"its format is {found!r}, but this msml reads {FORMAT_VERSION}; upgrade msml", path)
    if not isinstance(document.get("content"), dict) or document.get("sha256") != _digest(
        document["content"]
    ):
        raise InputError("the model does not match its checksum: the file was changed or damaged", path)
    return document["content"]


def stored_array(values: Any, *shape: int) -> np.ndarray:
    """Finite numbers of this shape (-1 for any length), or a ValueError."""
    array = np.array(values, dtype=float)
    fits = array.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, array.shape, strict=True))
    if not fits or not array.size or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers of shape {shape}, found shape {array.shape}")
    return array
