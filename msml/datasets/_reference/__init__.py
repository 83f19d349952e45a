"""Real public files, which are downloaded on request because their licences keep them out of msml."""

from ..._core.lazy import lazy_exports

_EXPORTS = {"fetch_reference_data": ".fetch", "get_data_home": ".fetch", "list_reference_data": ".catalogue"}
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
