"""The species of a spectrum, through `msml.native`: which there are, and how much of each known mass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..._core.spectrum import Spectrum
from ...native._deconvolve import Deconvolution, Settings, deconvolve
from ...native._quantify import EXCESS, Amounts, quantify
from ...native._series.fit import Fit
from ...native._series.profile import ion_signal
from ...native._signal.baseline import running_quantile
from .._titration.fractions import TINY
from .zero_charge import noise_level

SAME_SPECIES = 0.015  # masses within this share are one protein with its adducts
_CLEAR_FORM = 0.1  # of a protein's main peak, for a lighter one to count as its bare form
_LEAST_UNLISTED = 0.05  # of a spectrum's signal, for a species to be worth a word
_WINDOW = 3  # standard deviations below a peak, and twice that above its last adduct
_MOST_ADDED = 0.25  # by the residual, as a share of the fitted area
# A species may go unseen below this many standard deviations of its area, or this share of the known masses.
_UNSEEN_DEVIATIONS, _FAINT = 6, 0.02
_LEAST_CLAIM = 1e-4  # of the tallest peak
_MOST_COPIES, _MOST_COMBINED = 4, 3  # of each component, and the components, in a complex that is looked for


@dataclass(frozen=True)
class Protein:
    """A species with its adducts."""

    mass: float  # of its largest peak
    lightest: float
    width: float  # the standard deviation of that peak, in Da
    charge: int  # the tallest; 0 on an axis of mass
    area: float


def survey(spectrum: Spectrum, sign: int, axis: str) -> Deconvolution:
    return deconvolve(spectrum.mz, spectrum.intensity, sign, Settings(axis=axis))


def proteins(found: Deconvolution, reach: float = np.inf) -> list[Protein]:
    """The most abundant first. ``reach`` is how many Da below its largest peak a protein's bare form may lie."""
    left, grouped = sorted(found.species, key=lambda each: -each.area), []
    while left:
        main = left[0]
        own = [each for each in left if abs(each.mass / main.mass - 1) < SAME_SPECIES]
        left = [each for each in left if abs(each.mass / main.mass - 1) >= SAME_SPECIES]
        clear = [
            each.mass
            for each in own
            if each.area >= _CLEAR_FORM * main.area and each.mass > main.mass - reach
        ]
        charge = int(main.charges[main.heights.argmax()]) if found.axis == "mz" else 0
        area = sum(each.area for each in own)
        grouped.append(Protein(main.mass, min(clear), main.width * main.mass, charge, area))
    return sorted(grouped, key=lambda each: -each.area)


def measure(surveys: Sequence[Deconvolution], masses: Sequence[float]) -> list[Amounts]:
    amounts = [quantify(found, masses) for found in surveys]
    return [
        replace(own, areas=_measured_areas(found, own, masses))
        for found, own in zip(surveys, amounts, strict=True)
    ]


def _measured_areas(found: Deconvolution, amounts: Amounts, masses: Sequence[float]) -> np.ndarray:
    """The area of each known mass: that of its fitted peaks, and of the residual around them.

    Fitted peaks miss faint adducts, and cannot be negative where there is only noise. But real spectra have humps,
    so the residual may add only a little, and a species that does not stand out can only be faint.
    """
    fit, claims = amounts.fit, _claims(found, amounts, masses)
    residual = claims @ _over_bare_baseline(fit, claims.any(axis=0)) * fit.grid.step
    noise = noise_level(fit.residual[fit.grid.is_measured]) * np.linalg.norm(claims, axis=1) * fit.grid.step
    faint = np.maximum(_UNSEEN_DEVIATIONS * noise, _FAINT * amounts.areas.sum())
    most = np.where(np.isnan(amounts.masses), faint, np.maximum((1 + _MOST_ADDED) * amounts.areas, faint))
    return np.minimum(amounts.areas + residual, most)


