"""analysis.py. A command makes each public call through a `Script`, which runs it and writes it down."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ._source import Code, Source, import_lines, string

if TYPE_CHECKING:
    from ..report import Report

Result = TypeVar("Result")
Record = dict[str, Any]  # the imports and steps of a script, as summary.json holds them

SCRIPT = "analysis.py"
_LONGEST_CHAIN = 100  # characters of a line that both makes an estimator and fits it


class Script:
    """The calls of one analysis.

    An argument may be a literal, a path, a new estimator or splitter, or the result of an earlier call. A keyword
    that has its default value is not written.
    """

    def __init__(self, **given: Any) -> None:
        """``given`` are the variables that are set before the first step."""
        self._source = Source()
        self._steps: list[str] = []
        for name, value in given.items():
            self._source.bind(value, name)

    def call(self, names: str, function: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Result:
        """``names = function(...)``, for a public function or a method of an earlier result.

        The names may be several, as "X, y", or none.
        """
        code = self._source.call(function, args, kwargs)
        return self._assign(names, code, function(*args, **kwargs))

    def let(self, name: str, value: Result) -> Result:
        """``name = value``, to give a name to an estimator or to a long literal."""
        return self._assign(name, self._source.value(value), value)

    def fit(self, name: str, estimator: Result, /, *args: Any, **kwargs: Any) -> Result:
        """``name = estimator.fit(...)``."""
        fit = estimator.fit  # type: ignore[attr-defined]
        if len(self._source.call(fit, args, kwargs).after(f"{name} = ").one_line()) <= _LONGEST_CHAIN:
            return self.call(name, fit, *args, **kwargs)
        self.let(name, estimator)
        return self.call("", fit, *args, **kwargs)

    def attribute(self, owner: Any, name: str) -> Any:
        """``owner.name``, of an earlier result, for use as an argument."""
        value = getattr(owner, name)
        self._source.bind(value, f"{self._source.value(owner).text()}.{name}")
        return value

    def output_folder(self, path: Path) -> Path:
        """The command's --out, which the script has as ``folder``, for use as an argument."""
        self._source.bind(path, "folder")
        return path

    def report(self, estimator: Any, /, *args: Any, **kwargs: Any) -> Report:
        """``report = make_report(...)``, the last step. Options that are None are not passed."""
        from ..report import make_report

        given = {name: value for name, value in kwargs.items() if value is not None}
        return self.call("report", make_report, estimator, *args, **given)

    def record(self) -> Record:
        return {"imports": sorted(map(list, self._source.imports)), "steps": self._steps}

    def _assign(self, names: str, code: Code, result: Result) -> Result:
        self._steps.append((code.after(f"{names} = ") if names else code).text())
        if "," in names:
            for name, value in zip(names.split(", "), result, strict=True):  # type: ignore[call-overload]
                self._source.bind(value, name)
        elif names:
            self._source.bind(result, names)
        return result


def input_variable(paths: Sequence[Path]) -> dict[str, Any]:
    """The variable that holds a command's files."""
    return {"path": paths[0]} if len(paths) == 1 else {"paths": paths}


def single_text(command: str, record: Record, paths: Sequence[Path], has_page: bool) -> str:
    """The script of one analysis."""
    inputs = [
        Source().value(value).after(f"{name} = ").text() for name, value in input_variable(paths).items()
    ]
    steps = [*record["steps"], f"report.save(folder{_save_options(has_page)})"]
    return _text(command, [record], [*inputs, "", *steps])


def batch_text(
    command: str, files: Mapping[Path, tuple[str, Record]], overview: Record | None, has_page: bool
) -> str:
    """The script of a batch. ``files`` has the name of each input's folder, and the calls that were made for it."""
    by_steps: dict[tuple[str, ...], dict[str, Path]] = {}
    for path, (name, record) in files.items():
        by_steps.setdefault(tuple(record["steps"]), {})[name] = path
    options = _save_options(has_page)
    lines = ["folders = {}"]
    for steps, paths in by_steps.items():  # there is one loop, unless the files are of different kinds
        body = [*steps, f"folders[path] = report.save(folder / name{options})"]
        lines += ["", Source().value(paths).after("files = ").text(), "for name, path in files.items():"]
        lines.append(textwrap.indent("\n".join(body), "    "))
    lines += ["", *(overview["steps"] if overview else [])]
    lines.append(f"make_batch_report(folders{', report' if overview else ''}).save(folder{options})")
    records = [record for _, record in files.values()] + ([overview] if overview else [])
    return _text(command, [*records, {"imports": [("msml.report", "make_batch_report")]}], lines)


def demo_text(names: Sequence[str]) -> str:
    """The script of the demo, which runs the script of each of its analyses."""
    lines = [
        "",
        Source().value(list(names)).after("names = ").text(),
        "for name in names:",
        f'    run([sys.executable, Path(__file__).parent / name / "{SCRIPT}", folder / name], check=True)',
    ]
    return _text("demo", [{"imports": [("subprocess", "run")]}], lines)


def _save_options(has_page: bool) -> str:
    return "" if has_page else ", tables_only=True"


def _text(command: str, records: Sequence[Record], lines: Sequence[str]) -> str:
    imports = {("pathlib", "Path")} | {(module, name) for each in records for module, name in each["imports"]}
    default = string(f"msml-{command.replace(' ', '-')}-repeated")
    head = [
        f'"""Repeat this run of msml {command}: python {SCRIPT} FOLDER"""',
        "",
        "import sys",
        *import_lines(imports),
        "",
        f"folder = Path(sys.argv[1] if len(sys.argv) > 1 else {default})",
    ]
    return "\n".join([*head, *lines]) + "\n"
