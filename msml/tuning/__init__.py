"""Search settings with Optuna and log the runs with MLflow."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "OptunaSearch": "._search",
    "SearchDisplay": ".._core.search_plots",
    "read_experiment": "._experiment",
    "trusted_types": "._mlflow.model",
    "use_cluster": ".._core.parallel",
}
# For the commands; these are not public.
_OFFERED = {
    "StudyChangedError": "._identity",
    "Tracker": "._mlflow.tracker",
    "configured": "._problem",
    "model_files": "._experiment",
    "search_plots": ".._core.search_plots",
    "sqlite_uri": "._storage",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS | _OFFERED)
