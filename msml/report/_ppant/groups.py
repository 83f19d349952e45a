"""Groups of runs side by side, as in the paper's Figure 3."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ... import ppant
from ..._core.figures import Plot
from ..._core.plotting import COLORS, plain
from .._analysis import Analysis, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_groups(analysis: Analysis, runs: pd.DataFrame) -> None:
    """``runs`` has ``run``, ``group`` and the counts."""
    comparison = ppant.compare_runs(runs, list(runs["group"]))
    analysis.tables |= {"runs.csv": runs, "groups.csv": comparison}
    text = (
        f"Each point is a run, and each bar the mean of its group. Ratios are to {runs['group'].iloc[0]}, and the "
        "p-values, from Welch's test on the square roots, need two runs in each group. Counts of spectra also depend "
        "on how long and how deep each run was."
    )
    shown = comparison.assign(total=comparison["total"].astype(int)).rename(
        columns={"n_runs": "runs", "p_value": "p"}
    )
    analysis.sections.insert(
        0, Section("Groups of runs", text, [_bars(runs)], shown, quantities=("calls", "MS3"))
    )


def _bars(runs: pd.DataFrame) -> Plot:
    counts = runs.select_dtypes("number")

    def draw(figure: Figure) -> None:
        groups = list(dict.fromkeys(runs["group"]))
        for ax, (name, column) in zip(
            figure.subplots(1, counts.shape[1], squeeze=False)[0], counts.items(), strict=True
        ):
            for at, group in enumerate(groups):
                values = column[runs["group"] == group].to_numpy()
                ax.bar(at, values.mean(), 0.7, color=COLORS[at % len(COLORS)], alpha=0.6)
                spread = 0.4 * (np.arange(values.size) - (values.size - 1) / 2) / values.size
                ax.plot(at + spread, values, "ko", ms=3, clip_on=False)
            ax.set_xticks(range(len(groups)), [plain(group, 16) for group in groups], rotation=30, ha="right")
            ax.set_title(str(name), fontsize="small")
            ax.set_ylim(0, 1.08 * max(column.max(), 1))
            ax.yaxis.get_major_locator().set_params(integer=True)

    return Plot("groups", draw, 2.4, ("runs.csv",))
