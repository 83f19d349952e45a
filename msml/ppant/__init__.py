"""Find phosphopantetheine (PPant) peptides after Meier et al. 2011, and detect other labile modifications."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "BreakScorer": "._scorer",
    "DetectionResult": "._detect.result",
    "DiagnosticIonFeatures": "._diagnostic_features",
    "PPantClassifier": "._classifier",
    "PPantEnergyDisplay": "._plots.standard",
    "PPantFeatures": "._features",
    "PPantMS3Display": "._plots.standard",
    "PPantMatchDisplay": "._plots.match",
    "PPantSearch": "._search",
    "PPantSpectrumDisplay": "._plots.spectrum",
    "RocResult": "._detect.roc",
    "SearchResult": "._identify.result",
    "TrainingResult": "._detect.training",
    "average_scans": "._detect.infusion",
    "compare_runs": "._detect.groups",
    "count_ms3_ions": "._detect.ms3",
    "cross_validate_roc": "._detect.roc",
    "detect": "._detect.run",
    "detect_run": "._detect.run",
    "ejection_by_energy": "._detect.infusion",
    "find_cargo": "._detect.cargo",
    "group_permutation_test": "._detect.permutation",
    "identify": "._identify.result",
    "label_by_ms3": "._detect.ms3",
    "load_model": "._detect.model",
    "load_pretrained": "._detect.model",
    "make_detector": "._detect.recipes",
    "ppant_ions": "._chemistry.ions",
    "protein_table": "._identify.summary",
    "save_model": "._detect.model",
    "site_table": "._identify.summary",
    "train_detector": "._detect.training",
    "validation_counts": "._identify.summary",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
