"""A detector is any fitted model of spectra that holds features of their ions, and has a cut-off."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags
from ..._core.spectrum import Spectrum
from ..._core.steps import fitted_steps, get_flags
from .. import _flags
from .._chemistry.assignment import FoundIons
from .._chemistry.thiols import FORMS, thiol_shifts
from .._classifier import PPantClassifier
from .._features import PPantFeatures
from .._ion_features import IonFeatures
from .custom_classifier import output_of
from .labels import positive_label

_THRESHOLDED = ("FixedThresholdClassifier", "TunedThresholdClassifierCV")
_WITH_CUT_OFF = ("PPantClassifier", "CalibratedClassifierCV", *_THRESHOLDED)
_NAMED_FORM = 0.001  # Da; a mass this near to a named form is that form
_SURE = 1e-12  # keeps the log odds of a probability of 0 or 1 finite


class Detector:
    """Scores spectra with a Pipeline, also one that a search chose or that is calibrated or thresholded."""

    def __init__(self, model: Any) -> None:
        self.model = unwrapped(model)
        steps = fitted_steps(self.model) if isinstance(self.model, BaseEstimator) else []
        self._all_features = [step for step in steps if isinstance(step, IonFeatures)]
        if not self._all_features or len(steps) < 2:
            raise InputError(
                "a detector is make_pipeline(PPantFeatures(), PPantClassifier()), fitted; DiagnosticIonFeatures may "
                "take the place of the first step"
            )
        self.features = self._all_features[0]
        self._last = last_step(self.model)
        if not _is_one_of(self._last, _WITH_CUT_OFF):
            name = type(self._last).__name__
            raise InputError(
                f"a detector needs a cut-off by false-positive rate, which {name} alone lacks; fit "
                f"make_pipeline(PPantFeatures(), PPantClassifier(classifier={name}(...))), which also scales"
            )
        check_is_fitted(self._last)
        # The one whose cut-off is in force, if it is.
        self.classifier = self._last if isinstance(self._last, PPantClassifier) else None
        inner = next((step for step in steps if isinstance(step, PPantClassifier)), None)
        classes = self._last.classes_
        label = positive_label(classes, getattr(inner, "pos_label_", None))[0]
        self._sign = 1 if label == classes[1] else -1
        self.rate = self.classifier.target_fpr if self.classifier else None  # of false positives
        self._changes: list[Flag] = []

    @property
    def is_of_ppant(self) -> bool:
        return isinstance(self.features, PPantFeatures)

    @property
    def flags(self) -> list[Flag]:
        """What speaks against the cut-off."""
        flags = get_flags(self.model) + self._changes
        if self.classifier is None:
            return [*flags, _flags.own_cut_off(type(self._last).__name__)]
        return flags if self.classifier.n_folds else [*flags, _flags.no_cut_off()]

    def with_features(self, parameters: Mapping[str, Any]) -> Self:
        """A copy whose features have these parameters."""
        copy = deepcopy(self)
        for features in copy._all_features:
            if unknown := parameters.keys() - features.get_params().keys():
                raise InputError(f"{' and '.join(unknown)} can be set only for a detector of PPant")
            features.set_params(**parameters)._check()
        return copy

    def adjusted(self, parameters: Mapping[str, Any]) -> Self:
        """`with_features`, with what the user's settings do to the false-positive rate."""
        if not parameters:
            return self
        copy, trained = self.with_features(parameters), self.features.get_params()
        before, now = self.features._shifts(), copy.features._shifts()
        changed = [name for name, value in parameters.items() if not np.array_equal(value, trained[name])]
        if _rate_carries_over(before, now):
            changed = [name for name in changed if name not in ("thiol", "cargo")]
        if changed:
            changes = [f"{name} {trained[name]}, now {parameters[name]}" for name in changed]
            copy._changes.append(_flags.changed_settings(changes))
        elif len(now) > len(before) and self.rate:
            copy.rate = min(self.rate * len(now) / len(before), 1.0)
            copy._changes.append(_flags.more_forms(len(now), copy.rate))
        return copy

    def scores(
        self, spectra: Sequence[Spectrum], found: FoundIons | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The scores, which are above 0 for the spectra that are called, and the probabilities."""
        model, X = self.model, spectra
        with collect_flags():  # the caller judges the run as a whole
            if isinstance(model, Pipeline) and model[0] is self.features:
                X = self.features._matrix(found or self.features._match(spectra), spectra)
                model = model[1:]
                if hasattr(model, "feature_names_in_"):
                    X = pd.DataFrame(X, columns=self.features.get_feature_names_out())
            while isinstance(model, Pipeline):
                X = model[:-1].transform(X) if len(model) > 1 else X
                model = unwrapped(model[-1])
            if self.classifier:
                score = self.classifier._ppant_score(X)
                return score, self.classifier._probability(score)
            score = self._sign * (
                _over_threshold(model, X) if _is_one_of(model, _THRESHOLDED) else output_of(model, X)
            )
            has_probability = hasattr(model, "predict_proba")
            return score, model.predict_proba(X)[
                :, int(self._sign > 0)
            ] if has_probability else score * np.nan


def unwrapped(model: Any) -> Any:
    """The best estimator of a search, or the one that is frozen; also at the end of a Pipeline."""
    if _is_one_of(model, ("FrozenEstimator",)):
        return unwrapped(model.estimator)
    if hasattr(model, "best_estimator_"):
        return unwrapped(model.best_estimator_)
    if hasattr(model, "cv_results_"):
        raise InputError("this search kept no best estimator; fit it with refit=True")
    if isinstance(model, Pipeline) and (last := unwrapped(model[-1])) is not model[-1]:
        return make_pipeline(*(step for _, step in model.steps[:-1]), last)
    return model


def last_step(model: Any) -> Any:
    return last_step(model[-1]) if isinstance(model, Pipeline) else model


def _is_one_of(model: Any, names: Sequence[str]) -> bool:
    """By name, since importing these classes would slow the start of every detection."""
    return any(base.__name__ in names for base in type(model).__mro__)


def _over_threshold(model: Any, X: Any) -> np.ndarray:
    """How far a thresholded classifier's response lies towards its second class."""
    inner = getattr(model, "estimator_", model.estimator)
    is_probability = model.response_method != "decision_function" and hasattr(inner, "predict_proba")
    threshold = model.best_threshold_ if hasattr(model, "best_threshold_") else model.threshold
    if isinstance(threshold, str):
        threshold = 0.5 * is_probability
    of_second = getattr(model, "pos_label", None) != model.classes_[0]  # the class that the threshold is for
    sign = 1 if of_second else -1
    if is_probability:
        response = inner.predict_proba(X)[:, int(of_second)]
        over = logit(response.clip(_SURE, 1 - _SURE)) - logit(np.clip(threshold, _SURE, 1 - _SURE))
    else:
        over = sign * inner.decision_function(X) - threshold
    return sign * (over + _SURE)  # a response at the threshold passes it


def _rate_carries_over(before: Sequence[float], now: Sequence[float]) -> bool:
    """Fewer forms only cut the false positives, and the named ones are measured to give no more than these two."""
    known = [*before, *FORMS.values()] if set(thiol_shifts("either", 0)) <= set(before) else before
    return all(np.abs(np.subtract(known, shift)).min() <= _NAMED_FORM for shift in now)
