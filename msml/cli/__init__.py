"""The ``msml`` command. Its modules import nothing heavy until a command runs, so that help is quick."""

import functools
import gc
import io
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from .. import __version__
from .._core.errors import InputError
from .._core.registry import METHODS
from . import _demo, _fetch, _tune
from ._console import say
from ._options import with_flat_options


def _for_typer(command: Callable[..., None]) -> Callable[..., None]:
    """The command with flat options, and with a message in place of a traceback for bad input."""
    flat = with_flat_options(command)

    @functools.wraps(flat)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            flat(*args, **kwargs)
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
    app.command("demo")(_for_typer(_demo.command))
    for method in METHODS:
        module = method.commands()
        # Commands named "ppant train" and so on make a group, whose help is the module's docstring.
        groups = {name.split()[0] for name in module.COMMANDS if " " in name}
        parents = {"": app} | {group: typer.Typer(help=module.__doc__, **style) for group in groups}
        for name, command in module.COMMANDS.items():
            group, _, own_name = name.rpartition(" ")
            parents[group].command(own_name)(_for_typer(command))
        for group in sorted(groups):
            app.add_typer(parents[group], name=group)
    app.command("tune")(_for_typer(_tune.command))
    app.command("fetch")(_for_typer(_fetch.command))
    return app


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for the help, which does not go through `say`
    # The numerical libraries hold so many objects that frequent collections cost a tenth of a short command.
    gc.set_threshold(100_000)
    try:
        make_app()(prog_name="msml")
    finally:
        gc.freeze()
