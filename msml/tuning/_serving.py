"""A logged model behind ``mlflow.pyfunc`` and ``mlflow models serve``. Stored models name this module.

JSON has no spectra, so a spectrum travels as a row with the lists ``mz`` and ``intensity``.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from .._core.errors import InputError, choices_text
from .._core.foreign_spectra import as_spectrum, is_spectrum
from .._core.spectrum import Spectrum

SPECTRUM_FIELDS = ("precursor_mz", "charge", "polarity", "scan_window_low", "scan_window_high")
_METHODS = ("predict", "predict_proba", "decision_function", "search", "transform")


def methods_of(model: Any) -> list[str]:
    """Those that a request may name; the first is the default."""
    return [name for name in _METHODS if hasattr(_answering(model), name)]


def _answering(model: Any) -> Any:
    """A Pipeline does not pass on ``search``, and one of a single step is that step."""
    return model[0] if isinstance(model, Pipeline) and len(model) == 1 else model


def as_request(X: Any) -> Any:
    """Samples in the form that a served model takes."""
    if isinstance(X, pd.DataFrame) and "spectrum" in X:
        others = X.drop(columns="spectrum").reset_index(drop=True)
        return pd.concat([others, as_request(list(X["spectrum"]))], axis=1)
    if isinstance(X, list | tuple | pd.Series | np.ndarray) and is_spectrum(next(iter(X))):
        return pd.DataFrame([_as_row(as_spectrum(spectrum)) for spectrum in X])
    if isinstance(X, pd.DataFrame):
        return X
    matrix = np.asarray(X)
    return matrix.astype(float) if matrix.dtype.kind in "iu" else matrix  # a request may have decimals


def _as_row(spectrum: Spectrum) -> dict[str, Any]:
    window = spectrum.scan_window or (None, None)
    values = [spectrum.precursor_mz, spectrum.charge, spectrum.polarity, *window]
    known = dict(zip(SPECTRUM_FIELDS, np.array(values, dtype=float), strict=True))
    return {"mz": spectrum.mz.tolist(), "intensity": spectrum.intensity.tolist()} | known


def _as_samples(request: Any) -> Any:
    """The inverse of `as_request`."""
    if not isinstance(request, pd.DataFrame) or "mz" not in request or request["mz"].dtype != object:
        return request.infer_objects() if isinstance(request, pd.DataFrame) else request
    spectra = [_from_row(row) for row in request.to_dict("records")]
    others = request.drop(columns=["mz", "intensity", *SPECTRUM_FIELDS], errors="ignore").infer_objects()
    return others.assign(spectrum=spectra) if len(others.columns) else spectra


def _from_row(row: dict[Any, Any]) -> Spectrum:
    known = {name: row[name] for name in SPECTRUM_FIELDS if not pd.isna(row.get(name))}
    ends = known.pop("scan_window_low", None), known.pop("scan_window_high", None)
    return Spectrum(row["mz"], row["intensity"], scan_window=None if None in ends else ends, **known)


class ServedModel:
    def __init__(self, model: Any) -> None:
        self.model = model

    def get_raw_model(self) -> Any:
        return self.model

    def predict(self, request: Any, params: dict[str, Any] | None = None) -> Any:
        methods = methods_of(self.model)
        method = (params or {}).get("method", methods[0])
        if method not in methods:
            raise InputError(f"method cannot be {method!r}; {choices_text(method, methods)}")
        return getattr(_answering(self.model), method)(_as_samples(request))


def _load_pyfunc(path: str) -> ServedModel:
    """What MLflow calls, with the path of the skops file."""
    import mlflow.sklearn

    return ServedModel(mlflow.sklearn.load_model(str(Path(path).parent)))
