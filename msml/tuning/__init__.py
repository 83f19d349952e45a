"""Search settings with Optuna and log the runs with MLflow."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "OptunaSearch": "._search",
    "SearchDisplay": ".._core.search_plots",
    "log_results": "._mlflow.results",
    "read_experiment": "._experiment",
    "trusted_types": "._mlflow.model",
    "use_cluster": ".._core.parallel",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
