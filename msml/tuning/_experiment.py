"""Experiment files: a search described in TOML. docs/reference/tuning.md gives the format."""

import inspect
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from sklearn import config_context
from sklearn.pipeline import Pipeline

from .._core.checks import check_choice, check_number
from .._core.classifiers import sklearn_classifiers
from .._core.errors import InputError, StrPath, without_password
from .._core.files import make_folder, sqlite_uri
from .._core.origin import note_input, reader
from ..io._text import read_lines
from ._arguments import Arguments, at_key, table
from ._catalogue import ESTIMATORS, SCORES, SOURCES, SPLITTERS
from ._identity import StudyChangedError
from ._search import OptunaSearch
from ._sources import Source

FORMAT_VERSION = 2
_SECTIONS = ("format_version", "name", "data", "pipeline", "space", "fast", "splitter", "search")
_SEARCH_KEYS = ("sampler", "n_trials", "pruner", "score", "n_outer", "batch_size", "random_state", "storage")
_FIT_KEYS = ("groups", "real", "proteins")  # what a source may give for the last step's fit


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
        The files that the data were read from, and those that the settings name.
    """

    search: OptunaSearch
    X: Any
    y: Any
    groups: Any
    fit_params: dict[str, Any]
    source: str
    inputs: list[Path]

    def run(self, folder: StrPath | None = None) -> OptunaSearch:
        """Fit the search.

        Parameters
        ----------
        folder : str or path, optional
            Where to keep the study if the search has no ``storage``, so that it can be resumed.

        Returns
        -------
        OptunaSearch
            The experiment's ``search``.
        """
        search = self.search
        if folder is not None and not search.storage:
            make_folder(Path(folder))
            name = re.sub(r"[^\w-]", "_", search.study_name)[:100]
            search.set_params(storage=sqlite_uri(Path(folder, f"{name}.study.db")))
        try:
            with config_context(enable_metadata_routing=False):  # fit_params name their step
                return search.fit(self.X, self.y, self.groups, **self.fit_params)
        except StudyChangedError as error:
            raise StudyChangedError(
                f"{error.cause} (it is in {without_password(str(search.storage))})"
            ) from None


@reader
def read_experiment(path: StrPath) -> Experiment:
    """Read an experiment file and its data, as ``msml tune`` does. The file can run no code.

    Parameters
    ----------
    path : path
        A TOML file. The paths in it count from its folder.

    Returns
    -------
    Experiment
        Its ``search`` is an `OptunaSearch` that is not yet fitted, and its ``run()`` fits that to the file's data.
    """
    text = "".join(read_lines(path))
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write Windows paths with / or in single quotes" if "\\" in text else ""
        raise InputError(f"this is not valid TOML: {error}{hint}", path) from None
    try:
        return _Reader(document, Path(path)).experiment()
    except InputError as error:
        if error.path:
            raise
        raise InputError(error.cause, path) from None


class _Entry(NamedTuple):
    """A line of [space] or [fast]."""

    key: str  # as in the file
    name: str  # as in the Pipeline
    value: Any
    parameter: inspect.Parameter | None  # None where whole steps are listed


class _Reader:
    def __init__(self, document: dict[str, Any], path: Path) -> None:
        self.document, self.path = table(document, "", _SECTIONS), path
        version = document.get("format_version", 1)
        if version not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"format_version is {version!r}, but this msml reads {FORMAT_VERSION}; upgrade msml"
            )
        self.arguments = Arguments(path.parent, version)
        self.data = table(document.get("data"), "data")
        check_choice("data.source", self.data.get("source"), SOURCES)
        self.source: Source = SOURCES[self.data["source"]]
        self.pipeline = self._pipeline(document.get("pipeline"))

    def experiment(self) -> Experiment:
        search = self._search()
        loaded = self.arguments.call(self.source.load, self.data, "data", ["source"])
        groups = loaded.get("groups")
        if groups is not None and "Group" not in type(search.cv).__name__:
            raise InputError(
                "splitter.name: spectra of one peptide must stay together; choose one with Group in its name"
            )
        last = self.pipeline.steps[-1][0]
        fit_params = {f"{last}__{name}": loaded[name] for name in _FIT_KEYS if name in loaded}
        inputs = list(dict.fromkeys(self.arguments.files))
        for path in inputs:  # some, such as a scorer, are read only when the search runs
            note_input(path)
        return Experiment(
            search, loaded["X"], loaded.get("y"), groups, fit_params, self.data["source"], inputs
        )

    def _search(self) -> OptunaSearch:
        splitter = {"name": self.source.splitter} | table(self.document.get("splitter", {}), "splitter")
        check_choice("splitter.name", splitter["name"], SPLITTERS)
        settings = table(self.document.get("search", {}), "search", _SEARCH_KEYS)
        if settings.get("storage", "none") != "none":
            settings["storage"] = self.arguments.storage(settings["storage"])
        scoring = _scoring(settings.pop("score", "default"))
        spaces = self.document.get("space")
        fast = self._entries(self.document.get("fast", {}), "fast")
        parameters = inspect.signature(OptunaSearch).parameters
        search = OptunaSearch(
            self.pipeline,
            [self._space(each) for each in spaces] if isinstance(spaces, list) else self._space(spaces),
            cv=self.arguments.call(SPLITTERS[splitter["name"]], splitter, "splitter", ["name"]),
            scoring=scoring,
            fast_params={entry.name: self._value(entry, entry.value) for entry in fast},
            study_name=str(self.document.get("name", self.path.stem)),
            **{name: self.arguments.value(value, parameters[name]) for name, value in settings.items()},
        )
        with at_key("search"):
            search._plan()
        return search

    def _pipeline(self, steps: Any) -> Pipeline:
        if not isinstance(steps, list) or not steps:
            raise InputError(
                "the file needs at least one [[pipeline]] table, with two brackets, that names an estimator"
            )
        built = [self._estimator(step, f"pipeline[{number}]") for number, step in enumerate(steps, 1)]
        names = [str(step.get("name", step["estimator"])) for step in steps]
        if len(set(names)) < len(names) or any("__" in name for name in names):
            raise InputError("each pipeline step needs a name of its own, without two underscores in a row")
        if not hasattr(built[-1], "score") or not all(hasattr(step, "transform") for step in built[:-1]):
            order = ", ".join(self.source.estimators)
            raise InputError(f"the pipeline must run in the order {order} and end in a fit")
        return Pipeline(list(zip(names, built, strict=True)))

    def _estimator(self, given: Any, key: str) -> Any:
        name = table(given, key).get("estimator", "")
        holder = self.source.classifier_holder
        if holder and isinstance(name, str) and name not in ESTIMATORS and name in sklearn_classifiers():
            return self._held_classifier(given, key, ESTIMATORS[holder])
        check_choice(f"{key}.estimator", name, ESTIMATORS)
        check_choice(f"with this data.source, {key}.estimator", name, self.source.estimators)
        return self.arguments.call(ESTIMATORS[name], given, key, ("estimator", "name"))

    def _held_classifier(self, given: dict[str, Any], key: str, holder: type) -> Any:
        """A classifier of scikit-learn within the method's own, which takes the keys that it lacks."""
        inner = inspect.signature(sklearn_classifiers()[given["estimator"]]).parameters
        outer = inspect.signature(holder).parameters
        for_holder = {name: value for name, value in given.items() if name in outer and name not in inner}
        others = {name: value for name, value in given.items() if name not in for_holder and name != "name"}
        return self.arguments.call(holder, for_holder | {"classifier": others}, key)

    def _entries(self, given: Any, key: str) -> Iterator[_Entry]:
        """The lines STEP.PARAMETER, quoted or not."""
        for dotted, entries in table(given, key).items():
            step, _, rest = dotted.partition(".")
            table({step: None}, key, self.pipeline.named_steps)
            if not rest and isinstance(entries, list) and key == "space":
                yield _Entry(f"{key}.{step}", step, entries, None)
                continue
            parameters = _parameters(self.pipeline[step])
            for name, value in table(
                {rest: entries} if rest else entries, f"{key}.{step}", parameters
            ).items():
                full_name, parameter = parameters[name]
                yield _Entry(f"{key}.{step}.{name}", f"{step}__{full_name}", value, parameter)

    def _value(self, entry: _Entry, value: Any) -> Any:
        if entry.parameter is None:
            return self._estimator(value, entry.key)
        with at_key(entry.key):
            return self.arguments.value(value, entry.parameter)

    def _space(self, given: Any) -> dict[str, Any]:
        space: dict[str, Any] = {}
        for entry in self._entries(given, "space"):
            if entry.parameter and entry.parameter.name == "fdr":
                raise InputError(
                    f"{entry.key} cannot be searched: the loosest rate always accepts the most matches"
                )
            if isinstance(entry.value, list) and entry.value:
                space[entry.name] = [self._value(entry, each) for each in entry.value]
            elif isinstance(entry.value, dict) and entry.parameter:
                space[entry.name] = _range(entry.value, entry.key, entry.parameter)
            else:
                raise InputError(
                    f"{entry.key} must be a list of values, or {{ low = …, high = … }}, not {entry.value!r}"
                )
        if not space:
            raise InputError("[space] names no setting to search")
        return space


