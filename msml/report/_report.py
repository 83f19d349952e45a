"""`Report`: the public face of an analysis."""

from __future__ import annotations

import html
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import pandas as pd

from .._core.errors import StrPath, choices_text
from .._core.figures import Plot, stems
from .._core.files import pieces
from .._core.flags import Flag
from .._core.origin import Checksums
from .._core.steps import join_choices
from ._analysis import Analysis
from ._flags import headline_lines
from ._folder import Provenance, Summary, make_summary, separator, write_analysis
from ._headline import headline_values
from ._references import references

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Item = TypeVar("Item")
_FRAME_HEIGHT = 720  # pixels


class Report:
    """The result of an analysis, from `make_report`. In a notebook it shows its page."""

    _analysis: Analysis
    _provenance: Provenance

    @classmethod
    def _of(cls, analysis: Analysis, inputs: Checksums, settings: Mapping[str, Any]) -> Self:
        report = cls()
        report._analysis = analysis
        report._provenance = Provenance("python", analysis.command, settings, inputs)
        return report

    @property
    def title(self) -> str:
        """The title of the page."""
        return self._analysis.title

    @property
    def headline(self) -> dict[str, Any]:
        """The few values that matter, by label, as in summary.json."""
        return headline_values(self._analysis.headline)

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The tables, by the name of their file without its ending: ``tables["constants"]`` is constants.csv."""
        files = [name for name in self._analysis.files if name.endswith((".csv", ".tsv"))]
        makers: dict[str, Callable[[], pd.DataFrame]] = {name: partial(self._parse, name) for name in files}
        makers |= {name: table.copy for name, table in self._analysis.tables.items()}
        return _OnDemand({Path(name).stem: make for name, make in makers.items()})

    @property
    def figures(self) -> Mapping[str, Figure]:
        """The figures, by the name of their file without its ending. Each is drawn anew when it is asked for."""
        named = zip(stems(self._analysis.plots), self._analysis.plots, strict=True)
        return _OnDemand({Path(stem).name: partial(_draw, plot) for stem, plot in named})

    @property
    def flags(self) -> list[Flag]:
        """The flags of the readers, of every step and of the report itself."""
        return list(self._analysis.flags)

    @property
    def choices(self) -> pd.DataFrame:
        """What was chosen automatically: ``step``, ``setting``, ``value`` and ``reason``."""
        return join_choices([] if self._analysis.choices is None else [self._analysis.choices])

    @property
    def methods(self) -> str:
        """A paragraph for a paper, made from the settings that were used."""
        return self._analysis.methods

    @property
    def references(self) -> list[str]:
        """What that paragraph cites."""
        return references(self.methods)

    def save(self, folder: StrPath, *, tables_only: bool = False) -> Path:
        """Write the tables, report.html, the figures and summary.json.

        An earlier report of the same kind is replaced, once the new one is complete. Any other file that is in
        the way moves into a subfolder, with a warning.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        tables_only : bool, default=False
            Leave out the page and the figures, which take most of the time.

        Returns
        -------
        Path
            The folder.
        """
        write_analysis(self._analysis, self._provenance, Path(folder), not tables_only)
        return Path(folder)

    def __repr__(self) -> str:
        return "\n  ".join([f"Report: {self.title}", *headline_lines(self._summary())])

    def _repr_html_(self) -> str:
        """The page in a frame, which keeps its styles and those of the notebook apart."""
        from ._drawing import draw_all
        from ._html import render

        page = render(self._analysis, self._summary(), draw_all(self._analysis.plots), has_files=False)
        return (
            f'<iframe title="{html.escape(self.title)}" srcdoc="{html.escape(page)}" '
            f'style="width: 100%; height: {_FRAME_HEIGHT}px; border: 1px solid #d8dee6; resize: vertical"></iframe>'
        )

    def _summary(self) -> Summary:
        return make_summary(self._analysis, self._provenance)

    def _parse(self, name: str) -> pd.DataFrame:
        content = io.BytesIO(b"".join(pieces(self._analysis.files[name])))
        return pd.read_csv(content, sep=separator(name), encoding="utf-8-sig")


def _draw(plot: Plot) -> Figure:
    from ._drawing import print_style

    with print_style():
        return plot.make_figure()[0]


class _OnDemand(Mapping[str, Item], Generic[Item]):
    """A mapping whose values are made when they are asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], Item]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> Item:
        if name not in self._makers:
            raise KeyError(f"there is no {name!r}; {choices_text(name, self._makers)}")
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"<{', '.join(map(repr, self._makers))}>"
