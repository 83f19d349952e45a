"""How a search went: for its report, and for its run in MLflow."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .checks import check_choice
from .figures import ONE_COLUMN, TWO_COLUMNS, Plot
from .plotting import COLORS, Display, plain, plain_log_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS_IN_A_ROW = 3
_LOG_AXIS_RATIO = 30  # of the largest to the smallest value


class SearchDisplay(Display):
    """The scores that chose the settings, by trial or against one parameter.

    Parameters
    ----------
    results : dict
        The ``cv_results_`` of a search.
    test_score : float, default=nan
        Its held-out score, drawn as a line.
    baseline_score : float, default=nan
        The held-out score of the untuned settings.
    metric : str, default="score"
        What the scores measure.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
    """

    def __init__(
        self,
        results: dict[str, Any],
        test_score: float = np.nan,
        baseline_score: float = np.nan,
        metric: str = "score",
    ) -> None:
        self.results, self.test_score, self.baseline_score = results, test_score, baseline_score
        self.metric = metric
        self.param: str | None = None

    @classmethod
    def from_estimator(cls, search: Any, param: str | None = None, ax: Any = None) -> Self:
        """Draw the trials of a search.

        Parameters
        ----------
        search : OptunaSearch, or a search of scikit-learn
            A fitted one.
        param : str, optional
            The parameter to draw the scores against; by default they are drawn by trial.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        display : SearchDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        tuned, untuned = (getattr(search, name, np.nan) for name in ("test_score_", "baseline_score_"))
        return cls(search.cv_results_, tuned, untuned, getattr(search, "metric_", "score")).plot(param, ax)

    def plot(self, param: Any = None, ax: Any = None) -> Self:  # type: ignore[override]
        """Draw the trials. ``plot(ax)`` draws the same again on other axes.

        Parameters
        ----------
        param : str, optional
            The parameter to draw the scores against; by default they are drawn by trial.
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        self : SearchDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        if hasattr(param, "figure"):
            return super().plot(param)
        self.param = param
        return super().plot(ax)

    def _draw(self, ax: Axes) -> None:
        if self.param is None:
            self._draw_history(ax)
        else:
            self._draw_parameter(ax, self.param)
        ax.set_ylabel(f"Mean {plain(self.metric, 40)}")

    def _draw_history(self, ax: Axes) -> None:
        score = self.results["mean_test_score"]
        trials = np.arange(score.size)
        ax.step(trials, np.fmax.accumulate(score), where="post", color=COLORS[0], lw=1, label="best so far")
        self._draw_trials(ax, dict(zip(trials, trials, strict=True)))
        if np.isfinite(self.test_score):
            ax.axhline(self.test_score, color="0.2", ls="--", lw=1, label="held out, tuned")
        if np.isfinite(self.baseline_score):
            ax.axhline(self.baseline_score, color=COLORS[2], ls=":", lw=1.5, label="held out, untuned")
        ax.locator_params(axis="x", integer=True)
        ax.set_xlabel("Trial")
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    def _draw_parameter(self, ax: Axes, name: str) -> None:
        settings = self.results["params"]
        check_choice("param", name, dict.fromkeys(key for params in settings for key in params))
        values = {trial: params[name] for trial, params in enumerate(settings) if name in params}
        if not all(isinstance(value, Real) and not isinstance(value, bool) for value in values.values()):
            values = {trial: plain(value, 24) for trial, value in values.items()}
        elif 0 < _LOG_AXIS_RATIO * min(values.values()) < max(values.values()):
            ax.set_xscale("log")
        self._draw_trials(ax, values)
        if ax.get_xscale() == "log":
            plain_log_ticks(ax.xaxis)
        ax.set_xlabel(plain(name.split("__")[-1]))

    def _draw_trials(self, ax: Axes, places: dict[Any, Any]) -> None:
        """Draw each trial at its place along x."""
        score = self.results["mean_test_score"]
        style: dict[str, Any] = {"color": COLORS[0], "alpha": 0.6, "ms": 5}
        ax.plot(list(places.values()), score[list(places)], "o", label="complete trial", **style)
        best = int(np.nanargmax(score))
        if best in places:
            ax.plot([places[best]], [score[best]], "*", color=COLORS[1], ms=13, label="chosen")


def search_plots(search: Any) -> list[Plot]:
    """The history, and one panel per parameter."""
    names = list(dict.fromkeys(name for params in search.cv_results_["params"] for name in params))
    columns = min(max(len(names), 1), _PANELS_IN_A_ROW)
    rows = max(math.ceil(len(names) / columns), 1)

    def history(figure: Figure) -> None:
        SearchDisplay.from_estimator(search, ax=figure.subplots())

    def panels(figure: Figure) -> None:
        for index, name in enumerate(names, 1):
            SearchDisplay.from_estimator(search, name, figure.add_subplot(rows, columns, index))

    return [
        Plot("history", history, 2.8, ("trials.csv",)),
        Plot("parameters", panels, 2.6 * rows, ("trials.csv",), TWO_COLUMNS if columns > 1 else ONE_COLUMN),
    ]
