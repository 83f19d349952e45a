"""What a study of format 1 recorded of its problem, made again so that it can be compared. Never change this."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core.spectrum import Spectrum
from ._fingerprint import names_a_file
from ._folds import Fold
from ._problem import Problem
from ._study import Plan


def identity(settings: dict[str, Any], plan: Plan, problem: Problem, folds: list[Fold]) -> dict[str, str]:
    recorded = {
        name: _named(value) if hasattr(value, "get_params") or callable(value) else fingerprint(value)
        for name, value in settings.items()
        if not names_a_file(value)  # it recorded the path as it was written
    }
    ranges = {
        key: sorted(vars(each.distribution).items()) for key, each in sorted(plan.space.dimensions.items())
    }
    scoring = problem.metrics.scorers.get(None, "several")
    return recorded | {
        "estimator": type(problem.estimator).__name__,
        "data": fingerprint(problem.X, problem.y, problem.fit_params),
        "folds": fingerprint(folds),
        "ranges": fingerprint(ranges),
        "score": _named(scoring) if callable(scoring) else scoring or "own",
    }


def has_same_steps(stored: dict[str, str], settings: dict[str, Any]) -> bool:
    """Format 1 has no list of steps, but the names of its settings show them, in order."""
    steps = [name for name, value in settings.items() if hasattr(value, "get_params")]
    # A step that is gone stands there by the name of its class; a plain value by a digest in lower case.
    gone = [name for name, value in stored.items() if value[:1].isupper() and name not in settings]
    return set(gone) <= {"estimator", "score"} and [name for name in stored if name in steps] == steps


def _named(value: Any) -> str:
    if hasattr(value, "get_params"):
        return type(value).__name__
    return getattr(value, "__name__", None) or re.sub(r" at 0x\w+", "", repr(value))


def fingerprint(*values: Any) -> str:
    digest = hashlib.sha256()

    def feed(value: Any) -> None:
        if isinstance(value, Spectrum):
            feed([value.mz, value.intensity, value.precursor_mz, value.charge])
        elif isinstance(value, pd.DataFrame | Mapping):
            feed([[name, item] for name, item in value.items()])
        elif isinstance(value, pd.Series | pd.Index):
            feed(value.to_numpy())
        elif hasattr(value, "tocsr"):
            feed([value.tocsr().data, value.tocsr().indices, value.tocsr().indptr])
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            digest.update((value.astype("<f4") + 0).tobytes())
        elif isinstance(value, list | tuple | np.ndarray):
            for item in value:
                feed(item)
        else:
            digest.update(f"{value:.6g};".encode() if isinstance(value, float) else f"{value};".encode())

    feed(values)
    return digest.hexdigest()
