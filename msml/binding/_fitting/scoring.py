"""Score a fitted model on what was measured: spectra, uncorrected peaks, or the table itself."""

from dataclasses import replace

import numpy as np

from .._titration.fractions import mean_count, occupancy, widen
from .._titration.measured import Measured
from .._titration.table import Points
from .adducts import convolve
from .model import Model
from .parameters import BaseModel


def explained(observed: np.ndarray, predicted: np.ndarray, weight: np.ndarray) -> float:
    """The share of the observations' sum of squares that the prediction accounts for."""
    width = max(observed.shape[1], predicted.shape[1])
    misfit = ((widen(observed, width) - widen(predicted, width)) ** 2).sum(axis=1)
    return float(1 - weight @ misfit / (weight @ (observed**2).sum(axis=1)))


def score(model: BaseModel, theta: np.ndarray, points: Points, measured: Measured) -> float:
    """Predict the earliest form of the data that is known, and compare."""
    if not isinstance(model, Model):
        return explained(points.observed, model.peaks(theta, points.totals), points.weight)
    if measured.peaks is not None:
        observed = measured.peaks
        predicted = _predict_uncorrected(model, theta, points.protein, measured)
    else:
        observed = points.observed
        if model.series and not points.is_mean:
            model = replace(model, n_peaks=max(observed.shape[1], model.n_sites + 1))
        predicted = model.peaks(theta, points.totals)

    if measured.gram is not None and measured.overlap is not None:
        return explained_spectra(predicted, measured.gram, measured.overlap, points.weight)
    if points.is_mean:
        # Filled and empty sites as two fractions, so that the scale is never zero.
        filled = occupancy(predicted, model.n_sites)
        return explained(np.hstack([observed, 1 - observed]), np.hstack([filled, 1 - filled]), points.weight)
    return explained(observed, predicted, points.weight)


def _predict_uncorrected(
    model: Model, theta: np.ndarray, protein: np.ndarray, measured: Measured
) -> np.ndarray:
    """Put back the adducts that a corrector took away."""
    assert measured.ligand is not None and measured.peaks is not None
    ligand, n_peaks = measured.ligand, measured.peaks.shape[1]
    if measured.reference is not None:
        available = np.maximum(ligand - protein * mean_count(measured.reference), 0)
        return convolve(
            model.peaks(theta, np.column_stack([protein, available])), measured.reference, n_peaks
        )
    if not measured.kn:
        return model.peaks(theta, np.column_stack([protein, ligand]))
    values = dict(zip(model.names, theta, strict=True)) | {"Kn": np.log(measured.kn)}
    model = replace(model, series=measured.series, n_peaks=n_peaks)
    return model.peaks(np.array([values[name] for name in model.names]), np.column_stack([protein, ligand]))


def explained_spectra(
    predicted: np.ndarray, gram: np.ndarray, overlap: np.ndarray, weight: np.ndarray
) -> float:
    """Mean share of each spectrum that the predicted mixture of peak shapes explains, at its best scale.

    ``gram`` holds the shapes' products with one another and ``overlap`` those with the unit-length spectrum.
    """
    mixture = widen(predicted, overlap.shape[1])[:, : overlap.shape[1]]
    match = np.maximum((mixture * overlap).sum(axis=1), 0)
    return float(np.average(match**2 / np.einsum("ri,rij,rj->r", mixture, gram, mixture), weights=weight))
