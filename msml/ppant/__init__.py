"""Find and identify phosphopantetheine (PPant) peptides in MS2 data, after Meier et al. 2011."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "BreakScorer": "._scorer",
    "PPantClassifier": "._classifier",
    "PPantFeatures": "._features",
    "PPantMatchDisplay": "._match_plots",
    "PPantSearch": "._search",
    "PPantSpectrumDisplay": "._plots",
    "RocResult": "._roc",
    "count_ms3_ions": "._ms3",
    "cross_validate_roc": "._roc",
    "detect": "._detection",
    "find_cargo": "._cargo",
    "label_by_ms3": "._ms3",
    "load_model": "._store",
    "load_pretrained": "._store",
    "ppant_ions": "._ions",
    "site_table": "._summary",
    "validation_counts": "._summary",
    "save_model": "._store",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
