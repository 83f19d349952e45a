"""Draw a report's figures at the size of print, as SVG and PDF whose text stays text."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import pandas as pd

from .._core.figures import Plot, stems
from .._core.flags import collect_flags
from .._core.progress import progress
from ._font import QUICK_FONT, add_quick_font
from ._text import table_file

_STYLE: dict[Any, Any] = {
    "font.family": [QUICK_FONT, "sans-serif"],
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "font.size": 8,
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.0,
    "svg.fonttype": "none",
    "svg.hashsalt": "msml",  # the same figure gives the same file
    "pdf.fonttype": 42,  # TrueType; editors and many journals refuse the default, Type 3
    # A user's matplotlibrc may set these, which would change the size or turn text into outlines.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",
    "text.usetex": False,
}
_drawing = threading.Lock()  # matplotlib's settings are global, and a Dask worker has several threads


@dataclass(frozen=True)
class Drawing:
    """A figure as files."""

    plot: Plot
    stem: str  # the path of its files within the folder of results, without a suffix
    svg: bytes
    pdf: bytes
    own_table: str | None

    @property
    def files(self) -> dict[str, str | bytes]:
        files: dict[str, str | bytes] = {f"{self.stem}.svg": self.svg, f"{self.stem}.pdf": self.pdf}
        if self.own_table is not None:
            files[f"{self.stem}.csv"] = self.own_table
        return files

    @property
    def tables(self) -> list[str]:
        own = [] if self.own_table is None else [f"{self.stem}.csv"]
        return [*own, *self.plot.tables]


@contextmanager
def print_style() -> Iterator[None]:
    """Whatever is drawn and saved within has the look of a report's figures."""
    # Flags are dropped: those of a step that a plot repeats have been given, and no result depends on a plot.
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings(), collect_flags():
        add_quick_font()
        # A name in a script that the font lacks is drawn as boxes; the tables beside it spell it out.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw_all(plots: Sequence[Plot]) -> list[Drawing]:
    with print_style():
        return [draw(plot, stem) for plot, stem in zip(progress(plots, "Figures"), stems(plots), strict=True)]


def draw(plot: Plot, stem: str) -> Drawing:
    figure, returned = plot.make_figure()
    svg, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg", dpi=300, metadata={"Date": None})
    figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    table = table_file(returned, ",") if isinstance(returned, pd.DataFrame) else None
    # An editor would look for the private name of the font in vain.
    text = svg.getvalue().replace(f"'{QUICK_FONT}', ".encode(), b"")
    return Drawing(plot, stem, text, pdf.getvalue(), table)
