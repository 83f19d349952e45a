"""A detector is a Pipeline of the features and the SVM: make one, save it and load it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from ..._core.errors import InputError, StrPath
from ..._core.files import write_atomic
from ..._core.model_file import Content, ModelFormat, stored_array, stored_flags, with_coded_flags
from ..._core.resources import shipped
from .._classifier import PPantClassifier
from .._features import PPantFeatures

FORMAT = ModelFormat("msml-ppant-detector", version=2, migrations={1: with_coded_flags})
# The two columns beyond the paper's features cut the false positives among short peptides.
_FEATURES = ("rank", "error", "observable", "mass", "thiol")


def untrained_detector(feature_parameters: Mapping[str, Any], target_fpr: float, seed: int = 0) -> Pipeline:
    """A detector with the features of the shipped one. Its parameters are checked at once."""
    features = PPantFeatures(features=_FEATURES, **feature_parameters)
    classifier = PPantClassifier(target_fpr=target_fpr, random_state=seed)
    features._check()
    classifier._check()
    return make_pipeline(features, classifier)


def detector_parts(model: Any) -> tuple[PPantFeatures, PPantClassifier]:
    """The two steps of a fitted detector."""
    steps = [step for _, step in model.steps] if isinstance(model, Pipeline) else []
    if [type(step) for step in steps] != [PPantFeatures, PPantClassifier]:
        raise InputError("a detector is make_pipeline(PPantFeatures(), PPantClassifier()), fitted")
    features, classifier = steps
    check_is_fitted(classifier)
    return features, classifier


def detector_text(model: Pipeline) -> str:
    """The text that `save_model` writes."""
    features, classifier = detector_parts(model)
    settings = classifier.get_params()
    if isinstance(settings["class_weight"], dict):  # JSON would turn its keys into text
        settings["class_weight"] = list(settings["class_weight"].items())
    if isinstance(settings["random_state"], np.random.RandomState):
        settings["random_state"] = None
    fitted: Content = {"n_features_in_": classifier.n_features_in_}
    if hasattr(classifier, "feature_names_in_"):
        fitted["feature_names_in_"] = classifier.feature_names_in_
    fitted |= {
        "classes_": classifier.classes_,
        "offset_": classifier.offset_,
        "scale_": classifier.scale_,
        "gamma_": classifier.gamma_,
        "support_vectors_": classifier.support_vectors_,
        "dual_coef_": classifier.dual_coef_,
        "intercept_": classifier.intercept_,
        "flags_": [flag.as_dict() for flag in classifier.flags_],
        "threshold_": classifier.threshold_,
        "sigmoid_": classifier.sigmoid_,
    }
    return FORMAT.text({"features": features.get_params(), "classifier": settings, "fitted": fitted})


def save_model(model: Pipeline, path: StrPath) -> None:
    """Write a fitted ``make_pipeline(PPantFeatures(), PPantClassifier())`` as JSON."""
    write_atomic(path, detector_text(model))


def load_model(path: StrPath) -> Pipeline:
    """Read a detector that `save_model` or ``msml ppant train`` wrote. No code in the file can run."""
    return FORMAT.read(path, _build_detector)


def _build_detector(content: Content) -> Pipeline:
    settings: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in content["features"].items()
    }
    features = PPantFeatures(**settings).fit([])
    classifier = PPantClassifier(**content["classifier"])
    if isinstance(classifier.class_weight, list):
        classifier.class_weight = dict(classifier.class_weight)
    classifier._check()
    _restore(classifier, content["fitted"], len(features.get_feature_names_out()))
    model = make_pipeline(features, classifier)
    if hasattr(classifier, "feature_names_in_"):
        model.set_output(transform="pandas")
    return model


def _restore(classifier: PPantClassifier, fitted: Content, n_features: int) -> None:
    classifier.n_features_in_ = n_features
    if "feature_names_in_" in fitted:
        classifier.feature_names_in_ = np.array(fitted["feature_names_in_"], dtype=object).reshape(n_features)
    classifier.classes_ = np.array(fitted["classes_"]).reshape(2)
    classifier.offset_ = stored_array(fitted["offset_"], n_features)
    classifier.scale_ = stored_array(fitted["scale_"], n_features)
    classifier.gamma_ = float(stored_array(fitted["gamma_"]))
    classifier.support_vectors_ = stored_array(fitted["support_vectors_"], -1, n_features)
    classifier.dual_coef_ = stored_array(fitted["dual_coef_"], len(classifier.support_vectors_))
    classifier.intercept_ = float(stored_array(fitted["intercept_"]))
    classifier.flags_ = stored_flags(fitted["flags_"])
    classifier.threshold_ = float(stored_array(fitted["threshold_"]))
    slope, intercept = stored_array(fitted["sigmoid_"], 2).tolist()
    classifier.sigmoid_ = (slope, intercept)
    if min(classifier.gamma_, classifier.scale_.min(), slope) <= 0:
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
