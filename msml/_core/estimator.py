"""What every estimator shares: its flags, and a stored state that outlives versions of msml and its libraries."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from sklearn.base import BaseEstimator

from .errors import InputError
from .flags import Flag, as_flag, warn
from .packing import pack, unpack

State = dict[str, Any]


class Estimator(BaseEstimator):
    """A scikit-learn estimator whose state is stored as plain data, with a version for each class.

    The state holds no object of scikit-learn, so its version is not recorded and never warned of.
    docs/architecture.md says how to change what a class stores.
    """

    # Version 1 of every class held its flags as bare text.
    _state_version: ClassVar[int] = 2
    # By version: the function that turns a state of that version into the next. A version whose only change
    # is a new parameter needs none.
    _migrations: ClassVar[Mapping[int, Callable[[State], State]]] = {}
    # For a state stored before a parameter existed: the value that keeps the old predictions, where that is
    # not the parameter's default.
    _former_values: ClassVar[Mapping[str, Any]] = {}
    _score_name: ClassVar[str | None] = None  # what `score` measures, for the report of a search
    # For a parameter whose default has changed: the released one, with which a stored study resumes.
    _former_defaults: ClassVar[Mapping[str, Any]] = {}

    def __getstate__(self) -> State:
        state = super().__getstate__()
        return {"_state_version": self._state_version} | {name: pack(value) for name, value in state.items()}

    def __setstate__(self, stored: State) -> None:
        state = {name: unpack(value) for name, value in stored.items()}
        version = state.pop("_state_version", None)
        if version not in range(1, self._state_version + 1):
            raise InputError(
                f"this {type(self).__name__} was stored in format {version!r}, but this msml reads "
                f"formats up to {self._state_version}; upgrade msml"
            )
        if version == 1 and any(name.endswith("_") for name in state):  # it is fitted
            state["flags_"] = [as_flag(message) for message in state.get("flags_", [])]
        for step in range(version, self._state_version):
            if step in self._migrations:
                state = self._migrations[step](state)
        self.__dict__.update(self._absent_parameters(state) | state)

    @classmethod
    def _absent_parameters(cls, state: State) -> State:
        """Values for the parameters that the class has gained since the state was stored."""
        defaults = {
            name: parameter.default
            for name, parameter in inspect.signature(cls).parameters.items()
            if parameter.default is not parameter.empty
        }
        return {
            name: value for name, value in {**defaults, **cls._former_values}.items() if name not in state
        }

    def _raise_flags(self, flags: Iterable[Flag]) -> None:
        """Keep the flags of a fit in ``flags_``, and warn of each."""
        self.flags_ = list(flags)
        for flag in self.flags_:
            warn(flag)

    def _splitter(self, n_splits: int) -> Any:
        """The method's own splitter, which `OptunaSearch` takes for a number of folds; None if it has none."""
        return None

    def _groups(self, X: Any) -> Any:
        """Groups of samples that must stay together, if X shows them; for a search that is given none."""
        return None
