"""What `make_report` hands to a method's ``describe``."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

from .._core.registry import Method
from .._core.steps import fitted_steps


@dataclass(frozen=True)
class Fitted:
    """A fitted estimator, or a result, with its data."""

    estimator: Any  # of a search, its best
    X: Any = None
    y: Any = None
    groups: Any = None
    search: Any = None  # the OptunaSearch, or scikit-learn's search, that chose the estimator

    @cached_property
    def steps(self) -> list[Any]:
        """The innermost estimators, in the order in which they act."""
        return fitted_steps(self.estimator)

    @property
    def last(self) -> Any:
        return self.steps[-1]


def method_reports(method: Method) -> ModuleType:
    """The package with the method's ``describe`` and, if its batches have a joint result, ``combine``."""
    return import_module(f"msml.report._{method.name}")
