"""The Methods paragraph of a titration, and of a screen."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.numbers import exact, number
from ...binding import (
    BoundStateExtractor,
    EquilibriumEstimator,
    KdEstimator,
    NonspecificCorrector,
    SpeciesExtractor,
)
from ...binding._plots import total_names
from ...binding._titration.table import TOTAL
from ...binding._words import is_auto, response_setting
from .._references import MSML
from .._text import counted, listing, percent
from .fitted import FittedTitration, Steps
from .wording import charge_list

_MOST_LISTED = 8  # reactions or components
_MODELS = {
    "stepwise": "a macroscopic dissociation constant for each step",
    "identical": "identical, independent sites",
    "hill": "Hill's equation for the mean occupancy",
    "mwc": "the concerted two-state model (Monod et al., 1965)",
}
_EXTRACTIONS = {
    "free": "as copies of the ligand-free peak, {mass} Da apart, each with its own amplitude (Wendt et al., 2003)",
    "binomial": "as copies of the ligand-free peak, {mass} Da apart, with binomial amplitudes (Wendt et al., 2003)",
    "integrate": "by integrating peaks {mass} Da apart",
    "deconvolve": "as the areas of their charge series, {mass} Da apart, by deconvolution of each spectrum",
    "shift": "from the shift of the mean mass, at {mass} Da for each ligand",
}
_SERIES = {
    "geometric": "a geometric series in the free ligand (Shimon et al., 2010)",
    "poisson": "a Poisson series in the free ligand",
    "reference": "the series measured on a reference protein in each spectrum",
}
_TERMS = {
    "inactive": "a share of protein that cannot bind",
    "lost": "a chance for each bound ligand to be lost in the source",
    "stripped": "a share of complexes that lose all ligand in the source",
    "background": "a background signal at the mass of the first complex",
    "carried": "ligand that was purified with the protein",
    "response": "a response factor for each bound ligand",
    "protein": "the concentration of active protein",
}


def titration_methods(titration: FittedTitration) -> str:
    steps = titration.steps
    fit = steps.fit
    if fit is None:
        return " ".join([f"The titration was processed with {MSML}.", *_steps(steps)])
    used = fit.points_[fit.points_["used"]]
    added = titration.peaks if steps.corrector else used  # a correction lowers the ligand of the fit's points
    totals = [f"{_span(added[name])} {name.removeprefix(TOTAL)}" for name in total_names(used)[:_MOST_LISTED]]
    data = f"{counted(len(used), 'point')}; {', '.join(totals)}"
    if fit.replicates_ is not None:
        data += f"; {len(fit.replicates_)} replicates, pooled"
    sentences = [f"The titration ({data}) was analysed with {MSML}.", *_steps(steps)]
    sentences.append(_free_energies([fit.temperature_]))
    return " ".join(filter(None, sentences))


def screen_methods(titrations: Sequence[Steps], pool_sizes: Sequence[int], has_thermodynamics: bool) -> str:
    """What all titrations share is said once; what only some needed is said with their number."""
    each = [_steps(one) for one in titrations]
    sentences = [f"Each of {counted(len(titrations), 'titration')} was analysed by itself with {MSML}."]
    if pool_sizes:
        sentences.append(
            f"{sum(pool_sizes)} compounds were measured in {counted(len(pool_sizes), 'pool')}, and each pool was "
            "fitted as one titration in which its compounds compete for one site."
        )
    for sentence, count in Counter(sentence for own in each for sentence in own if sentence).items():
        is_shared = count == len(each)
        sentences.append(
            sentence if is_shared else f"In {count} of them, {sentence[0].lower()}{sentence[1:]}"
        )
    temperatures = sorted({one.fit.temperature_ for one in titrations if one.fit})
    sentences.append(_free_energies(temperatures))
    if has_thermodynamics:
        sentences.append(
            "Enthalpies and entropies of binding were obtained from the van 't Hoff equation, with a "
            "change of heat capacity only where four or more temperatures determined one."
        )
    return " ".join(sentences)


def _free_energies(temperatures: Sequence[float]) -> str:
    listed = listing(number(temperature, 4) for temperature in temperatures)
    return f"Free energies are for {listed} °C and a standard state of 1 M."


def _span(concentrations: Sequence[float]) -> str:
    low, high = number(np.min(concentrations), 4), number(np.max(concentrations), 4)
    return f"{low} µM" if low == high else f"{low}–{high} µM"


def _steps(steps: Steps) -> list[str]:
    sentences = []
    if isinstance(steps.extractor, SpeciesExtractor):
        sentences.append(_species_extraction(steps.extractor))
    elif steps.extractor:
        sentences += _extraction(steps.extractor)
    if steps.corrector:
        sentences.append(_correction(steps.corrector))
    if steps.fit:
        sentences += [
            *(_scheme if steps.is_scheme else _fit)(steps.fit),
            _extra_terms(steps.fit),
            _intervals(steps.fit),
        ]
    return sentences


def _species_extraction(extractor: SpeciesExtractor) -> str:
    masses = [f"{name} ({mass:.0f} Da)" for name, mass in extractor._known_masses().items()]
    species = listing(masses) if len(masses) <= _MOST_LISTED else f"{len(masses)} species"
    return f"Each spectrum was deconvolved, and {species} were measured as the areas of their charge series."


def _scheme(fit: EquilibriumEstimator) -> list[str]:
    n_reactions, model = len(fit.reactions_), fit._fitted_model()
    reactions = listing(fit.reactions_) if n_reactions <= _MOST_LISTED else f"{n_reactions} reactions"
    species = listing(fit.species_) if len(fit.species_) <= _MOST_LISTED else f"{len(fit.species_)} species"
    sentences = [f"Binding was modelled as {reactions}."]
    if known := [
        f"{exact(kd)} µM for {each}" for each, kd in zip(fit.reactions_, model.known, strict=True) if kd
    ]:
        sentences.append(f"The Kd was held at {listing(known)}.")
    if len(model.site_names) < len(model.kd_names):
        sentences.append("The constants around each cycle of reactions were constrained to be consistent.")
    weighted = ", weighted for noise that grows with the peak" if fit.noise_floor_ else ""
    sentences.append(
        f"The fractions of {species} were fitted at all points at once by least squares{weighted}, with the exact "
        "mass balance."
    )
    responses = fit.responses_
    if fitted := responses.index[responses["source"] == "fitted"].tolist():
        sentences.append(
            f"The signal per molecule of {listing(fitted)} was fitted, relative to {fit.species_[0]}."
        )
    if given := [
        f"{exact(factor)} for {name}"
        for name, factor in responses["factor"][responses["source"] == "given"].items()
    ]:
        sentences.append(f"The signal per molecule was scaled by {listing(given)}.")
    if len(fitted) + len(given) < len(responses) - 1:
        subject = "Otherwise, species" if fitted or given else "All species"
        text = f"{subject} were assumed to give the same signal per molecule"
        if responses["kd_change"].notna().any():
            text += f"; a twofold difference would change a Kd up to {number(responses['kd_change'].max(), 2)}-fold"
        sentences.append(f"{text}.")
    return sentences


def _extraction(extractor: BoundStateExtractor) -> list[str]:
    sentences = []
    if (mz_range := extractor._range("mz_range")) is not None:
        sentences.append("Only m/z {} to {} was used.".format(*map(exact, mz_range)))
    if extractor.charges_:
        sentences.append(
            f"The charge states {charge_list(extractor.charges_)} were summed into zero-charge spectra."
        )
    how = _EXTRACTIONS[extractor.method_].format(mass=exact(extractor.ligand_mass or 0))
    most = extractor.n_sites + extractor.n_adducts_
    sentences.append(f"The states with 0 to {most} ligands were measured {how}.")
    if extractor.reference_mass_:
        sentences.append(f"So were those of a reference protein of {extractor.reference_mass_:.0f} Da.")
    return sentences


def _correction(corrector: NonspecificCorrector) -> str:
    text = f"Nonspecific adducts were removed before the fit, as {_SERIES[corrector.model_]}"
    if corrector.model_ == "reference":
        return f"{text}."
    text += (
        f", with the association constant taken from the ratios of the peaks beyond {corrector.n_sites} bound"
    )
    if corrector.threshold is not None:
        text += f" that exceed {percent(corrector.threshold)} of the tallest"
    return f"{text}."


def _fit(fit: KdEstimator) -> list[str]:
    if "competitor" in fit._points:
        model = "two ligands that compete for one site"
        if fit.competitor_kd is not None:
            model += f", the competitor with a known Kd of {exact(fit.competitor_kd)} µM"
    elif fit.n_sites == 1 and fit.model in ("stepwise", "identical"):
        model = "one specific site"
    else:
        model = f"{counted(fit.n_sites, 'specific site')}, with {_MODELS[fit.model]}"
    measured = "peak fractions" if fit.observed_.shape[1] > 1 else "occupancies"
    how = {
        "global": f"The model was fitted to all {measured} at once by least squares, with the free ligand from the "
        "exact mass balance.",
        "pointwise": "Constants were calculated for each point and averaged (Wendt et al., 2003).",
        "regression": "Constants were obtained by regression of the peak ratios (Shimon et al., 2010).",
    }
    sentences = [f"Binding was modelled as {model}."]
    if series := fit._fitted_model().series:
        sentences.append(f"Nonspecific adducts were included as {_SERIES[series]}.")
    response = response_setting(fit.response)
    if response is None or (is_auto(response) and "response" not in fit._fitted_model().names):
        sentences.append(
            "All bound states were assumed to give the same signal per molecule (Wendt et al., 2003)."
        )
    elif not isinstance(response, str):
        factors = listing(map(exact, np.atleast_1d(np.asarray(response, dtype=float))))
        whose = "for each bound ligand" if np.ndim(response) == 0 else "for the bound states in turn"
        sentences.append(f"The signal per molecule was scaled by {factors} {whose}.")
    if fit.max_ligand is not None:
        sentences.append(f"Points above {exact(fit.max_ligand)} µM ligand were left out.")
    return [*sentences, how[fit.method]]


def _extra_terms(fit: Any) -> str:
    names = fit._fitted_model().names
    terms = [text for name, text in _TERMS.items() if name in names]
    return f"The fit also included {listing(terms)}." if terms else ""


def _intervals(fit: Any) -> str:
    if np.isnan(fit.kd_interval_).all():
        return "There were too few points for confidence intervals."
    if isinstance(fit, KdEstimator) and fit.method != "global":
        return "The 95% confidence intervals follow from the scatter between the points."
    source = {
        "jackknife": "a jackknife over the spectra",
        "bootstrap": f"{fit.n_bootstrap} bootstrap refits",
        "covariance": "the covariance of the fit",
    }
    text = f"The 95% confidence intervals are from {source[fit.interval]}"
    if any(flag.code == "binding.other_explanation" for flag in fit.flags_):
        text += ", widened to cover other models that fit as well"
    return f"{text}."