def _parameters(step: Any) -> dict[str, tuple[str, inspect.Parameter]]:
    """By key, each parameter's name within the step. Those of a classifier that it holds go before its own."""
    found = {name: (name, parameter) for name, parameter in inspect.signature(type(step)).parameters.items()}
    if getattr(step, "classifier", None) is not None:
        for name, parameter in inspect.signature(type(step.classifier)).parameters.items():
            found[name] = f"classifier__{name}", parameter
    return found


def _range(given: dict[str, Any], key: str, parameter: inspect.Parameter) -> BaseDistribution:
    bounds = table(given, key, ("low", "high", "log", "step"))
    for end in ("low", "high"):
        check_number(f"{key}.{end}", bounds.get(end))
    if parameter.annotation is parameter.empty:  # scikit-learn's
        is_whole = not any(
            isinstance(each, float) for each in (parameter.default, bounds["low"], bounds["high"])
        )
    else:
        is_whole = "int" in str(parameter.annotation) and "float" not in str(parameter.annotation)
    with at_key(key):
        return IntDistribution(**bounds) if is_whole else FloatDistribution(**bounds)


def _scoring(score: Any) -> Any:
    """One score, or a list of which the first chooses."""
    names = score if isinstance(score, list) and score else [score]
    for name in names:
        check_choice("search.score", name, SCORES)
    scorers = {name: None if name == "default" else name for name in names}
    return scorers if len(scorers) > 1 else scorers[names[0]]
