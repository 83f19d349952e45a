"""The ROC of the paper's Figure 4c."""

from typing import Any

import pandas as pd

from ..._core.plotting import COLORS, Display


class RocDisplay(Display):
    """The ``curves`` and ``summary`` of a `RocResult`, whose first method is the model."""

    _figure_size = (6.5, 4.5)

    def __init__(self, curves: pd.DataFrame, summary: pd.DataFrame, at_fpr: float, max_fpr: float) -> None:
        self.curves = curves
        self.summary = summary
        self.at_fpr = at_fpr
        self.max_fpr = max_fpr

    def _draw(self, ax: Any) -> None:
        for position, (method, row) in enumerate(self.summary.iterrows()):
            curve = 100 * self.curves.loc[self.curves["method"] == method, ["fpr", "tpr", "low", "high"]]
            color = COLORS[position % len(COLORS)]
            is_model = position == 0
            label = f"{method}: {row['tpr']:.1%}, AUC {row['auc']:.3f}"
            ax.plot(curve["fpr"], curve["tpr"], color=color, lw=2.2 if is_model else 1.2, label=label)
            if is_model:
                label = "95% of the model's folds"
                ax.fill_between(
                    curve["fpr"], curve["low"], curve["high"], color=color, alpha=0.18, lw=0, label=label
                )
        ax.axvline(100 * self.at_fpr, color="0.5", ls=":", lw=1)
        ax.set(xlim=(0, 100 * self.max_fpr), xlabel="False positives (%)")
        ax.set(ylim=(0, 101), ylabel="True positives (%)")
        title = f"Found at {self.at_fpr:.1%} false positives"
        ax.legend(
            title=title,
            fontsize="small",
            title_fontsize="small",
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
        )
