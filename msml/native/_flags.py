"""The flags of a deconvolution."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._core.flags import Flag, note, unsafe
from ._deconvolve import Deconvolution
from ._points import Floats

MASSES, ABUNDANCES = "masses", "abundances"
_MAJOR = 0.25  # of the most abundant species; an uncertain minor species gets only a note
_SURE = 0.95  # the confidence that a 95% interval needs
_SOME_UNASSIGNED = 0.1  # of the area of all peaks
_SMALL_IONS = 1500  # the m/z up to which peaks below all species are taken for salt, detergent and the like
_CUT = 0.25  # of a species' tallest peak, at the last charge within the scan
_FLAT_POINTS = 4
_STEEP = 0.6  # of the height of a flat top; less is left at half its length beyond it
_LISTED = 4


def flags(fit: Any, found: Deconvolution, order: list[int]) -> Iterator[Flag]:
    """Yield the flags of the estimator ``fit``, whose rows are the species ``order`` of ``found``."""
    species = fit.species_
    if found.opposes_polarity:
        other = "negative" if fit.polarity == "positive" else "positive"
        text = (
            f"The charge states are spaced like those of {other} ions, which would change each mass by 2 Da for each "
            f"charge. Set polarity to {other!r} (--polarity {other})."
        )
        yield unsafe("native.polarity", text, MASSES)
        return  # a wrong polarity would cause the other flags too
    if species.empty:
        yield _no_species(fit.unassigned_)
        return
    if found.axis == "mass" and fit.axis == "auto":
        yield note(
            "native.mass_axis", "The axis was taken for mass. If it is m/z, set axis to 'mz' (--axis mz)."
        )
    mass, abundance = species["mass"].to_numpy(), species["abundance"].to_numpy()
    is_major = abundance >= _MAJOR * abundance[0]
    yield from _uncertain_species(species, fit.rivals_, is_major)
    yield from _unassigned(fit.unassigned_, fit.charge_states_)
    is_cut = np.array([_is_cut(found, k) for k in order])
    if (is_cut & is_major).any() and len(species) > 1:
        text = (
            f"The spectrum ends within the charge states of {_masses(mass[is_cut & is_major])}. The "
            "abundances count only the states that were recorded."
        )
        yield note("native.cut_envelope", text, ABUNDANCES)


def saturation(mz: Floats, intensity: Floats) -> Iterator[Flag]:
    """Yield a flag if the tallest peaks are cut off flat, from flanks too steep for rounding to have done it."""
    first, end = (
        np.flatnonzero(np.diff(intensity == intensity.max(), prepend=False, append=False)).reshape(-1, 2).T
    )
    run = (end - first).argmax()
    length = end[run] - first[run]
    beyond = end[run] + length // 2
    if length >= _FLAT_POINTS and beyond < len(mz) and intensity[beyond] < _STEEP * intensity.max():
        text = (
            f"The peak at m/z {mz[first[run] + length // 2]:.1f} is cut off flat, as by a saturated detector. Its "
            "species is too low in abundance, and may be split in two."
        )
        yield unsafe("native.saturated", text)


def _masses(masses: Floats) -> str:
    more = f" and {len(masses) - _LISTED} more" if len(masses) > _LISTED else ""
    return ", ".join(f"{mass:,.0f}" for mass in masses[:_LISTED]) + " Da" + more


def _tallest(unassigned: pd.DataFrame) -> str:
    return f"the largest is at m/z {unassigned['mz'].iloc[unassigned['share'].to_numpy().argmax()]:.1f}"


def _no_species(unassigned: pd.DataFrame) -> Flag:
    if unassigned.empty:
        return unsafe("native.no_species", "No species was found: no peak stands clear of the noise.")
    return unsafe(
        "native.no_species",
        f"No species was found: the peaks form no charge series ({_tallest(unassigned)}). One charge state gives "
        "no mass, and those of a polydisperse assembly may overlap too much; msml champ fits such a spectrum "
        "from its subunits. If the axis is mass, set axis to 'mass' (--axis mass).",
    )


def _uncertain_species(species: pd.DataFrame, rivals: pd.DataFrame, is_major: np.ndarray) -> Iterator[Flag]:
    rivalry = np.bincount(rivals["species"].to_numpy(), rivals["probability"].to_numpy(), len(species))
    is_ambiguous = (rivalry > 1 - _SURE) & is_major
    if is_ambiguous.any():
        cases = species[is_ambiguous].head(_LISTED)
        pairs = "; ".join(f"{row.mass:,.0f} Da may be {row.rival:,.0f}" for row in cases.itertuples())
        text = (
            f"The spacing of the peaks does not determine the charge: {pairs}. If you know the mass roughly, set "
            "mass_range (--mass-range)."
        )
        yield unsafe("native.ambiguous_charge", text, MASSES)
    is_doubtful = (species["confidence"].to_numpy() < _SURE) & ~is_ambiguous
    if is_doubtful.any():
        masses = _masses(species["mass"].to_numpy()[is_doubtful])
        text = f"The evidence for {masses} is weak; see their confidence and rivals."
        if is_doubtful[0]:
            yield unsafe("native.weak_series", text, MASSES)
        else:
            yield note("native.weak_species", text, MASSES)


def _unassigned(unassigned: pd.DataFrame, ions: pd.DataFrame) -> Iterator[Flag]:
    shares = unassigned["share"].to_numpy()
    share = shares.sum()
    if share > _SOME_UNASSIGNED:
        text = (
            f"{share:.0%} of the area of the peaks belongs to no species ({_tallest(unassigned)}). The abundances are "
            "shares of the rest."
        )
        mz, height = ions["mz"].to_numpy(), ions["height"].to_numpy()
        lowest = min(mz[height > _CUT * height.max()].min(), _SMALL_IONS)
        large = shares[unassigned["mz"].to_numpy() > lowest].sum()
        is_most = large > 0.5 * (1 - share)
        yield (unsafe("native.mostly_unassigned", text) if is_most else note("native.unassigned", text))


def _is_cut(found: Deconvolution, index: int) -> bool:
    """Whether the envelope is still high where the next charge state would lie beyond the spectrum."""
    species, grid = found.species[index], found.fit.grid
    if found.axis == "mass":
        return False
    beyond = np.log(species.mass / np.maximum(species.charges[[0, -1]] + [-1, 1], 1))
    is_outside = (beyond < grid.start) | (beyond > grid.start + grid.step * len(grid.intensity))
    return bool((is_outside & (species.heights[[0, -1]] > _CUT * species.heights.max())).any())
