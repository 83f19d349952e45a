"""Turn the tables of an experiment file into checked arguments."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._core.checks import check_choice
from .._core.classifiers import sklearn_classifiers
from .._core.errors import InputError, choices_text
from .._core.files import sqlite_uri
from .._core.flags import note, warn
from ._option_text import from_option_text


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Name the key in what goes wrong with its values."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError) and error.path:
            raise
        raise InputError(f"{key}: {error}") from None


def table(value: Any, key: str, allowed: Collection[str] | None = None) -> dict[str, Any]:
    """A copy of the table at this key, which may hold only the ``allowed`` keys."""
    if value is None:
        raise InputError(f"[{key}] is missing")
    if not isinstance(value, dict):
        raise InputError(f"{key} must be a table, not {value!r}")
    for name in value:
        if allowed is not None and name not in allowed:
            place = f"{key}.{name}" if key else name
            raise InputError(f"unknown key {place}; {choices_text(name, allowed)}")
    return dict(value)


@dataclass
class Arguments:
    """Reads the values of one experiment file, and keeps the files that they name."""

    folder: Path
    format_version: int
    files: list[Path] = field(default_factory=list)

    def call(self, function: Callable[..., Any], given: Any, key: str, own_keys: Collection[str] = ()) -> Any:
        """Call a function of the catalogue with a table's keys; whatever is random gets a seed."""
        parameters = inspect.signature(function).parameters
        values = table(given, key, [*own_keys, *parameters])
        values = {name: value for name, value in values.items() if name not in own_keys}
        for name, parameter in parameters.items():
            is_required = parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
            if is_required and name not in values:
                raise InputError(f"{key}.{name} is missing")
        defaults: dict[str, Any] = {"shuffle": True}
        if values.get("shuffle", True):
            defaults["random_state"] = 0
        arguments = {name: value for name, value in defaults.items() if name in parameters}
        with at_key(key):
            arguments |= {name: self.value(value, parameters[name]) for name, value in values.items()}
            return function(**arguments)

    def value(self, value: Any, parameter: inspect.Parameter) -> Any:
        """A value as its parameter takes it. TOML has no null, so "none" stands for it."""
        annotation = str(parameter.annotation)
        if parameter.annotation in (bool, "bool", parameter.empty) and isinstance(parameter.default, bool):
            value = {"yes": True, "no": False}.get(value, value) if isinstance(value, str) else value
            if not isinstance(value, bool):  # the text "false" would count as true
                raise InputError(f"{parameter.name} must be true or false, without quotes, not {value!r}")
            return value
        takes_none = parameter.default is None or "None" in annotation
        if takes_none and isinstance(value, str) and value.lower() == "none":
            return None
        if annotation.startswith("list[") and "Path" in annotation:
            return [
                self._file(name, parameter)
                for name in (value if isinstance(value, list) and value else [value])
            ]
        if "Path" in annotation:
            return self._file(value, parameter)
        if parameter.name == "classifier":
            return self.classifier({"estimator": value} if isinstance(value, str) else value, parameter.name)
        return from_option_text(value, parameter) if isinstance(value, str) else value

    def classifier(self, given: Any, key: str) -> Any:
        """One of scikit-learn's, from a table with its name and parameters."""
        name = table(given, key).get("estimator", "")
        check_choice(f"{key}.estimator", name, sklearn_classifiers())
        return self.call(sklearn_classifiers()[name], given, key, ["estimator"])

    def _file(self, name: Any, parameter: inspect.Parameter) -> Path:
        if not isinstance(name, str):
            raise InputError(f"{parameter.name} must be the name of a file, not {name!r}")
        path = self._beside(name, may_be_in_working_folder=parameter.name == "scorer")
        self.files.append(path)
        return path

    def storage(self, address: Any) -> str:
        """The address of a study's storage, in which the path of a SQLite file counts from the folder too."""
        if not isinstance(address, str):
            raise InputError('search.storage must be an address, such as "sqlite:///study.db"')
        name = address.removeprefix("sqlite:///")
        if name == address or name == ":memory:" or "?" in name or Path(name).is_absolute():
            return address
        return sqlite_uri(self._beside(name, may_be_in_working_folder=True))

    def _beside(self, name: str, may_be_in_working_folder: bool) -> Path:
        """In format 1, the paths of the scorer and the storage counted from the working folder."""
        written = Path(name.replace("\\", "/"))
        path = self.folder / written
        if self.format_version == 1 and may_be_in_working_folder and not path.exists() and written.exists():
            text = f"{name} is not beside the experiment file, so the one in the working folder was used."
            warn(note("tuning.working_folder", text))
            return written
        return path
