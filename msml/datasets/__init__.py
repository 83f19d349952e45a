"""Simulators (``make_*``), a small example (``load_*``), and real public files (`fetch_reference_data`)."""

from .._core.lazy import lazy_exports
from .._core.registry import METHODS as _METHODS

_EXPORTS = {name: f"._{method.name}" for method in _METHODS for name in method.datasets}
_EXPORTS |= dict.fromkeys(("fetch_reference_data", "get_data_home", "list_reference_data"), "._reference")
_EXPORTS["write_examples"] = "._examples"
__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
