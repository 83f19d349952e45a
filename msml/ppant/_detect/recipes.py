"""The untrained detector of each preset."""

from collections.abc import Sequence
from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline

from ..._core.checks import check_choice
from ..._core.errors import InputError
from .._classifier import PPantClassifier
from .._diagnostic_features import DiagnosticIonFeatures
from .._features import PPantFeatures
from .presets import HIGH_RESOLUTION, ION_TRAP, PRESETS

_FEATURES: dict[str, dict[str, Any]] = {
    # Beyond the paper's features, heights find more weak ions, and local ranks discount matches in crowded stretches.
    # The mass, the thiol and the a ion cut the false positives among short peptides. The charge must come last.
    ION_TRAP: {
        "features": (
            *("rank", "local_rank", "best", "height", "error", "in_trap_range"),
            *("a_ion", "mass", "thiol", "explained", "charge"),
        )
    },
    # The 8 losses in 3 isotope states have 8 times as many chances to meet a stray peak as the 3 ejected ions.
    HIGH_RESOLUTION: {
        "features": ("rank", "height", "error", "in_trap_range", "fragments", "rivals", "mass", "thiol"),
        "ejected_weight": 8.0,
    },
}
_GAMMA = {ION_TRAP: 0.04, HIGH_RESOLUTION: 0.1}


def make_detector(
    preset: str = "ion-trap",
    ions: Sequence[float] | str = "ppant",
    *,
    target_fpr: float = 0.005,
    classifier: Any = None,
    random_state: Any = 0,
    **features: Any,
) -> Pipeline:
    """An untrained detector, as ``msml ppant train`` makes it.

    Parameters
    ----------
    preset : {"ion-trap", "high-resolution"}, default="ion-trap"
        For the analyser that recorded the MS2 spectra.
    ions : sequence of float or str, default="ppant"
        "ppant" gives the `PPantFeatures` of the preset's shipped detector. Anything else, also ``()`` beside losses
        or ``n_discover``, is for `DiagnosticIonFeatures`.
    target_fpr : float, default=0.005
        The share of negatives that may pass the cut-off.
    classifier : classifier, optional
        In place of the SVM.
    random_state : int, RandomState or None, default=0
        As in `PPantClassifier`.
    **features
        Further parameters of the features, such as ``tolerance``, ``thiol`` or ``n_discover``.

    Returns
    -------
    Pipeline
        The features and a `PPantClassifier`.

    Examples
    --------
    >>> make_detector("high-resolution", (), n_discover=5)[0].tolerance
    20.0
    """
    check_choice("preset", preset, PRESETS)
    last = PPantClassifier(target_fpr=target_fpr, random_state=random_state, classifier=classifier)
    first: Any = DiagnosticIonFeatures(ions)
    only_diagnostic = first.get_params().keys() - PPantFeatures().get_params().keys()
    if isinstance(ions, str) and ions.lower() == "ppant" and only_diagnostic.isdisjoint(features):
        first = PPantFeatures(**_FEATURES[preset])
        if classifier is None:
            last.set_params(gamma=_GAMMA[preset])
    if unknown := features.keys() - first.get_params().keys():
        raise InputError(
            f"{type(first).__name__}, which these ions need, takes no {' or '.join(sorted(unknown))}"
        )
    first.set_params(
        **{"tolerance": PRESETS[preset].mask_tolerance, "charges": PRESETS[preset].charges} | features
    )
    if list(first.features)[-1:] == ["charge"]:
        last.set_params(strata=-1)
    first._check()
    last._check()
    return make_pipeline(first, last)
