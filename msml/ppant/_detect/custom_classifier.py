"""Fit and ask any classifier of scikit-learn in the place of the SVM."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from ..._core.errors import InputError
from .rows import Rows

_SMOOTHING = 1e-3  # added to both probabilities, so that those of 0 and 1 have finite log-odds


def fit_custom_classifier(classifier: Any, rows: Rows, seed: int) -> Any:
    """A fitted copy, in which whatever is random and has no seed gets this one."""
    model = clone(classifier)
    unseeded = [name for name, value in model.get_params().items() if value is None]
    model.set_params(**{name: seed for name in unseeded if name.split("__")[-1] == "random_state"})
    if (rows.weights == 1).all():
        return model.fit(rows.X, rows.y)
    if not has_fit_parameter(model, "sample_weight"):
        raise InputError(f"{type(model).__name__} takes no sample_weight, other than 0 and 1")
    return model.fit(rows.X, rows.y, sample_weight=rows.weights)


def output_of(model: Any, X: Any) -> np.ndarray:
    """A fitted classifier's score for the second of its classes, with its own boundary at 0."""
    if hasattr(model, "decision_function"):
        output = model.decision_function(X)
    elif hasattr(model, "predict_joint_log_proba"):  # the probabilities of naive Bayes round to 0 and 1
        output = np.arcsinh(np.diff(model.predict_joint_log_proba(X)))
    elif hasattr(model, "predict_proba"):
        output = np.diff(np.log(model.predict_proba(X) + _SMOOTHING))
    else:
        output = np.where(model.predict(X) == model.classes_[1], 1, -1)
    output = np.asarray(output, dtype=float).reshape(len(X))
    if not np.isfinite(output).all():
        raise InputError(f"{type(model).__name__} gives scores that are not finite; change its parameters")
    return output
