"""The data that an experiment file can name: a module for each method, with its ``SOURCES``."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sklearn.utils import Bunch

from ..._core.errors import InputError


@dataclass(frozen=True)
class Source:
    """A way to get data. The keys of the file's ``[data]`` are the parameters of ``load``.

    A parameter whose annotation names Path, there or in an estimator, is a file beside the experiment file.
    """

    load: Callable[..., Bunch]  # gives X, and may give y, groups and other arguments of the last step's fit
    splitter: str  # the one that does not leak
    estimators: tuple[str, ...]  # those that take these data, in the order of a Pipeline
    classifier_holder: str | None = None  # the one that holds any classifier of scikit-learn as `classifier`


def only(paths: list[Path]) -> Path:
    if len(paths) != 1:
        raise InputError("this source takes one path")
    return paths[0]
