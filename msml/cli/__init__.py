"""The ``msml`` command. Its modules import nothing heavy until a command runs, so that help is quick."""

import functools
import gc
import io
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer

from .. import __version__
from .._errors import InputError
from ._console import say

_COMMANDS = {
    "demo": "._demo",
    "kd": "._kd",
    "hdx": "._hdx",
    "champ": "._champ",
    "tune": "._tune",
    "ppant train": "._ppant_train",
    "ppant detect": "._ppant_detect",
    "ppant search": "._ppant_search",
}


def _without_traceback(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
        except InputError as error:
            say(f"error: {error}", error=True)
            raise typer.Exit(1) from None
        except MemoryError:
            say("error: out of memory; narrow the ranges, or lower --jobs", error=True)
            raise typer.Exit(1) from None

    return guarded


def _print_version(asked: bool) -> None:
    if asked:
        say(f"msml {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Protein mass-spectrometry analyses: from an instrument export to tables and a report."""


def make_app() -> typer.Typer:
    """The Typer application with every command."""
    style: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None}
    app = typer.Typer(callback=_root, add_completion=False, pretty_exceptions_enable=False, **style)
    ppant = typer.Typer(help="Find and identify phosphopantetheine peptides in MS2 data.", **style)
    app.add_typer(ppant, name="ppant")
    for name, module in _COMMANDS.items():
        command = _without_traceback(import_module(module, __name__).command)
        (ppant if " " in name else app).command(name.split()[-1])(command)
    return app


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe cannot hold every character
    # The numerical libraries hold so many objects that frequent collections cost a tenth of a short command.
    gc.set_threshold(100_000)
    try:
        make_app()(prog_name="msml")
    finally:
        gc.freeze()
