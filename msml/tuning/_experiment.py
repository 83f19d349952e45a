"""Experiment files: a search described in TOML. docs/tuning.md gives the format."""

import inspect
import tomllib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optuna.distributions import FloatDistribution, IntDistribution
from sklearn.pipeline import Pipeline

from .._core.checks import check_choice, check_number
from .._core.errors import InputError, StrPath, choices_text
from ..io._text import read_lines
from ._catalogue import ESTIMATORS, FILE_KEYS, SCORES, SOURCES, SPLITTERS
from ._search import OptunaSearch
from ._sources import Source

FORMAT_VERSION = 1
_SECTIONS = ("format_version", "name", "data", "pipeline", "space", "fast", "splitter", "search")
_SEARCH_KEYS = ("sampler", "n_trials", "pruner", "score", "n_outer", "batch_size", "random_state", "storage")


@dataclass
class Experiment:
    """A search that is ready to run, and its data.

    Attributes
    ----------
    search : OptunaSearch
    X, y, groups, fit_params
        What `run` passes to ``search.fit``.
    source : str
        The file's ``data.source``.
    inputs : list of Path
        The files that the data were read from.
    """

    search: OptunaSearch
    X: Any
    y: Any
    groups: Any
    fit_params: dict[str, Any]
    source: str
    inputs: list[Path]

    def run(self) -> OptunaSearch:
        """Fit the search and return it."""
        return self.search.fit(self.X, self.y, self.groups, **self.fit_params)


