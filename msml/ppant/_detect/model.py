"""A detector is a Pipeline of the features and a PPantClassifier: make one, save it and load it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError, StrPath
from ..._core.files import write_atomic
from ..._core.model_file import Content, ModelFormat, stored_array, stored_flags, with_coded_flags
from ..._core.resources import shipped
from .. import _flags
from .._chemistry.thiols import FORMS, thiol_shifts
from .._classifier import PPantClassifier, with_positive_class
from .._features import PPantFeatures
from .domain import Domain
from .labels import positive_label
from .presets import HIGH_RESOLUTION, ION_TRAP, PRESETS

FORMAT = ModelFormat("msml-ppant-detector", version=2, migrations={1: with_coded_flags})
_FEATURES: dict[str, dict[str, Any]] = {
    # Beyond the paper's features, heights find more weak ions, and the last two cut the false positives among
    # short peptides.
    ION_TRAP: {"features": ("rank", "height", "error", "in_trap_range", "mass", "thiol")},
    # The 8 losses in 3 isotope states have 8 times as many chances to meet a stray peak as the 3 ejected ions.
    HIGH_RESOLUTION: {
        "features": ("rank", "height", "error", "in_trap_range", "fragments", "rivals", "mass", "thiol"),
        "charges": (2, 3, 4),
        "ejected_weight": 8.0,
    },
}
_GAMMA = {ION_TRAP: 0.04, HIGH_RESOLUTION: 0.1}
_SHIPPED = {ION_TRAP: "ppant-detector.json", HIGH_RESOLUTION: "ppant-detector-high-resolution.json"}
_NAMED_FORM = 0.001  # Da; a mass this near to a named form is that form


def untrained_detector(
    feature_parameters: Mapping[str, Any],
    target_fpr: float,
    seed: int = 0,
    stand_in: Any = None,
    preset: str = ION_TRAP,
) -> Pipeline:
    """A detector with the features of the preset's shipped one. Its parameters are checked at once."""
    features = PPantFeatures(PRESETS[preset].tolerance, **_FEATURES[preset]).set_params(**feature_parameters)
    classifier = PPantClassifier(target_fpr=target_fpr, random_state=seed, classifier=stand_in)
    if stand_in is None:
        classifier.set_params(gamma=_GAMMA[preset])
    features._check()
    classifier._check()
    return make_pipeline(features, classifier)


def detector_parts(model: Any) -> tuple[PPantFeatures, PPantClassifier]:
    """The two steps of a fitted detector."""
    steps = [step for _, step in model.steps] if isinstance(model, Pipeline) else []
    kinds = [type(step) for step in steps]
    if kinds[:1] == [PPantFeatures] and kinds[1:] and PPantClassifier not in kinds:
        name = kinds[-1].__name__
        raise InputError(
            f"a detector needs a cut-off by false-positive rate, which {name} alone lacks; fit "
            f"make_pipeline(PPantFeatures(), PPantClassifier(classifier={name}(...))), which also scales"
        )
    if kinds != [PPantFeatures, PPantClassifier]:
        raise InputError("a detector is make_pipeline(PPantFeatures(), PPantClassifier()), fitted")
    features, classifier = steps
    check_is_fitted(classifier)
    return features, classifier


def adjust_detector(model: Pipeline, feature_parameters: Mapping[str, Any]) -> None:
    """Set a fitted detector's features for a run, and say what that does to its false-positive rate."""
    features, classifier = detector_parts(model)
    trained = features.get_params()
    features.set_params(**feature_parameters)._check()
    before = thiol_shifts(trained["thiol"], trained["cargo"])
    now = thiol_shifts(features.thiol, features.cargo)
    changed = [name for name, value in feature_parameters.items() if value != trained[name]]
    if _rate_carries_over(before, now):
        changed = [name for name in changed if name not in ("thiol", "cargo")]
    if not classifier.n_folds:
        classifier.flags_.append(_flags.no_cut_off())
    elif changed:
        changes = [f"{name} {trained[name]}, now {feature_parameters[name]}" for name in changed]
        classifier.flags_.append(_flags.changed_settings(changes))
    elif len(now) > len(before):
        classifier.target_fpr = min(classifier.target_fpr * len(now) / len(before), 1.0)
        classifier.flags_.append(_flags.more_forms(len(now), classifier.target_fpr))


def _rate_carries_over(before: Sequence[float], now: Sequence[float]) -> bool:
    """Fewer forms only cut the false positives, and the named ones are measured to give no more than these two."""
    known = [*before, *FORMS.values()] if set(thiol_shifts("either", 0)) <= set(before) else before
    return all(np.abs(np.subtract(known, shift)).min() <= _NAMED_FORM for shift in now)


def detector_text(model: Pipeline) -> str:
    """The text that `save_model` writes."""
    features, classifier = detector_parts(model)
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
        from .._storage.stand_in import stand_in_content

        fitted["stand_in"] = stand_in_content(classifier)
    else:
        fitted |= {
            "gamma_": classifier.gamma_,
            "support_vectors_": classifier.support_vectors_,
            "dual_coef_": classifier.dual_coef_,
            "intercept_": classifier.intercept_,
        }
    if classifier._sign() < 0:
        fitted["pos_label_"] = classifier.pos_label_
    fitted |= {
        "flags_": [flag.as_dict() for flag in classifier.flags_],
        "threshold_": classifier.threshold_,
        "sigmoid_": classifier.sigmoid_,
    }
    if domain := getattr(features, "_domain", None):
        fitted["domain"] = domain
    return FORMAT.text({"features": features.get_params(), "classifier": settings, "fitted": fitted})


def save_model(model: Pipeline, path: StrPath) -> None:
    """Write a detector as JSON, whatever its classifier.

    Parameters
    ----------
    model : Pipeline
        A fitted ``make_pipeline(PPantFeatures(), PPantClassifier())``.
    path : str or Path
        The file to write.
    """
    write_atomic(path, detector_text(model))


def load_model(path: StrPath) -> Pipeline:
    """Read a detector that `save_model` or ``msml ppant train`` wrote.

    Parameters
    ----------
    path : str or Path
        The JSON file. No code in it can run.

    Returns
    -------
    Pipeline
        Fitted; it takes spectra.
    """
    return FORMAT.read(path, _build_detector)


def _build_detector(content: Content) -> Pipeline:
    settings: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in content["features"].items()
    }
    features = PPantFeatures(**settings).fit([])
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
    if "pos_label_" in fitted:
        classifier.pos_label_, _ = positive_label(classifier.classes_, fitted["pos_label_"])
    else:  # the cut-off was set for the second class
        classifier.__dict__.update(with_positive_class(classifier.__dict__))
    if "stand_in" in fitted:
        from .._storage.stand_in import restore_stand_in

        restore_stand_in(classifier, fitted["stand_in"])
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
    return load_model(shipped("models", _SHIPPED[preset]))
