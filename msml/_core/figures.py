"""A figure of a report. It is drawn only when the report is made."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

FIGURES_FOLDER = "figures"
_LONGEST_NAME = 60
# In inches. 84.5 and 178 mm are the columns of most journals, and 230 mm leaves room for a caption.
ONE_COLUMN, TWO_COLUMNS, PAGE_HEIGHT = 3.33, 7.0, 9.0


class Trace(NamedTuple):
    """A line of a `Zoom`."""

    name: str
    x: ArrayLike  # ascending
    y: ArrayLike
    color: str | None = None  # by default the next of the palette
    sticks: bool = False  # vertical lines, for centroids


class Mark(NamedTuple):
    """A label above the traces of a `Zoom`. Where labels would overlap, the earlier one is shown."""

    x: float
    text: str
    color: str | None = None


@dataclass(frozen=True)
class Zoom:
    """Spectra that the reader of a page can zoom into. The page thins their points if it would grow large."""

    x_label: str
    traces: Sequence[Trace]
    marks: Sequence[Mark] = ()
    stacked: bool = (
        False  # each trace in a row of its own, with its own scale; the marks are then vertical lines
    )


@dataclass(frozen=True)
class Plot:
    """How to draw a figure, and which tables hold its numbers."""

    name: str  # gives the names of its files
    # Fills an empty figure. If it returns a DataFrame, that is written beside the figure as its table.
    draw: Callable[[Figure], object]
    height: float
    tables: tuple[str, ...] = ()  # files of the analysis
    width: float = TWO_COLUMNS
    sets_margins: bool = False  # quicker than to have them found, where there are many like figures
    zoom: Callable[[], Zoom] | None = None  # gives the page a button that swaps the figure for this view
    caption: str = ""  # if it is not the name

    def make_figure(self) -> tuple[Figure, object]:
        """The figure with its margins settled, and what drawing it returned. It needs no screen."""
        from matplotlib.figure import Figure

        figure = Figure((self.width, self.height), layout=None if self.sets_margins else "constrained")
        returned = self.draw(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)  # or each saving would begin with a trial drawing
        return figure, returned


def stems(plots: Sequence[Plot]) -> list[str]:
    """The paths of the figures' files without a suffix, which every file system takes; namesakes are numbered."""
    names: list[str] = []
    for plot in plots:
        letters = unicodedata.normalize("NFKD", plot.name).lower()
        name = base = "-".join(re.findall("[a-z0-9]+", letters))[:_LONGEST_NAME]
        count = 1
        while name in names:
            count += 1
            name = f"{base}-{count}"
        names.append(name)
    return [f"{FIGURES_FOLDER}/{name}" for name in names]
