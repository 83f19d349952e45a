"""A figure of a report. It is drawn only when the report is made."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES_FOLDER = "figures"
# In inches. 84.5 and 178 mm are the columns of most journals, and 230 mm leaves room for a caption.
ONE_COLUMN, TWO_COLUMNS, PAGE_HEIGHT = 3.33, 7.0, 9.0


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

    def make_figure(self) -> tuple[Figure, object]:
        """The figure with its margins settled, and what drawing it returned. It needs no screen."""
        from matplotlib.figure import Figure

        figure = Figure((self.width, self.height), layout=None if self.sets_margins else "constrained")
        returned = self.draw(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)  # or each saving would begin with a trial drawing
        return figure, returned