def read_experiment(path: StrPath) -> Experiment:
    """Read an experiment file and its data; paths in it count from its folder. It can run no code."""
    try:
        document = tomllib.loads("".join(read_lines(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write Windows paths with / or in single quotes" * any(
            w in str(error) for w in ("scape", "hex")
        )
        raise InputError(f"this is not valid TOML: {error}{hint}", path) from None
    try:
        return _experiment(document, Path(path))
    except InputError as error:
        raise error if error.path else InputError(error.cause, path) from None


@contextmanager
def _at(key: str) -> Iterator[None]:
    """Name the key in what goes wrong with its values."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError) and error.path:
            raise
        raise InputError(f"{key}: {error}") from None


def _table(value: Any, key: str, allowed: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"[{key}] is missing" if value is None else f"{key} must be a table, not {value!r}")
    for name in value:
        if allowed is not None and name not in allowed:
            raise InputError(f"unknown key {f'{key}.{name}'.lstrip('.')}; {choices_text(name, allowed)}")
    return dict(value)


def _value(value: Any, parameter: inspect.Parameter) -> Any:
    """TOML has no null, so "none" stands for it where a parameter takes one."""
    if parameter.annotation in (bool, "bool", parameter.empty) and isinstance(parameter.default, bool):
        if not isinstance(value, bool):  # the text "false" would count as true
            raise InputError(f"{parameter.name} must be true or false, without quotes, not {value!r}")
        return value
    takes_none = parameter.default is None or "None" in str(parameter.annotation)
    return None if takes_none and isinstance(value, str) and value.lower() == "none" else value


def _call(function: Callable[..., Any], given: dict[str, Any], key: str, own_keys: Collection[str]) -> Any:
    """Call a function of the catalogue with a table's keys; whatever is random gets a seed."""
    parameters = inspect.signature(function).parameters
    given = {k: v for k, v in _table(given, key, [*own_keys, *parameters]).items() if k not in own_keys}
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given:
            raise InputError(f"{key}.{name} is missing")
    defaults = {"shuffle": True} | ({"random_state": 0} if given.get("shuffle", True) else {})
    arguments = {name: value for name, value in defaults.items() if name in parameters}
    with _at(key):
        return function(
            **arguments | {name: _value(value, parameters[name]) for name, value in given.items()}
        )


def _estimator(given: Any, key: str, source: Source) -> Any:
    name = _table(given, key).get("estimator", "")
    check_choice(f"{key}.estimator", name, ESTIMATORS)
    check_choice(f"with this data.source, {key}.estimator", name, source.estimators)
    return _call(ESTIMATORS[name], given, key, ("estimator", "name"))


def _pipeline(steps: Any, source: Source) -> Pipeline:
    if not isinstance(steps, list) or not steps:
        raise InputError(
            "the file needs at least one [[pipeline]] table, with two brackets, that names an estimator"
        )
    built = [_estimator(step, f"pipeline[{number}]", source) for number, step in enumerate(steps, 1)]
    names = [str(step.get("name", step["estimator"])) for step in steps]
    if len(set(names)) < len(names) or any("__" in name for name in names):
        raise InputError("each pipeline step needs a name of its own, without two underscores in a row")
    if not hasattr(built[-1], "score") or not all(hasattr(step, "transform") for step in built[:-1]):
        raise InputError(
            f"the pipeline must run in the order {', '.join(source.estimators)} and end in a fit"
        )
    return Pipeline(list(zip(names, built, strict=True)))


def _by_parameter(given: Any, key: str, pipeline: Pipeline) -> Iterator[tuple[str, str, Any, Any]]:
    """The entries STEP.PARAMETER, quoted or not: key, name in the Pipeline, value and parameter."""
    for dotted, entries in _table(given, key).items():
        step, _, rest = dotted.partition(".")
        _table({step: None}, key, pipeline.named_steps)
        if not rest and isinstance(entries, list) and key == "space":
            yield f"{key}.{step}", step, entries, None
            continue
        parameters = inspect.signature(type(pipeline[step])).parameters
        for name, value in _table({rest: entries} if rest else entries, f"{key}.{step}", parameters).items():
            yield f"{key}.{step}.{name}", f"{step}__{name}", value, parameters[name]


def _space(given: Any, pipeline: Pipeline, source: Source) -> dict[str, Any]:
    space: dict[str, Any] = {}
    for key, name, value, parameter in _by_parameter(given, "space", pipeline):
        if parameter is not None and parameter.name == "fdr":
            raise InputError(f"{key} cannot be searched: the loosest rate always accepts the most matches")
        if parameter is None:
            space[name] = [
                _estimator(each, f"{key}[{number}]", source) for number, each in enumerate(value, 1)
            ]
        elif isinstance(value, list) and value:
            space[name] = [_value(each, parameter) for each in value]
        elif isinstance(value, dict):
            bounds = _table(value, key, ("low", "high", "log", "step"))
            for end in ("low", "high"):
                check_number(f"{key}.{end}", bounds.get(end))
            whole = "int" in str(parameter.annotation) and "float" not in str(parameter.annotation)
            with _at(key):
                space[name] = (IntDistribution if whole else FloatDistribution)(**bounds)
        else:
            raise InputError(f"{key} must be a list of values, or {{ low = …, high = … }}, not {value!r}")
    if not space:
        raise InputError("[space] names no setting to search")
    return space


def _files(data: dict[str, Any], folder: Path) -> list[Path]:
    """Turn the names of files in ``data`` into paths, and list them."""
    found: list[Path] = []
    for key in (key for key in FILE_KEYS if key in data):
        names = data[key] if key == "path" and isinstance(data[key], list) else [data[key]]
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"data.{key} must be the name of a file, not {data[key]!r}")
        paths = [folder / name.replace("\\", "/") for name in names]
        data[key] = paths if key == "path" else paths[0]
        found += paths
    return found


def _experiment(document: dict[str, Any], path: Path) -> Experiment:
    _table(document, "", _SECTIONS)
    if (version := document.get("format_version", 1)) != FORMAT_VERSION:
        raise InputError(f"format_version is {version!r}, but this msml reads {FORMAT_VERSION}; upgrade msml")
    data = _table(document.get("data"), "data")
    check_choice("data.source", data.get("source"), SOURCES)
    source = SOURCES[data["source"]]
    pipeline = _pipeline(document.get("pipeline"), source)
    splitter = {"name": source.splitter} | _table(document.get("splitter", {}), "splitter")
    check_choice("splitter.name", splitter["name"], SPLITTERS)
    settings = _table(document.get("search", {}), "search", _SEARCH_KEYS)
    check_choice("search.score", score := settings.pop("score", "default"), SCORES)
    if not isinstance(settings.get("storage", ""), str):
        raise InputError('search.storage must be an address, such as "sqlite:///study.db"')
    fast = _by_parameter(document.get("fast", {}), "fast", pipeline)
    parameters = inspect.signature(OptunaSearch).parameters
    search = OptunaSearch(
        pipeline,
        _space(document.get("space"), pipeline, source),
        cv=_call(SPLITTERS[splitter["name"]], splitter, "splitter", ["name"]),
        scoring=None if score == "default" else score,
        fast_params={name: _value(value, parameter) for _, name, value, parameter in fast},
        study_name=str(document.get("name", path.stem)),
        **{name: _value(value, parameters[name]) for name, value in settings.items()},
    )
    with _at("search"):
        search._plan(storage=None)

    inputs = _files(data, path.parent)
    loaded = _call(source.load, data, "data", ["source"])
    last = pipeline.steps[-1][0]
    fit_params = {
        f"{last}__{name}": loaded[name] for name in ("groups", "real", "proteins") if name in loaded
    }
    groups = loaded.get("groups")
    if groups is not None and "Group" not in splitter["name"]:
        raise InputError(
            "splitter.name: spectra of one peptide must stay together; choose one with Group in its name"
        )
    return Experiment(search, loaded["X"], loaded.get("y"), groups, fit_params, data["source"], inputs)