def _claims(found: Deconvolution, amounts: Amounts, masses: Sequence[float]) -> np.ndarray:
    """Each known mass's share of each point, in windows that reach as far as the adducts of any of them do."""
    fit, known, grid = amounts.fit, np.asarray(masses), amounts.fit.grid
    owners = amounts.owners[: len(found.species)]
    excess = [
        each.mass - known[owner] for each, owner in zip(found.species, owners, strict=True) if owner >= 0
    ]
    reach = np.minimum(max([0, *excess]), EXCESS * known) / known
    ion_owners = amounts.owners[fit.ions["species"]]
    # Where windows overlap, the residual goes to those whose peaks are there.
    claims = np.zeros((len(known), len(grid.positions)))
    for owner, mass in enumerate(known):
        ions = fit.ions[ion_owners == owner]
        if not len(ions):
            continue
        width = np.median(np.maximum(ions["below"], ions["above"]))
        own_signal = ion_signal(ions, grid.positions)
        for position in np.log(mass / np.unique(ions["charge"])):
            ends = position - _WINDOW * width, position + reach[owner] + 2 * _WINDOW * width
            window = slice(*np.searchsorted(grid.positions, ends))
            claims[owner, window] = own_signal[window] + _LEAST_CLAIM * fit.peaks.max()
    return claims / (claims.sum(axis=0) + ion_signal(fit.ions[ion_owners < 0], grid.positions) + TINY)


def _over_bare_baseline(fit: Fit, in_window: Any) -> np.ndarray:
    """The residual above a baseline that is drawn across the windows, since a faint peak lifts the fitted one."""
    bare = np.flatnonzero(~in_window & fit.grid.is_measured)
    if len(bare) < in_window.sum():
        return fit.residual
    left = fit.grid.intensity - fit.peaks
    level = running_quantile(left[bare], fit.baseline_length / fit.grid.step, 0.5)
    return (left - np.interp(np.arange(len(left)), bare, level)) * fit.grid.is_measured


def explained_by_known(amounts: Amounts) -> float:
    """The share of a spectrum's sum of squares, above its baseline, that the known masses explain."""
    fit = amounts.fit
    signal, others = fit.peaks + fit.residual, amounts.signal(-1, fit.grid.to_mz(fit.grid.positions))
    return float(1 - ((fit.residual + others) ** 2).sum() / (signal**2).sum())


def main_ions(amounts: Sequence[Amounts], known: int) -> list[tuple[int, float]]:
    """The charge and position of each clear peak of a known mass, in the spectrum that has most of it."""
    own = max(amounts, key=lambda each: each.areas[known] / (each.areas.sum() + TINY))
    if np.isnan(own.masses[known]):
        return []
    ions = own.fit.ions[own.owners[own.fit.ions["species"]] == known]
    charges = np.unique(ions["charge"][ions["height"] > _CLEAR_FORM * ions["height"].max()]).tolist()
    return [(charge, own.masses[known] / charge + own.fit.grid.carrier) for charge in charges]


def unlisted(surveys: Sequence[Deconvolution], amounts: Sequence[Amounts]) -> list[tuple[float, float]]:
    """The mass of each clear species that counts for no known mass, and its largest share of a spectrum."""
    found: list[tuple[float, float]] = []
    for spectrum, own in zip(surveys, amounts, strict=True):
        total = sum(each.area for each in spectrum.species)
        pairs = zip(spectrum.species, own.owners, strict=False)
        found += [(each.mass, each.area / total) for each, owner in pairs if owner < 0]
    distinct: list[tuple[float, float]] = []
    for mass, share in sorted(found, key=lambda pair: -pair[1]):
        if share > _LEAST_UNLISTED and all(abs(mass / other - 1) > SAME_SPECIES for other, _ in distinct):
            distinct.append((mass, share))
    return distinct


def compositions(mass: float, components: dict[str, float]) -> Iterator[str]:
    """The names of the small complexes that could have this mass, nearest first."""
    if not 0 < len(components) <= _MOST_COMBINED:
        return
    counts = np.array(list(product(range(_MOST_COPIES + 1), repeat=len(components))))[1:]
    excess = mass / (counts @ list(components.values())) - 1
    for row in np.argsort(np.abs(excess)):
        if -EXCESS / 5 < excess[row] < EXCESS:
            parts = zip(components, counts[row], strict=True)
            yield "".join(name + (str(count) if count > 1 else "") for name, count in parts if count)
