"""The Methods paragraph of a deconvolution."""

from collections.abc import Mapping

import numpy as np

from ..._core.numbers import exact
from ...native import MassDeconvolver
from .._references import MSML
from .._text import listing, percent


def methods(fit: MassDeconvolver, mz: np.ndarray, subunits: Mapping[str, float]) -> str:
    span = f"{mz.min():.0f} to {mz.max():.0f}"
    peaks = f"Peaks were detected at all widths (Lindeberg, 1998), down to {percent(fit.min_height)} of the tallest"
    if fit.axis_ == "mass":
        sentences = [f"The mass spectrum ({span} Da) was analysed with {MSML}.", f"{peaks}."]
    else:
        sentences = [
            f"The spectrum (m/z {span}, {fit.polarity} ions) was deconvolved with {MSML}.",
            f"{peaks}, and assigned to charge series (Mann et al., 1989) by their likelihood against chance "
            "matches, using the spacing of isotopes where these were resolved.",
        ]
    if fixed := _fixed(fit):
        sentences.append(f"The analysis was given {listing(fixed)}.")
    sentences += [
        "All species were fitted to the spectrum together, as skewed Gaussian peaks with tails, on a baseline.",
        "Masses are average masses, with 95% confidence intervals from the residual and the skew of the peaks, and "
        "abundances are shares of the peak area on a logarithmic axis.",
    ]
    if subunits:
        parts = listing(f"{name} ({exact(mass)} Da)" for name, mass in subunits.items())
        sentences.append(f"Stoichiometries were assigned from the masses of {parts}.")
    return " ".join(sentences)


def _fixed(fit: MassDeconvolver) -> list[str]:
    phrases = {
        "mass_range": "masses from {} to {} Da",
        "charge_range": "charges from {} to {}",
        "resolution": "a resolution (m/z over the standard deviation of a peak) of {}",
        "baseline": "a baseline of {}",
        "noise": "a noise level of {}",
    }
    given = {name: value for name in phrases if not isinstance(value := getattr(fit, name), str)}
    return [phrases[name].format(*map(exact, np.ravel(value))) for name, value in given.items()]
