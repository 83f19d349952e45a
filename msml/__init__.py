"""Protein mass-spectrometry analyses as scikit-learn estimators."""

import os

from ._lazy import lazy_exports

__version__ = "0.1.0"

# MLflow reads this on import. Nothing may open a connection that the user did not ask for.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

_EXPORTS = {
    "ChampFitter": ".champ",
    "DataWarning": "._errors",
    "InputError": "._errors",
    "KdEstimator": ".binding",
    "NonspecificCorrector": ".binding",
    "PPantClassifier": ".ppant",
    "ResidueAverager": ".hdx",
    "Spectrum": "._spectrum",
}
_PACKAGES = ("binding", "champ", "datasets", "hdx", "io", "ppant", "tuning")
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS | {name: f".{name}" for name in _PACKAGES})
