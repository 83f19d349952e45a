"""Fitted ions as a profile: on the axis of m/z, and at zero charge."""

import numpy as np

from .._points import Floats
from .fit import REACH, Fit

_WINDOW = 6.0  # standard deviations on each side of a species, in the mass spectrum


def _spread(first: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for all ranges from ``first`` to ``end`` in turn, the number of the range and each of its indices."""
    counts = np.maximum(end - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]


def _standard_scores(ions: np.ndarray, ion: np.ndarray, position: Floats) -> Floats:
    distance = position - ions["position"][ion]
    return distance / np.where(distance > 0, ions["above"][ion], ions["below"][ion])


def ion_signal(ions: np.ndarray, position: Floats) -> Floats:
    """Return the sum of the peaks at ascending positions. The ions have a position, a height and two widths."""
    first = np.searchsorted(position, ions["position"] - REACH * ions["below"])
    ion, point = _spread(first, np.searchsorted(position, ions["position"] + REACH * ions["above"]))
    peaks = ions["height"][ion] * np.exp(-0.5 * _standard_scores(ions, ion, position[point]) ** 2)
    return np.bincount(point, peaks, len(position)).astype(float)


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
    squares = _standard_scores(ions, ion, position) ** 2
    cell = np.clip(np.rint((position - grid.start) / grid.step).astype(int), 0, len(grid.intensity) - 1)
    claim = ions["height"][ion] / (1 + squares) + 1e-300
    # A weak ion does not claim a tall peak that happens to lie beside it.
    most = 2 * ions["height"][ion]
    residual = np.clip(np.interp(position, grid.positions, fit.residual, 0, 0), -most, 2 * most)
    values = ions["height"][ion] * np.exp(-0.5 * squares) + residual * claim / np.bincount(cell, claim)[cell]
    cells, place = np.unique(np.concatenate([mass_cell, first - 1, end]), return_inverse=True)
    return np.exp(cells * grid.step), np.bincount(place[: len(values)], values, len(cells))
