"""One analysis with its settings, run into one folder."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from .._core.flags import Flag, collect_flags
from .._core.origin import note_input, record_inputs
from ._script import SCRIPT, Record, Script, input_variable, single_text

if TYPE_CHECKING:
    from ..report import Report
    from ..report._folder import Summary

Settings = TypeVar("Settings")


@dataclass(frozen=True)
class Task(Generic[Settings]):
    """What a command does with a file, or with files that are pooled."""

    command: str
    analyse: Callable[[Sequence[Path], Settings, Script], Report]
    settings: Settings  # a frozen dataclass; the files that it names are checksummed like the inputs

    def run(self, paths: Sequence[Path]) -> tuple[Report, Record]:
        """The report, and the calls that made it."""
        settings, paths = with_absolute_paths(self.settings), list(paths)
        script = Script(**input_variable(paths))
        report = as_command(
            self.command, by_name(settings), paths, lambda: self.analyse(paths, settings, script)
        )
        return report, script.record()

    def run_into(self, folder: Path, paths: Sequence[Path], has_page: bool = True) -> tuple[Report, Saved]:
        report, record = self.run(paths)
        return report, save(
            report, folder, single_text(self.command, record, paths, has_page), record, has_page
        )


@dataclass(frozen=True)
class SecondStage(Generic[Settings]):
    """An analysis of what a batch has saved for its files, whose folders it gets by input."""

    analyse: Callable[[Mapping[Path, Path], Settings, Script], Report]
    settings: Settings


@dataclass(frozen=True)
class Saved:
    """A result in its folder."""

    summary: Summary
    remarks: list[Flag]  # on the folder, such as files that were moved aside


def as_command(
    command: str, settings: Mapping[str, Any], paths: Sequence[Path], analyse: Callable[[], Report]
) -> Report:
    """Make a report, and record in it the command's options, every file that was read and every flag."""
    with record_inputs() as inputs, collect_flags() as warned:
        for path in _files([*paths, *settings.values()]):
            note_input(path)
        report = analyse()
    analysis, provenance = report._analysis, report._provenance
    analysis.flags = list(dict.fromkeys(analysis.flags + warned))
    report._provenance = replace(
        provenance, made_by="command", command=command, settings=settings, inputs=inputs | provenance.inputs
    )
    return report


def save(
    report: Report, folder: Path, script: str, record: Record | None = None, has_page: bool = True
) -> Saved:
    """Write a command's report with its analysis.py."""
    from ..report._folder import write_analysis

    analysis = replace(report._analysis, files=report._analysis.files | {SCRIPT: script})
    with collect_flags() as remarks:
        summary = write_analysis(analysis, replace(report._provenance, script=record), folder, has_page)
    return Saved(summary, remarks)


def _files(values: Iterable[Any]) -> Iterable[Path]:
    for value in values:
        if isinstance(value, list | tuple):
            yield from _files(value)
        elif isinstance(value, Path):
            yield value


def with_absolute_paths(value: Any) -> Any:
    """Settings that hold in any working folder, since workers may have another."""
    if isinstance(value, Path):
        return value.absolute()
    if isinstance(value, list | tuple):
        return type(value)(map(with_absolute_paths, value))
    if is_dataclass(value) and not isinstance(value, type):
        changed = {field.name: with_absolute_paths(getattr(value, field.name)) for field in fields(value)}
        return replace(value, **changed)
    return value


def by_name(settings: Any) -> dict[str, Any]:
    """The settings as summary.json records them: those of a nested group stand beside the others."""
    named: dict[str, Any] = {}
    for field in fields(settings) if settings is not None else ():
        value = getattr(settings, field.name)
        named |= by_name(value) if is_dataclass(value) else {field.name: value}
    return named
