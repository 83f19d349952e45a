"""The literature that the Methods paragraphs cite. Each method lists its own in a references.toml."""

import tomllib
from functools import cache
from pathlib import Path

from .. import __version__

MSML = f"msml {__version__}"


@cache
def _by_citation() -> dict[str, str]:
    listed: dict[str, str] = {}
    for path in Path(__file__).parent.rglob("references.toml"):
        listed |= tomllib.loads(path.read_text("utf-8"))
    return dict(sorted(listed.items()))


def references(text: str) -> list[str]:
    """The full references of all that ``text`` cites."""
    return [reference for citation, reference in _by_citation().items() if citation in text]
