"""How a search went."""

from numbers import Real
from typing import Any, Self

import numpy as np

from .._core.checks import check_choice
from .._core.plotting import COLORS, get_axes, new_figure, plain


class SearchDisplay:
    """The scores that chose the settings, by trial or against one parameter.

    Attributes
    ----------
    ax_, figure_
    """

    def __init__(self, results: dict[str, Any], test_score: float = np.nan) -> None:
        self.results, self.test_score = results, test_score

    @classmethod
    def from_estimator(cls, search: Any, param: str | None = None, ax: Any = None) -> Self:
        """Draw a fitted `OptunaSearch`."""
        return cls(search.cv_results_, search.test_score_).plot(param, ax)

    def plot(self, param: str | None = None, ax: Any = None) -> Self:
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        score = self.results["mean_test_score"]
        if param is None:
            x: Any = np.arange(score.size)
            ax.step(x, np.fmax.accumulate(score), where="post", color=COLORS[0], lw=1, label="best so far")
            ax.xaxis.get_major_locator().set_params(integer=True)
        else:
            check_choice("param", param, self.results["params"][0])
            x = [params[param] for params in self.results["params"]]
            if not all(isinstance(value, Real) and not isinstance(value, bool) for value in x):
                x = [plain(value, 24) for value in x]
            elif min(x) > 0 and max(x) > 30 * min(x):
                ax.set_xscale("log")
        best = int(np.nanargmax(score))
        ax.plot(x, score, "o", color=COLORS[0], alpha=0.6, ms=5, label="complete trial")
        ax.plot([x[best]], [score[best]], "*", color=COLORS[1], ms=13, label="chosen")
        ax.set(xlabel=plain(param.split("__")[-1] if param else "Trial"), ylabel="Mean score over the folds")
        if param is None:
            if np.isfinite(self.test_score):
                ax.axhline(self.test_score, color="0.3", ls="--", lw=1, label="held-out score")
            ax.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return self


def search_figures(search: Any) -> dict[str, Any]:
    """The history, and a panel a parameter."""
    names = list(search.best_params_)
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    history, panels = new_figure(height=3.2), new_figure(2 + 2.2 * columns, 3.0 * rows)
    SearchDisplay.from_estimator(search, ax=history.subplots())
    for index, name in enumerate(names, 1):
        SearchDisplay.from_estimator(search, name, panels.add_subplot(rows, columns, index))
    return {"history": history, "parameters": panels}
