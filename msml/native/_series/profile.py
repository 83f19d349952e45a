"""Fitted ions as a profile: on the axis of m/z, and at zero charge."""

from collections.abc import Mapping

import numpy as np

from .._points import Floats
from .._signal.gaps import CENTROID_SD
from .._signal.isotopes import ISOTOPE_SPACING
from .fit import REACH, TAIL_LENGTH, TAIL_REACH, Fit

Ions = np.ndarray | Mapping[str, np.ndarray]  # the records of a fit, or these of their fields:
ION_FIELDS = ("species", "charge", "position", "height", "below", "above", "tail")
_HARMONICS = 4
_WINDOW = 6.0  # standard deviations on each side of a species, in the mass spectrum


def _spread(first: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for all ranges from ``first`` to ``end`` in turn, the number of the range and each of its indices."""
    counts = np.maximum(end - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]


def _standard_scores(ions: Ions, ion: np.ndarray, position: Floats) -> Floats:
    distance = position - ions["position"][ion]
    return distance / np.where(distance > 0, ions["above"][ion], ions["below"][ion])


def _heights(ions: Ions, ion: np.ndarray, scores: Floats) -> Floats:
    core = np.exp(-0.5 * scores**2)
    trailing = (scores > 0) * (1 - core) * np.exp(-np.abs(scores) / TAIL_LENGTH)
    return ions["height"][ion] * (core + ions["tail"][ion] * trailing)


def _peak_points(ions: Ions, position: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Return the ion, the point and the height, for each ascending position that lies under each ion."""
    first = np.searchsorted(position, ions["position"] - REACH * ions["below"])
    ion, point = _spread(first, np.searchsorted(position, ions["position"] + TAIL_REACH * ions["above"]))
    return ion, point, _heights(ions, ion, _standard_scores(ions, ion, position[point]))


def _isotope_waves(charge: np.ndarray, position: Floats) -> Floats:
    """Return, for each point, a constant and the first harmonics of the spacing of the isotopes."""
    phase = np.outer(2 * np.pi * charge * np.exp(position) / ISOTOPE_SPACING, np.arange(1, _HARMONICS + 1))
    return np.column_stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])


def fit_isotopes(
    fit: Fit, resolved: np.ndarray, mz: Floats, intensity: Floats, are_centroids: bool
) -> Floats:
    """Return, for each species, the Fourier series by which its smooth peaks are multiplied to give the points."""
    ripples = np.zeros((len(fit.species), 1 + 2 * _HARMONICS))
    ripples[:, 0] = 1
    if are_centroids:  # the smooth peak is the sum of neighbouring centroids
        n_merged = np.sqrt(2 * np.pi) * CENTROID_SD * np.exp(fit.species["log_mass"])
        ripples[resolved, 0] = 1 / np.maximum(n_merged[resolved], 1)
    elif resolved.any():
        ions, position = fit.ions[resolved[fit.ions["species"]]], np.log(mz - fit.grid.carrier)
        ion, point, heights = _peak_points(ions, position)
        signal = intensity[point] - np.interp(position[point], fit.grid.positions, fit.baseline)
        terms = _isotope_waves(ions["charge"][ion], position[point]) * (heights * signal)[:, None]
        sums = np.column_stack([np.bincount(ions["species"][ion], term, len(ripples)) for term in terms.T])
        has_signal = sums[:, 0] > 0
        ripples[has_signal, 1:] = np.clip(2 * sums[has_signal, 1:] / sums[has_signal, :1], -2, 2)
    return ripples


def ion_signal(ions: Ions, position: Floats, ripples: Floats | None = None) -> Floats:
    """Return the sum of the peaks at ascending positions, with the isotopes of `fit_isotopes` if given."""
    ion, point, heights = _peak_points(ions, position)
    if ripples is not None:
        species = ions["species"][ion]
        has = (ripples[:, 1:].any(axis=1) | (ripples[:, 0] != 1))[species]
        waves = _isotope_waves(ions["charge"][ion[has]], position[point[has]])
        heights[has] *= np.maximum((waves * ripples[species[has]]).sum(axis=1), 0)
    return np.bincount(point, heights, len(position)).astype(float)


def mass_spectrum(fit: Fit) -> tuple[Floats, Floats]:
    """Return masses and the measured intensity above the baseline, summed over each species' charge states.

    An ion brings its fitted peak and its part of the residual around it, so isotopes, shoulders and noise show as
    they were measured. Stretches without a species are left out, between zeros.
    """
    grid, ions = fit.grid, fit.ions
    if not grid.carrier:
        return np.exp(grid.positions), grid.intensity - fit.baseline
    if not len(ions):
        return np.zeros(0), np.zeros(0)
    log_charge = np.log(ions["charge"])
    reach = _WINDOW * np.maximum(ions["below"], ions["above"])
    first, end = (
        np.rint((ions["position"] + log_charge + side * reach) / grid.step).astype(int) for side in (-1, 1)
    )
    ion, mass_cell = _spread(first, end)
    position = mass_cell * grid.step - log_charge[ion]
    scores = _standard_scores(ions, ion, position)
    cell = np.clip(np.rint((position - grid.start) / grid.step).astype(int), 0, len(grid.intensity) - 1)
    claim = ions["height"][ion] / (1 + scores**2) + 1e-300
    # The residual is shared by height, so a weak ion gets little of a tall neighbour.
    most = 2 * ions["height"][ion]
    residual = np.clip(np.interp(position, grid.positions, fit.residual, 0, 0), -most, 2 * most)
    values = _heights(ions, ion, scores) + residual * claim / np.bincount(cell, claim)[cell]
    cells, place = np.unique(np.concatenate([mass_cell, first - 1, end]), return_inverse=True)
    return np.exp(cells * grid.step), np.bincount(place[: len(values)], values, len(cells)).astype(float)
