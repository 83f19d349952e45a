"""From a fitted estimator to its tables, figures, flags, Methods paragraph and page."""

from .._core.lazy import lazy_exports

_EXPORTS = {"Report": "._report", "make_batch_report": "._batch", "make_report": "._make"}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
