"""The fixed lists that an experiment file chooses from. Nothing else can be named in one."""

from sklearn import model_selection

from .._core.estimator import Estimator
from .._core.registry import METHODS, registered
from ._sources import Source

_SKLEARN_SPLITTERS = (
    model_selection.KFold,
    model_selection.GroupKFold,
    model_selection.StratifiedKFold,
    model_selection.StratifiedGroupKFold,
    model_selection.ShuffleSplit,
    model_selection.GroupShuffleSplit,
    model_selection.LeaveOneOut,
    model_selection.LeaveOneGroupOut,
)

SOURCES: dict[str, Source] = {
    name: source for method in METHODS for name, source in method.sources().SOURCES.items()
}
ESTIMATORS = registered(Estimator)
SPLITTERS = registered(model_selection.BaseCrossValidator) | {
    each.__name__: each for each in _SKLEARN_SPLITTERS
}
SCORES = (
    "default",
    *("roc_auc", "average_precision", "balanced_accuracy", "f1", "neg_log_loss", "neg_brier_score"),
    *("r2", "neg_root_mean_squared_error", "neg_mean_absolute_error"),
)
