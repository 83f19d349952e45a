"""What a logged model takes and gives, with an example."""

import warnings
from typing import Any

import pandas as pd
from sklearn.utils import _safe_indexing

from ..._core.samples import as_pandas
from .._serving import SPECTRUM_FIELDS, ServedModel, as_request, methods_of

_EXAMPLE_ROWS = 3


def example_and_signature(model: Any, X: Any) -> tuple[Any, Any]:
    """The first samples of X as a request, and the signature; two Nones for a model that only scores."""
    from mlflow.models import ModelSignature, infer_signature

    methods = methods_of(model)
    if not methods:
        return None, None
    served = ServedModel(model)
    rows = _safe_indexing(as_pandas(X), slice(0, _EXAMPLE_ROWS))
    example = as_request(rows.toarray() if hasattr(rows, "toarray") else rows)
    with warnings.catch_warnings(action="ignore"):  # the fit has given the flags of these rows
        inferred = infer_signature(None, served.predict(example), {"method": methods[0], "flags": False})
        if not isinstance(example, pd.DataFrame):
            return example, ModelSignature(infer_signature(example).inputs, inferred.outputs, inferred.params)
        inputs = _columns(served, example)
    return example.dropna(axis=1), ModelSignature(inputs, inferred.outputs, inferred.params)


def _columns(served: ServedModel, example: pd.DataFrame) -> Any:
    """The schema of a table, in which a column is required only if the model cannot answer without it."""
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType, Array

    columns = []
    for name, column in example.items():
        # For a column of whole numbers MLflow would cut off decimals, and for one of floats refuse whole numbers.
        kind = AnyType() if column.dtype.kind in "iuf" else {"b": "boolean"}.get(column.dtype.kind, "string")
        if isinstance(column.iloc[0], list):
            columns.append(ColSpec(Array(AnyType()), name))
        elif (
            name in SPECTRUM_FIELDS
        ):  # without its precursor a spectrum is answered as one that shows nothing
            columns.append(
                ColSpec(kind, name, required=name == "precursor_mz" and bool(column.notna().all()))
            )
        else:
            columns.append(ColSpec(kind, name, required=not _answers(served, example.drop(columns=name))))
    return Schema(columns)


def _answers(served: ServedModel, request: pd.DataFrame) -> bool:
    try:
        served.predict(request)
    except (ValueError, KeyError):
        return False
    return True
