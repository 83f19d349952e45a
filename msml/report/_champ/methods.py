"""The Methods paragraph of a CHAMP fit, and of a series."""

import numpy as np

from ..._core.numbers import exact, number
from ...champ import ChampFitter, ChampSeries
from ...champ._input.species import species_labels
from .._references import MSML
from .._text import listing

_STAGES = {
    "surface": "The abundances were described by one skewed Gaussian surface",
    "set": "The abundances were described by a set of skewed Gaussians",
    "free": "Each species had its own abundance, regularised towards a smooth distribution",
}
_CONDITIONS = {"charge_offset": "F", "adducts": "Q", "resolution": "R", "charge_width": "Z_W"}
_USUAL_EXPONENT = 0.533


def spectrum_methods(fit: ChampFitter, mz: np.ndarray) -> str:
    ends = f"{mz.min():.0f} to {mz.max():.0f}"
    scope = f"{ends} Da" if fit.axis_ == "mass" else f"m/z {ends}, {fit.polarity} ions"
    sentences = [
        f"The spectrum ({scope}) was analysed with {MSML}.",
        *_model(fit),
        _STAGES[fit.stage_] + (", as chosen by an F-test." if fit.stage == "auto" else "."),
        f"The root mean square residual was {number(fit.error_, 2)}% of the base peak.",
        _INTERVALS,
    ]
    return " ".join(sentences)


def series_methods(series: ChampSeries) -> str:
    stages = listing(dict.fromkeys(fit.stage_ for fit in series.fits))
    sentences = [
        f"The {len(series.fits)} spectra ({series.pooled.polarity} ions) were analysed with {MSML}. Their sum was "
        "fitted first, to set the masses and the conditions.",
        *(
            []
            if series.masses.empty
            else ["Spectra with other subunit masses were summed separately; the first set follows."]
        ),
        *_model(series.pooled),
        "Each spectrum was then fitted with these values, or with conditions of its own where those fitted "
        f"significantly better (CHAMP stage: {stages}).",
        _INTERVALS,
    ]
    return " ".join(sentences)


_INTERVALS = (
    "The 95% confidence intervals come from refits with simulated noise of the residual's size and correlation, and "
    "span other minima and baselines that fit about as well."
)


def _model(fit: ChampFitter) -> list[str]:
    sentences = [
        f"The forward model of CHAMP (Stengel et al., 2012) was fitted for {len(fit.abundances_):,} species, "
        f"made of {listing(_subunit(fit, name) for name in fit.subunit_names_)}."
    ]
    if fit.reference is not None:
        sentences.append("A spectrum of the bare protein set its mass and confined the conditions.")
    sentences.append(_conditions(fit))
    if extras := _extras(fit):
        sentences.append(f"The model also had {listing(extras)}.")
    if fit.models_["accepted"].any():
        sentences.append(
            "Optional terms were chosen stepwise, by a penalised χ² scaled for the residual's dispersion."
        )
    if fit.merged_isotopes_:
        sentences.append("Resolved isotopes were merged by smoothing before the fit.")
    if fit.detector == "tof":
        sentences.append("Intensities were corrected for the response of a time-of-flight detector.")
    return sentences


def _subunit(fit: ChampFitter, name: str) -> str:
    fewest, most = fit.abundances_[name].min(), fit.abundances_[name].max()
    given, found = fit.masses_["given"][name], fit.masses_["found"][name]
    mass = f"{number(given, 7)} Da"
    if not np.isclose(given, found, rtol=1e-7):
        mass += f", refined to {number(found, 5)} Da"
    return f"{fewest if fewest == most else f'{fewest} to {most}'} {name} ({mass})"


def _conditions(fit: ChampFitter) -> str:
    fitted, fixed = [], []
    for name, symbol in _CONDITIONS.items():
        setting = getattr(fit, name)
        if isinstance(setting, int | float):
            fixed.append(f"{symbol} = {exact(setting)}")
        else:
            fitted.append(f"{symbol} = {number(getattr(fit, f'{name}_'), 2)}")
    parts = [
        f"{verb} {listing(values)}" for verb, values in (("fitted as", fitted), ("fixed at", fixed)) if values
    ]
    return (
        "The conditions (charge offset F, adducts Q, resolution R and width of the charge distribution Z_W) were "
        f"{', and '.join(parts)}."
    )


def _extras(fit: ChampFitter) -> list[str]:
    """What the fit has beyond the paper's model."""
    extras = []
    if fit.baseline_ != "none":
        extras.append(f"a {fit.baseline_} baseline")
    if fit.tail_:
        extras.append(f"an exponential tail that holds {fit.tail_:.0%} of each peak")
    if not np.allclose([fit.charge_scale_, fit.charge_exponent_], [1, _USUAL_EXPONENT]):
        extras.append(
            f"its own charge law (scale {number(fit.charge_scale_, 2)}, exponent {number(fit.charge_exponent_, 2)})"
        )
    if fit.second_share_:
        extras.append(f"a second population of charges ({fit.second_share_:.0%} of the ions)")
    if fit.ligand_charge_ != 1:
        extras.append(f"ligands that add {fit.ligand_charge_:.0%} of the usual charge")
    if len(own := fit.own_charges_):
        extras.append(
            f"separate charge envelopes for {listing(dict.fromkeys(species_labels(own, fit.subunit_names_)))}"
        )
    if len(fit.fine_structure_):
        offsets = listing(f"{offset:+.0f}" for offset in fit.fine_structure_["offset"])
        extras.append(f"side peaks at {offsets} Da that all species shared")
    if len(lone := fit.unlisted_[fit.unlisted_["mass"].isna()]):
        extras.append(f"unassigned peaks at m/z {listing(f'{mz:.0f}' for mz in lone['mz'])}")
    if len(lone) < len(fit.unlisted_):
        masses = listing(number(mass / 1000, 4) for mass in fit.unlisted_["mass"].dropna())
        extras.append(f"further species of {masses} kDa, which were kept out of the abundances")
    return extras
