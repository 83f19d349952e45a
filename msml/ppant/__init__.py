"""Find and identify phosphopantetheine (PPant) peptides in MS2 data, after Meier et al. 2011."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "BreakScorer": "._scorer",
    "PPantClassifier": "._classifier",
    "PPantFeatures": "._features",
    "PPantMatchDisplay": "._plots.match",
    "PPantSearch": "._search",
    "PPantSpectrumDisplay": "._plots.spectrum",
    "RocResult": "._detect.roc",
    "count_ms3_ions": "._detect.ms3",
    "cross_validate_roc": "._detect.roc",
    "detect": "._detect.run",
    "find_cargo": "._detect.cargo",
    "label_by_ms3": "._detect.ms3",
    "load_model": "._detect.model",
    "load_pretrained": "._detect.model",
    "ppant_ions": "._chemistry.ions",
    "save_model": "._detect.model",
    "site_table": "._identify.summary",
    "validation_counts": "._identify.summary",
}
# For the commands and their reports. They are not in __all__, so they are private and may change.
_INTERNAL = {
    "Choice": "._detect.presets",
    "DetectionCounts": "._detect.run",
    "MIN_MS3_IONS": "._detect.ms3",
    "PRESETS": "._detect.presets",
    "Preset": "._detect.presets",
    "adjust_detector": "._detect.model",
    "best_first": "._detect.run",
    "checked_search": "._search",
    "choose_preset": "._detect.presets",
    "default_modifications": "._chemistry.peptides",
    "detector_text": "._detect.model",
    "ion_importance": "._detect.importance",
    "iter_detections": "._detect.run",
    "modification_masses": "._search",
    "repeated_folds": "._split",
    "roc_on_folds": "._detect.roc",
    "thiol_name": "._chemistry.thiols",
    "thiol_shifts": "._chemistry.thiols",
    "untrained_detector": "._detect.model",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS | _INTERNAL)
