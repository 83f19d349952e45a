"""The domain data on which test_contract.py tries an estimator. Each method has them in contract_cases.py."""

import runpy
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from msml._core.estimator import Estimator
from msml._core.registry import METHODS


@dataclass
class Case:
    """An estimator, small data that it fits quickly, and the method that gives a row for each sample."""

    estimator: Any
    X: Any
    y: Any = None
    method: str = "predict"
    fit_params: dict = field(default_factory=dict)  # none of them has an item for each sample
    method_takes_y: bool = False
    columns: list | None = None  # of a table that the method gives: those that depend on their own row alone
    tolerance: float = 1e-7  # by how much the order of the rows may move an output, through rounding
    wrong_X: Any = "this is no data"  # what fit must refuse

    def fit(self, estimator=None, rows=slice(None)):
        estimator = clone(self.estimator) if estimator is None else estimator
        return estimator.fit(take(self.X, rows), take(self.y, rows), **self.fit_params)

    @cached_property
    def fitted(self):
        return self.fit()

    def call(self, estimator, rows=slice(None)):
        more = [take(self.y, rows)] if self.method_takes_y else []
        return getattr(estimator, self.method)(take(self.X, rows), *more)

    def output(self, estimator, rows=slice(None)):
        result = self.call(estimator, rows)
        return np.asarray(result[self.columns] if self.columns else result, dtype=float)

    @cached_property
    def expected(self):
        return self.output(self.fitted)


def take(values, rows):
    if values is None or (isinstance(rows, slice) and rows == slice(None)):
        return values
    if isinstance(values, pd.DataFrame | pd.Series):
        return values.iloc[rows]
    if isinstance(values, np.ndarray):
        return values[rows]
    return [values[row] for row in np.arange(len(values))[rows]]


ESTIMATORS = {name: method for method in METHODS for name in method.classes(Estimator)}


@cache
def case_for(name):
    """The case of an estimator: a method's contract_cases.py maps each name to a function in CASES."""
    path = Path(__file__).parent / ESTIMATORS[name].name / "contract_cases.py"
    return runpy.run_path(str(path))["CASES"][name]()
