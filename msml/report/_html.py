"""One page for an analysis, which needs no other file and no network."""

import base64
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from .._core.flags import Flag
from ._analysis import Analysis, Section
from ._drawing import Drawing
from ._flags import concerns, group_by_code, unsafe_codes
from ._text import show
from ._zoom import zoom_data

_MOST_ROWS = 2000  # of a table on the page; its file has all
_LONG_TABLE = 10  # rows, beyond which a table can be sorted and filtered
_TALL_TABLE = 30  # rows, beyond which it scrolls
_LONG_HEADLINE = 30  # numbers, beyond which most are folded away
_LONG_REPORT = 3  # sections, beyond which there are contents
_PIXELS_AN_INCH = 140  # figures are made for print, and shown larger


@dataclass(frozen=True)
class _Part:
    """A section with what the page adds to it."""

    section: Section
    anchor: str
    unsafe: list[str]  # codes
    drawings: Sequence[Drawing]


def render(
    analysis: Analysis, summary: dict[str, Any], drawings: Sequence[Drawing], has_files: bool = True
) -> str:
    """The report's HTML. ``drawings`` are those of the sections' figures, in their order.

    Without ``has_files`` it is for a frame in a notebook, and links to no file.
    """
    flags, remaining = summary["flags"], iter(drawings)
    zoomed = [drawing for drawing in drawings if drawing.plot.zoom]
    zooms = zoom_data([drawing.plot.zoom() for drawing in drawings if drawing.plot.zoom])
    has_long_table = any(
        each.table is not None and len(each.table) > _LONG_TABLE for each in analysis.sections
    )
    scripts = [
        _resource(name) for name, needed in (("tables.js", has_long_table), ("zoom.js", zooms)) if needed
    ]
    parts = [
        _Part(
            section,
            f"section-{position}",
            _section_codes(section, analysis.flags),
            [next(remaining) for _ in section.figures],
        )
        for position, section in enumerate(analysis.sections, 1)
    ]
    return _template().render(
        title=analysis.title,
        summary=summary,
        has_files=has_files,
        unsafe=group_by_code(flags, "unsafe"),
        notes=group_by_code(flags, "note"),
        headline_codes={label: unsafe_codes(flags, label) for label in analysis.headline},
        parts=parts,
        has_contents=len(parts) > _LONG_REPORT,
        zooms={drawing.stem: data for drawing, data in zip(zoomed, zooms, strict=True)},
        style=_resource("report.css"),
        scripts=scripts,
        # No other script may run.
        script_hashes=[_base64(hashlib.sha256(script.encode()).digest()) for script in scripts],
        most_rows=_MOST_ROWS,
        long_table=_LONG_TABLE,
        long_headline=_LONG_HEADLINE,
        tall_table=_TALL_TABLE,
        pixels_an_inch=_PIXELS_AN_INCH,
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"show": show, "base64": _base64, "sort_key": _sort_key, "rows": _rows}
    return environment.from_string(_resource("report.html.j2"))


def _resource(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _rows(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    return list(table.head(_MOST_ROWS).itertuples(index=False, name=None))


def _sort_key(cell: Any) -> str:
    """The number by which a cell is sorted, where its text is rounded or has a power of ten; else nothing."""
    if isinstance(cell, bool) or not isinstance(cell, Real) or float(cell).is_integer() or math.isnan(cell):
        return ""
    return f"{max(-1e308, min(float(cell), 1e308)):.9g}"


def _section_codes(section: Section, flags: list[Flag]) -> list[str]:
    """The codes of the unsafe flags that concern the quantities of a section."""
    if not section.quantities:
        return []
    codes = (flag.code for flag in flags if flag.level == "unsafe" and concerns(flag, section.quantities))
    return list(dict.fromkeys(codes))
