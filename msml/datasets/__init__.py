"""Simulators (``make_*``) and small examples (``load_*``)."""

from .._core.lazy import lazy_exports
from .._core.registry import METHODS as _METHODS

_EXPORTS = {name: f"._{method.name}" for method in _METHODS for name in method.datasets}
__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
