"""Score a fitted model on what was measured: spectra, uncorrected peaks, or the table itself."""

from dataclasses import replace

import numpy as np

from ._adducts import convolve
from ._measured import Measured
from ._model import Model
from ._table import Points, mean_count


def widen(values: np.ndarray, width: int) -> np.ndarray:
    """Pad the columns with zeros up to ``width``."""
    return np.pad(values, ((0, 0), (0, max(width - values.shape[1], 0))))


def predict_peaks(model: Model, theta: np.ndarray, protein: np.ndarray, ligand: np.ndarray) -> np.ndarray:
    """The peak fractions at these total concentrations."""
    return model.signal(theta, model.equilibrium(theta, protein, ligand)).sum(axis=1)


def explained(observed: np.ndarray, predicted: np.ndarray) -> float:
    """The share of the observations' sum of squares that the prediction accounts for."""
    width = max(observed.shape[1], predicted.shape[1])
    return float(1 - ((widen(observed, width) - widen(predicted, width)) ** 2).sum() / (observed**2).sum())


def score(model: Model, theta: np.ndarray, points: Points, measured: Measured) -> float:
    """Predict the earliest form of the data that is known, and compare."""
    rows = measured.rows
    if "peaks" in rows:
        observed = rows["peaks"]
        predicted = _predict_uncorrected(model, theta, points.protein, measured)
    else:
        observed = points.observed
        if model.series and not points.is_mean:
            model = replace(model, n_peaks=max(observed.shape[1], model.n_sites + 1))
        predicted = predict_peaks(model, theta, points.protein, points.ligand)

    if "gram" in rows:
        return explained_spectra(predicted, rows["gram"], rows["overlap"])
    if points.is_mean:
        # Filled and empty sites as two fractions, so that the scale is never zero.
        filled = mean_count(predicted)[:, None] / model.n_sites
        return explained(np.hstack([observed, 1 - observed]), np.hstack([filled, 1 - filled]))
    return explained(observed, predicted)


def _predict_uncorrected(
    model: Model, theta: np.ndarray, protein: np.ndarray, measured: Measured
) -> np.ndarray:
    """Put back the adducts that a corrector took away."""
    ligand, n_peaks = measured.rows["ligand"], measured.rows["peaks"].shape[1]
    if "reference" in measured.rows:
        reference = measured.rows["reference"]
        specific = predict_peaks(
            model, theta, protein, np.maximum(ligand - protein * mean_count(reference), 0)
        )
        return convolve(specific, reference, n_peaks)
    if not measured.settings["kn"]:
        return predict_peaks(model, theta, protein, ligand)
    values = dict(zip(model.names, theta, strict=True)) | {"Kn": np.log(measured.settings["kn"])}
    model = replace(model, series=measured.settings["series"], n_peaks=n_peaks)
    return predict_peaks(model, np.array([values[name] for name in model.names]), protein, ligand)


def explained_spectra(predicted: np.ndarray, gram: np.ndarray, overlap: np.ndarray) -> float:
    """Mean share of each spectrum that the predicted mixture of peak shapes explains, at its best scale.

    ``gram`` holds the shapes' products with one another and ``overlap`` those with the unit-length spectrum.
    """
    mixture = widen(predicted, overlap.shape[1])[:, : overlap.shape[1]]
    match = np.maximum((mixture * overlap).sum(axis=1), 0)
    return float(np.mean(match**2 / np.einsum("ri,rij,rj->r", mixture, gram, mixture)))
