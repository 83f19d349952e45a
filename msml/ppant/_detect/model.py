"""Save and load a detector."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from ..._core.errors import InputError, StrPath
from ..._core.files import write_atomic
from ..._core.model_file import model_text, read_model, stored_array
from ..._core.resources import shipped
from .._classifier import PPantClassifier
from .._features import PPantFeatures

_KIND = "msml-ppant-detector"


def detector_parts(model: Any) -> tuple[PPantFeatures, PPantClassifier]:
    """The two steps of a fitted detector."""
    steps = [step for _, step in model.steps] if isinstance(model, Pipeline) else []
    if [type(step) for step in steps] != [PPantFeatures, PPantClassifier]:
        raise InputError("a detector is make_pipeline(PPantFeatures(), PPantClassifier()), fitted")
    check_is_fitted(steps[1])
    return steps[0], steps[1]


def detector_text(model: Pipeline) -> str:
    features, classifier = detector_parts(model)
    settings = classifier.get_params()
    if isinstance(settings["class_weight"], dict):  # JSON would turn its keys into text
        settings["class_weight"] = list(settings["class_weight"].items())
    if isinstance(settings["random_state"], np.random.RandomState):
        settings["random_state"] = None
    fitted = {name: value for name, value in vars(classifier).items() if name.endswith("_")}
    return model_text(_KIND, {"features": features.get_params(), "classifier": settings, "fitted": fitted})


def save_model(model: Pipeline, path: StrPath) -> None:
    """Write a fitted ``make_pipeline(PPantFeatures(), PPantClassifier())`` as JSON."""
    write_atomic(path, detector_text(model))


def load_model(path: StrPath) -> Pipeline:
    """Read a detector that `save_model` or ``msml ppant train`` wrote. No code in the file can run."""
    content = read_model(path, _KIND)
    try:
        settings: dict[str, Any] = {
            name: tuple(v) if isinstance(v, list) else v for name, v in content["features"].items()
        }
        features, classifier = PPantFeatures(**settings), PPantClassifier(**content["classifier"])
        if isinstance(classifier.class_weight, list):
            classifier.class_weight = dict(classifier.class_weight)
        classifier._check()
        _restore(classifier, content["fitted"], len(features.get_feature_names_out()))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"the model in the file is not valid ({error})", path) from None
    model = make_pipeline(features, classifier)
    return model.set_output(transform="pandas") if "feature_names_in_" in content["fitted"] else model


def _restore(classifier: PPantClassifier, fitted: dict[str, Any], width: int) -> None:
    classifier.n_features_in_ = width
    classifier.classes_ = np.array(fitted["classes_"]).reshape(2)
    classifier.offset_, classifier.scale_ = (stored_array(fitted[n], width) for n in ("offset_", "scale_"))
    classifier.support_vectors_ = stored_array(fitted["support_vectors_"], -1, width)
    classifier.dual_coef_ = stored_array(fitted["dual_coef_"], len(classifier.support_vectors_))
    for name in ("gamma_", "intercept_", "threshold_"):
        setattr(classifier, name, float(stored_array(fitted[name])))
    classifier.sigmoid_ = tuple(stored_array(fitted["sigmoid_"], 2).tolist())
    classifier.flags_ = [str(flag) for flag in fitted["flags_"]]
    if "feature_names_in_" in fitted:
        classifier.feature_names_in_ = np.array(fitted["feature_names_in_"], dtype=object).reshape(width)
    if min(classifier.gamma_, classifier.scale_.min(), classifier.sigmoid_[0]) <= 0:
        raise ValueError("a scale is not positive")


def load_pretrained() -> Pipeline:
    """The detector that ships with msml, for both thiol forms: a fitted Pipeline that takes spectra.

    Its negatives are real and its positives simulated; models/ppant-detector.md is its card.

    Examples
    --------
    >>> from msml.datasets import make_ppant_spectra
    >>> data = make_ppant_spectra(20, 20, random_state=0)
    >>> bool(load_pretrained().score(data.X, data.y) > 0.9)
    True
    """
    return load_model(shipped("models", "ppant-detector.json"))
