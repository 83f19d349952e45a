"""The options that all commands share, and dataclasses as groups of options.

A command takes its settings as a frozen dataclass, whose fields are written like Typer's parameters::

    @dataclass(frozen=True)
    class Settings:
        sites: Annotated[int, Option(help="Number of specific sites.")] = 1

    def command(files: list[Path], *, settings: Settings, out: Out = Path("msml-kd"), options: BatchOptions):
        run(Task("kd", analyse, settings), files, out, options)
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

Out = Annotated[Path, Option("--out", help="Folder for the tables, summary.json, report.html and figures.")]
Scans = Annotated[
    str | None,
    Option(
        help="The function, experiment or scan filter to sum, as 2 or sid=50.00; by default the main one."
    ),
]


@dataclass(frozen=True)
class TableOptions:
    """Where a command finds its data in a table. The fields are parameters of every table reader."""

    sheet: Annotated[str | None, Option(help="The workbook's sheet, by name or number.")] = None
    columns: Annotated[
        str | None,
        Option(help="Which column is which: ROLE=NAME,ROLE=NUMBER,... or, without a header, ROLE,ROLE,..."),
    ] = None


@dataclass(frozen=True)
class RunOptions:
    """How to run. None of these changes a result."""

    track: Annotated[
        bool, Option("--track", help="Log the run with MLflow, to MLFLOW_TRACKING_URI or else ./mlflow.db.")
    ] = False
    report: Annotated[
        bool, Option(help="Write report.html and the figures. Without them a batch is much quicker.")
    ] = True
    jobs: Annotated[int, Option(help="Processes to use; -1 for every core.")] = 1
    scheduler: Annotated[
        str | None, Option(help="Address of a Dask scheduler to run on, in place of --jobs.")
    ] = None


@dataclass(frozen=True)
class BatchOptions(RunOptions):
    """How to run a command that may make a batch."""

    force: Annotated[bool, Option("--force", help="In a batch, redo the files that are finished too.")] = (
        False
    )


def with_flat_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: each field of a dataclass among its parameters is a parameter."""

    def flat(**values: Any) -> None:
        _call(command, values)

    vars(flat)["__signature__"] = inspect.Signature(list(_flat_parameters(command)))
    flat.__doc__ = command.__doc__
    return flat


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function, eval_str=True).parameters.values())


def _flat_parameters(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in _parameters(function):
        if _is_group(parameter):
            yield from _flat_parameters(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    """Call a command, or make a group of options, from the values of all options."""
    arguments = {
        parameter.name: _call(parameter.annotation, values)
        if _is_group(parameter)
        else values[parameter.name]
        for parameter in _parameters(function)
    }
    return function(**arguments)


def _is_group(parameter: inspect.Parameter) -> bool:
    return is_dataclass(parameter.annotation)
