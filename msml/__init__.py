"""Protein mass-spectrometry analyses as scikit-learn estimators."""

import os

from ._core.lazy import lazy_exports
from ._core.moved import keep_old_modules_importable
from ._core.registry import METHODS as _METHODS

__version__ = "0.3.0"

# MLflow reads this on import. Nothing may open a connection that the user did not ask for.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
keep_old_modules_importable()

_EXPORTS = {
    "DataWarning": "._core.flags",
    "Flag": "._core.flags",
    "InputError": "._core.errors",
    "Spectrum": "._core.spectrum",
    "get_choices": "._core.steps",
    "get_flags": "._core.steps",
} | {name: f".{method.name}" for method in _METHODS for name in method.exports}
_PACKAGES = ["datasets", "io", "report", "tuning", *(method.name for method in _METHODS)]

__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS | {name: f".{name}" for name in _PACKAGES})
