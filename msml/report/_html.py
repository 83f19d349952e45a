"""One self-contained page for an analysis."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from .._plotting import png
from ._analysis import Analysis, Section
from ._text import show

_MAX_ROWS = 60


def render(analysis: Analysis, summary: dict[str, Any]) -> str:
    """The report's HTML, with its figures inside it."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["show"] = show
    template = environment.from_string(Path(__file__).with_name("report.html.j2").read_text("utf-8"))
    return template.render(analysis=analysis, summary=summary, sections=map(_prepare, analysis.sections))


def _prepare(section: Section) -> dict[str, Any]:
    table = section.table
    return {
        "title": section.title,
        "paragraphs": [part for part in section.text.split("\n\n") if part.strip()],
        "images": [base64.b64encode(png(figure)).decode() for figure in section.figures],
        "columns": []
        if table is None
        else [(name, dtype.kind in "iuf") for name, dtype in table.dtypes.items()],
        "rows": [] if table is None else list(table.head(_MAX_ROWS).itertuples(index=False, name=None)),
        "total": 0 if table is None else len(table),
        "numbers": section.numbers,
        "link": section.link,
        "link_column": section.link_column,
    }
