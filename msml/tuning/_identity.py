"""What must be the same for stored trials to belong to a search."""

import inspect
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import optuna

from .. import __version__
from .._core.errors import InputError
from . import _identity_v1 as v1
from ._fingerprint import fingerprint, keeps_its_fit, setting_fingerprint
from ._folds import Fold, own_parts
from ._problem import Problem
from ._space import Dimension
from ._study import Plan

STUDY_VERSION = 2
_ATTRIBUTE = "msml"
_WITHOUT_EFFECT = ("steps", "transform_input", "n_jobs", "verbose", "memory")


class StudyChangedError(InputError):
    """The stored trials are those of another problem."""


@dataclass
class Identity:
    """A search's problem, as it is recorded in its studies and compared with what they hold."""

    plan: Plan
    problem: Problem
    folds: list[Fold]

    @cached_property
    def _settings(self) -> dict[str, Any]:
        settings = self.problem.estimator.get_params() | self.plan.fast_params
        return {
            name: value for name, value in settings.items() if name.split("__")[-1] not in _WITHOUT_EFFECT
        }

    @cached_property
    def _recorded(self) -> dict[str, str]:
        problem = self.problem
        settings = {f"setting {name}": _setting(value) for name, value in self._settings.items()}
        return settings | {
            "steps": fingerprint(type(problem.estimator), _steps(problem.estimator)),
            "fast_params": fingerprint(sorted(self.plan.fast_params)),
            "data": fingerprint(problem.X, problem.y, problem.groups, sorted(problem.fit_params.items())),
            "folds": fingerprint(self.folds),
            "ranges": fingerprint(
                sorted((key, _range(each)) for key, each in self.plan.space.dimensions.items())
            ),
            "score": fingerprint(problem.metrics.scorers, problem.metrics.chooser, problem.score_params),
        }

    def differences(self, stored: dict[str, Any]) -> list[str]:
        """In what the stored problem differs."""
        before, now, prefix = stored["identity"], self._recorded, "setting "
        changed = []
        if stored["format_version"] == 1:
            now, prefix = v1.identity(self._settings, self.plan, self.problem, self.folds), ""
            if not v1.has_same_steps(before, self._settings):
                changed.append("steps")
        changed += [key for key, value in now.items() if before.get(key, value) != value]
        if "steps" not in changed:
            new = [name for name in self._settings if prefix + name not in before]
            changed += [f"setting {name}" for name in new if not self._is_default(name)]
        return changed

    def _is_default(self, name: str) -> bool:
        """A parameter that its class has gained since the study began is no difference, unless it was set."""
        place, _, own_name = name.rpartition("__")
        owner = self._settings.get(place, self.problem.estimator)
        parameter = inspect.signature(type(owner)).parameters.get(own_name)
        if parameter is None:  # a step that is switched off
            return True
        former = getattr(owner, "_former_values", {}).get(own_name, parameter.default)
        return fingerprint(self._settings[name]) in (fingerprint(parameter.default), fingerprint(former))

    def claim(self, study: optuna.Study) -> None:
        """Record the problem in a new study, or refuse a study that was begun on another."""
        stored = stored_record(study)
        if stored is not None and (changed := self.differences(stored)):
            raise StudyChangedError(
                f"the study {study.study_name!r} was begun with other {', '.join(changed)}; "
                "choose another name, or delete it"
            )
        if stored is None or stored["format_version"] < STUDY_VERSION:
            record = {"format_version": STUDY_VERSION, "msml": begun_by(stored), "identity": self._recorded}
            study.set_user_attr(_ATTRIBUTE, record | {"former_values": self.problem.former_values})


def stored_record(study: optuna.Study) -> dict[str, Any] | None:
    """What the study holds of its problem; None if it is new."""
    stored = study.user_attrs.get(_ATTRIBUTE)
    if stored is None and not study.trials:
        return None
    if not isinstance(stored, dict) or stored.get("format_version") not in range(1, STUDY_VERSION + 1):
        raise InputError(
            f"the study {study.study_name!r} was made by another program or a later msml; choose another name"
        )
    return stored


def former_values(stored: dict[str, Any] | None, estimators: list[Any]) -> dict[str, dict[str, Any]]:
    """By class: for each parameter that a study does not know, the value that keeps the old predictions."""
    if stored is None:
        return {}
    known = {key.removeprefix("setting ").rpartition("__")[2] for key in stored["identity"]}
    values = dict(stored.get("former_values", {}))
    if begun_by(stored) != __version__:
        for part in own_parts(estimators):
            if absent := {name: value for name, value in part._former_values.items() if name not in known}:
                values[type(part).__name__] = values.get(type(part).__name__, {}) | absent
    return values


def former_defaults(stored: dict[str, Any] | None, estimator: Any) -> dict[str, Any]:
    """The settings that are left at a default which was another when the study began, with that default."""
    if stored is None or begun_by(stored) == __version__:
        return {}
    prefix, digest = ("", v1.fingerprint) if stored["format_version"] == 1 else ("setting ", _setting)
    settings, found = estimator.get_params(), {}
    for name, value in settings.items():
        place, _, own_name = name.rpartition("__")
        owner = settings.get(place, estimator)
        if own_name in (former := getattr(owner, "_former_defaults", {})):
            default = inspect.signature(type(owner)).parameters[own_name].default
            had_former = stored["identity"].get(prefix + name) == digest(former[own_name])
            if had_former and fingerprint(value) == fingerprint(default):
                found[name] = former[own_name]
    return found


def begun_by(stored: dict[str, Any] | None) -> str:
    """The version of msml that began a study. Format 1 did not record it, and only 0.1.0 wrote that."""
    return __version__ if stored is None else stored.get("msml", "0.1.0")


def _setting(value: Any) -> str:
    """An estimator within the estimator counts by its class; its parameters are settings of their own."""
    if hasattr(value, "get_params") and not isinstance(value, type) and not keeps_its_fit(value):
        return type(value).__name__
    return setting_fingerprint(value)


def _steps(estimator: Any) -> list[tuple[str, str]]:
    """The name and class of each estimator within this one, in order. A step that is switched off has none."""
    parts = {name: value for name, value in estimator.get_params().items() if hasattr(value, "get_params")}
    return [(name, type(value).__name__) for name, value in parts.items()]


def _range(dimension: Dimension) -> Any:
    if isinstance(dimension.options, list | tuple):
        return [setting_fingerprint(value) for value in dimension.options]
    # A scipy distribution, which Optuna may know only by its quantiles.
    if hasattr(dimension.options, "support"):
        shares = [dimension.decode(share) for share in (0.1, 0.5, 0.9)]
        return [sorted(vars(dimension.distribution).items()), shares]
    return sorted(vars(dimension.distribution).items())
