"""``msml fetch``."""

from pathlib import Path
from typing import Annotated

import typer

from .._core.flags import collect_flags
from ._console import say


def command(
    names: Annotated[
        list[str] | None, typer.Argument(help="Files or folders, as native/ADH.txt or hdx; by default all.")
    ] = None,
    *,
    to: Annotated[
        Path | None,
        typer.Option(help="The folder to fill; by default MSML_REFERENCE_DATA, or else your cache."),
    ] = None,
    only_list: Annotated[
        bool, typer.Option("--list", help="Print each file's size, licence and credit, and download nothing.")
    ] = False,
    base_url: Annotated[str | None, typer.Option(help="A mirror to use in place of GitHub.")] = None,
) -> None:
    """Download the real public files that the tutorials, tests and experiments use."""
    from ..datasets import fetch_reference_data, list_reference_data

    if only_list:
        for name, file in list_reference_data().iterrows():
            if name.startswith(tuple(names or [""])):
                say(f"{name}  {file['bytes'] / 1000:,.1f} kB\n  {file['credit']}. Licence: {file['licence']}")
        return
    for name in names or [""]:
        with collect_flags() as notes:
            fetched = fetch_reference_data(name, data_home=to, base_url=base_url)
        say(fetched.DESCR)
        for flag in notes:
            say(f"note: {flag}", error=True)
        say(f"Ready: {fetched.path}")
