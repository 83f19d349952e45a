"""A logged model behind ``mlflow.pyfunc`` and ``mlflow models serve``. Stored models name this module.

JSON has no spectra, so a spectrum travels as a row with the lists ``mz`` and ``intensity``.
"""

import threading
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.pipeline import Pipeline

from .._core.errors import InputError, choices_text
from .._core.flags import Flag, collect_flags
from .._core.foreign_spectra import as_spectrum, is_spectrum
from .._core.spectrum import Spectrum
from .._core.steps import get_flags
from ._folds import own_parts

_WINDOWS = ("scan_window", "isolation_window")  # each is two fields, its low and its high end
_NUMBERS = (
    "precursor_mz",
    "charge",
    "polarity",
    *(f"{name}_{end}" for name in _WINDOWS for end in ("low", "high")),
)
_WORDS = ("activation", "analyser")
SPECTRUM_FIELDS = _NUMBERS + _WORDS
_METHODS = ("predict", "predict_proba", "decision_function", "search", "transform")
_one_at_a_time = threading.Lock()  # flags are gathered as warnings, which threads share


def methods_of(model: Any) -> list[str]:
    """Those that a request may name; the first is the default."""
    own = [name for name in _METHODS if hasattr(_answering(model), name)]
    return [*own, "detect"] if is_classifier(model) and own_parts([model]) else own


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
    ends = [end for name in _WINDOWS for end in getattr(spectrum, name) or (None, None)]
    numbers = np.array([spectrum.precursor_mz, spectrum.charge, spectrum.polarity, *ends], dtype=float)
    known = dict(zip(_NUMBERS, numbers, strict=True)) | {name: getattr(spectrum, name) for name in _WORDS}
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
    for name in _WINDOWS:
        ends = known.pop(f"{name}_low", None), known.pop(f"{name}_high", None)
        known[name] = None if None in ends else ends
    return Spectrum(row["mz"], row["intensity"], **known)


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
        samples = _as_samples(request)
        if method != "detect" and not (params or {}).get("flags"):
            return self._answer(method, samples)
        with _one_at_a_time, collect_flags() as warned:
            answer = self._answer(method, samples)
        return _with_flags(answer, method, list(dict.fromkeys(get_flags(self.model) + warned)))

    def _answer(self, method: str, samples: Any) -> Any:
        if method != "detect":
            return getattr(_answering(self.model), method)(samples)
        from ..ppant import detect

        table = detect(samples, self.model, "svm").sort_values("spectrum", ignore_index=True)
        return table[["called", "score", "probability", "note"]]


def _with_flags(answer: Any, method: str, flags: list[Flag]) -> pd.DataFrame:
    """A table in which every row has the flags, since an answer is a list of rows and nothing else."""
    if not isinstance(answer, pd.DataFrame):
        values = np.asarray(answer)
        answer = (
            pd.DataFrame({method: values})
            if values.ndim == 1
            else pd.DataFrame(values).add_prefix(f"{method}_")
        )
    codes = dict.fromkeys(flag.code for flag in flags if flag.level == "unsafe")
    table = answer.assign(unsafe=", ".join(codes), flags=[[flag.as_dict() for flag in flags]] * len(answer))
    return table.astype(object).where(table.notna(), None)  # JSON has no NaN


def _load_pyfunc(path: str) -> ServedModel:
    """What MLflow calls, with the path of the skops file."""
    import mlflow.sklearn

    return ServedModel(mlflow.sklearn.load_model(str(Path(path).parent)))
