"""One analysis with its settings, run into one folder."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from .._core.flags import collect_flags

if TYPE_CHECKING:
    from ..report._analysis import Analysis
    from ..report._folder import Summary

Settings = TypeVar("Settings")


@dataclass(frozen=True)
class Task(Generic[Settings]):
    """What a command does with a file, or with files that are pooled."""

    command: str
    analyse: Callable[[Sequence[Path], Settings], Analysis]
    settings: Settings  # a frozen dataclass; the files that it names are checksummed like the inputs

    def run_into(self, folder: Path, paths: Sequence[Path], report: bool = True) -> tuple[Analysis, Summary]:
        settings = with_absolute_paths(self.settings)
        return analyse_into(
            folder,
            self.command,
            lambda: self.analyse(list(paths), settings),
            paths,
            by_name(settings),
            report,
        )


@dataclass(frozen=True)
class Overview(Generic[Settings]):
    """What a batch makes of its finished files: ``combine`` gets their folders by input, and the settings."""

    combine: Callable[[Mapping[Path, Path], Settings], Analysis]
    settings: Settings
    is_second_stage: bool = False  # it finds what no folder holds, so that one file is a batch too


def analyse_into(
    folder: Path,
    command: str,
    analyse: Callable[[], Analysis],
    paths: Sequence[Path] = (),
    settings: Mapping[str, Any] | None = None,
    report: bool = True,
) -> tuple[Analysis, Summary]:
    """Run one analysis and write its folder, with every flag that it warned of."""
    from ..report._folder import write_analysis

    with collect_flags() as warned:
        analysis = analyse()
    analysis.flags = list(dict.fromkeys(warned + analysis.flags))
    return analysis, write_analysis(analysis, folder, command, settings or {}, paths, report)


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
