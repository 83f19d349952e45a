"""What an analysis found, in the one shape that is written to disk, printed and tracked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._core.figures import Plot
from .._core.files import Content
from .._core.flags import Flag

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Section:
    """A part of the report. All text is plain text: it is escaped when the page is made."""

    title: str
    text: str = ""  # how to read it; a blank line starts a paragraph
    figures: list[Plot] = field(default_factory=list)
    table: pd.DataFrame | None = None  # shown without its index
    link_column: str | None = None  # a column of relative paths, shown as links
    numbers: dict[str, str] = field(default_factory=dict)  # shown like the headline
    link: str | None = None  # the relative path of a fuller report
    unsafe: dict[str, list[str]] = field(default_factory=dict)  # the codes to show beside `numbers`, by label
    quantities: tuple[str, ...] = ()  # what it shows; the unsafe flags about these are named under its title
    featured: bool = False  # its first figure stands for the analysis in the demo's overview


@dataclass
class Analysis:
    """The outcome of one analysis."""

    title: str
    # The few values that matter, such as {"Kd1 (µM)": Estimate(12.6, 11.9, 13.3)}: printed, put at the top of
    # the report, made a row of a batch's table, and tracked as metrics.
    headline: dict[str, Any]
    results: dict[str, Any] = field(default_factory=dict)  # for summary.json; numpy and pandas are converted
    sections: list[Section] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by file name, .csv or .tsv; no index
    # By file name. Text that is too long to hold comes in pieces, from an object that can be iterated again.
    files: dict[str, Content] = field(default_factory=dict)
    # Pictures that are no figures of the page, by file name. Like those, they are made only with the report.
    pictures: dict[str, Callable[[], bytes]] = field(default_factory=dict)
    methods: str = ""  # for a paper, citing the keys of references.toml; a blank line starts a paragraph
    model: tuple[Any, Any] | None = None  # a fitted estimator and some of its samples, for --track to log
    flags: list[Flag] = field(default_factory=list)  # make_report adds those of the readers and the steps
    # By headline label: the quantity, or several, as a flag's `about` names it. An unsafe flag stands beside
    # the labels of its quantities, or beside all that are listed here if it concerns the whole result.
    quantities: dict[str, str | tuple[str, ...]] = field(default_factory=dict)
    command: str = ""  # the one that gives such a result, as "kd"
    # What a second stage chose, for the settings in summary.json. A batch compares those of a file with its options.
    used_settings: dict[str, Any] = field(default_factory=dict)
    choices: pd.DataFrame | None = None  # as from `get_choices`; make_report adds those of the steps

    @property
    def plots(self) -> list[Plot]:
        return [plot for section in self.sections for plot in section.figures]
