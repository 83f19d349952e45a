"""Save a detector as JSON, and load it."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline

from ..._core.checks import check_choice, check_number
from ..._core.errors import StrPath
from ..._core.files import write_atomic
from ..._core.model_file import Content, ModelFormat, stored_array, stored_flags, with_coded_flags
from ..._core.origin import note_input, reader
from .._classifier import PPantClassifier, with_positive_class
from .._features import PPantFeatures
from .detector import Detector
from .domain import Domain
from .labels import positive_label
from .presets import HIGH_RESOLUTION, ION_TRAP, PRESETS

# Version 3 may hold any detector as "model"; its layout for PPantFeatures and a PPantClassifier adds strata.
FORMAT = ModelFormat("msml-ppant-detector", version=3, migrations={1: with_coded_flags, 2: dict})
_SHIPPED = {ION_TRAP: "ppant-detector.json", HIGH_RESOLUTION: "ppant-detector-high-resolution.json"}


def detector_text(model: Any) -> str:
    """The text that `save_model` writes."""
    detector = Detector(model)
    steps = [step for _, step in detector.model.steps] if isinstance(detector.model, Pipeline) else []
    if list(map(type, steps)) == [PPantFeatures, PPantClassifier]:
        return FORMAT.text(_ppant_content(*steps))
    from .._storage.any_detector import detector_content

    return FORMAT.text(detector_content(detector))


def _ppant_content(features: PPantFeatures, classifier: PPantClassifier) -> Content:
    settings = classifier.get_params(deep=False)
    del settings["classifier"]
    if classifier.pos_label is None:
        del settings["pos_label"]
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
    }
    if hasattr(classifier, "classifier_"):
        from .._storage.custom_classifier import custom_classifier_content

        fitted["stand_in"] = custom_classifier_content(classifier)
    else:
        fitted |= {
            "gamma_": classifier.gamma_,
            "support_vectors_": classifier.support_vectors_,
            "dual_coef_": classifier.dual_coef_,
            "intercept_": classifier.intercept_,
        }
    if hasattr(classifier, "strata_"):
        fitted["strata_"] = classifier.strata_
    if classifier._sign() < 0:
        fitted["pos_label_"] = classifier.pos_label_
    fitted |= {
        "flags_": [flag.as_dict() for flag in classifier.flags_],
        "threshold_": classifier.threshold_,
        "sigmoid_": classifier.sigmoid_,
    }
    if domain := getattr(features, "_domain", None):
        fitted["domain"] = domain
    if flags := getattr(features, "flags_", None):
        fitted["flags_of_features"] = [flag.as_dict() for flag in flags]
    return {"features": features.get_params(), "classifier": settings, "fitted": fitted}


def save_model(model: Any, path: StrPath) -> None:
    """Write a detector as JSON, whatever its classifier.

    Parameters
    ----------
    model : Pipeline, search or meta-estimator
        A fitted detector, as `detect` takes it. Of a search, the best estimator is written.
    path : str or Path
        The file to write.
    """
    write_atomic(path, detector_text(model))


@reader
def load_model(path: StrPath) -> Any:
    """Read a detector that `save_model` or ``msml ppant train`` wrote.

    Parameters
    ----------
    path : str or Path
        The JSON file. No code in it can run.

    Returns
    -------
    Pipeline or meta-estimator
        Fitted; it takes spectra.
    """
    note_input(path)
    return FORMAT.read(path, _build_detector)


def _build_detector(content: Content) -> Any:
    if "model" in content:
        from .._storage.any_detector import restore_detector

        return restore_detector(content)
    settings: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in content["features"].items()
    }
    features = PPantFeatures(**settings).fit([])
    features.flags_ = stored_flags(content["fitted"].get("flags_of_features", []))
    if domain := content["fitted"].get("domain"):
        is_exact = domain["is_exact"]
        features._domain = Domain(
            is_exact=None if is_exact is None else bool(is_exact),
            beam_type=float(stored_array(domain["beam_type"])),
            views=stored_array(domain["views"], 4).tolist(),
        )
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
    classifier.flags_ = stored_flags(fitted["flags_"])
    classifier.threshold_ = float(stored_array(fitted["threshold_"]))
    slope, intercept = stored_array(fitted["sigmoid_"], 2).tolist()
    classifier.sigmoid_ = (slope, intercept)
    if min(classifier.scale_.min(), slope) <= 0:
        raise ValueError("a scale is not positive")
    if "strata_" in fitted:
        check_number("strata", classifier.strata, -n_features, n_features - 1, integer=True)
        classifier.strata_ = stored_array(fitted["strata_"], -1, 2)
    if "pos_label_" in fitted:
        classifier.pos_label_, _ = positive_label(classifier.classes_, fitted["pos_label_"])
    else:  # the cut-off was set for the second class
        classifier.__dict__.update(with_positive_class(classifier.__dict__))
    if "stand_in" in fitted:
        from .._storage.custom_classifier import restore_custom_classifier

        restore_custom_classifier(classifier, fitted["stand_in"])
        return
    classifier.gamma_ = float(stored_array(fitted["gamma_"]))
    check_number("gamma_", classifier.gamma_, 0, strict=True)
    classifier.support_vectors_ = stored_array(fitted["support_vectors_"], -1, n_features)
    classifier.dual_coef_ = stored_array(fitted["dual_coef_"], len(classifier.support_vectors_))
    classifier.intercept_ = float(stored_array(fitted["intercept_"]))


def load_pretrained(preset: str = "ion-trap") -> Pipeline:
    """A detector that ships with msml, for free and alkylated thiols.

    Its negatives are real and its positives simulated; its card is in models/.

    Parameters
    ----------
    preset : {"ion-trap", "high-resolution"}, default="ion-trap"
        For the analyser that recorded the MS2 spectra.

    Returns
    -------
    Pipeline
        Fitted; it takes spectra.

    Examples
    --------
    >>> from msml.datasets import make_ppant_spectra
    >>> data = make_ppant_spectra(20, 20, random_state=0)
    >>> bool(load_pretrained().score(data.X, data.y) > 0.9)
    True
    """
    check_choice("preset", preset, PRESETS)
    return _build_detector(FORMAT.read_shipped(_SHIPPED[preset]))
