"""One self-contained page for an analysis."""

import base64
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from .._core.flags import Flag
from .._core.plotting import png
from ._analysis import Analysis, Section
from ._flags import concerns, group_by_code, unsafe_codes
from ._text import show

_MAX_ROWS = 60


def render(analysis: Analysis, summary: dict[str, Any]) -> str:
    """The report's HTML, with its figures inside it."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"show": show, "base64_png": _base64_png}
    template = environment.from_string(Path(__file__).with_name("report.html.j2").read_text("utf-8"))
    flags = summary["flags"]
    return template.render(
        analysis=analysis,
        summary=summary,
        unsafe=group_by_code(flags, "unsafe"),
        notes=group_by_code(flags, "note"),
        headline_codes={label: unsafe_codes(flags, label) for label in analysis.headline},
        sections=[(section, _section_codes(section, analysis.flags)) for section in analysis.sections],
        max_rows=_MAX_ROWS,
    )


def _base64_png(figure: Figure) -> str:
    return base64.b64encode(png(figure)).decode()


def _section_codes(section: Section, flags: list[Flag]) -> list[str]:
    """The codes of the unsafe flags that concern the quantities of a section."""
    if not section.quantities:
        return []
    codes = (flag.code for flag in flags if flag.level == "unsafe" and concerns(flag, section.quantities))
    return list(dict.fromkeys(codes))
