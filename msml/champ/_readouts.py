"""What is read off a fitted distribution: maps, marginals, means and ratios."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice
from .._core.errors import InputError
from ._flags import has_signal
from ._forward.conditions import Floats
from ._solver.uncertainty import interval
from ._state import FittedState

Where = Mapping[str, Any] | ArrayLike | None


class Readouts:
    """The methods of a fitted `ChampFitter` that describe its distribution."""

    abundances_: pd.DataFrame
    subunit_names_: list[str]
    _state: FittedState

    @property
    def has_signal_(self) -> bool:
        """Whether the spectrum was more than noise."""
        return has_signal(self.abundances_)

    def _select(self, where: Where) -> np.ndarray:
        check_is_fitted(self)
        chosen = np.ones(len(self.abundances_), dtype=bool)
        if isinstance(where, Mapping):
            for name, wanted in where.items():
                if np.shape(wanted) not in ((), (2,)):
                    raise InputError(f"where needs a count or (lowest, highest) for {name}, not {wanted!r}")
                low, high = np.broadcast_to(wanted, 2)
                chosen &= (self._counts(name) >= low) & (self._counts(name) <= high)
        elif where is not None:
            if np.shape(where) != chosen.shape or np.asarray(where).dtype != bool:
                raise InputError(f"where must map subunits to counts, or be {len(chosen)} booleans")
            chosen = np.asarray(where)
        if not chosen.any():
            raise InputError("no species of the fit matches where")
        return chosen

    def _counts(self, subunit: str | None) -> np.ndarray:
        """The count of a subunit in each species; by default of the first one that varies."""
        check_is_fitted(self)
        if subunit is None:
            subunit = self._axes()[0]
        check_choice("the subunit", subunit, self.subunit_names_)
        return self.abundances_[subunit].to_numpy()

    def _axes(self) -> list[str]:
        """The subunits, those whose count varies first."""
        varied = varied_subunits(self)
        return varied + [name for name in self.subunit_names_ if name not in varied]

    def _estimate(
        self, statistic: Callable[[Floats], Floats], where: Where, low: float, high: float
    ) -> tuple[Floats, Floats, Floats]:
        """Return a statistic of the shares within a sub-population, and its interval within the bounds."""
        chosen = self._select(where)

        def apply(abundances: Floats) -> Floats:
            part = np.atleast_2d(abundances) * chosen
            total = part.sum(axis=1)
            return statistic(part[total > 0] / total[total > 0, None])

        values = apply(self.abundances_["abundance"].to_numpy())
        if not len(values):
            raise InputError("the fit gives no abundance to the species that where selects")
        value = values[0]
        draws, others = apply(self._state["draws"]), apply(self._state["others"])
        if not (len(draws) and len(others)):
            return value, np.full_like(value, low), np.full_like(value, high)
        lower, upper = np.clip(interval(value, draws, others), low, high)
        return np.clip(value, low, high), lower, upper

    def distribution_map(self, rows: str | None = None, columns: str | None = None) -> pd.DataFrame:
        """Return the abundances by the counts of two subunits, summed over the others (the paper's Figure 2B).

        Parameters
        ----------
        rows : str, optional
            The subunit whose counts are the rows; by default the second whose count varies.
        columns : str, optional
            The subunit whose counts are the columns; by default the first whose count varies.

        Returns
        -------
        DataFrame
            Abundances that sum to 1. With one subunit there is one row.
        """
        axes = self._axes()
        columns = columns or next((name for name in axes if name != rows), axes[0])
        rows = rows or next((name for name in axes if name != columns), None)
        if rows == columns:
            raise InputError(f"rows and columns must be different subunits, not both {rows!r}")
        across = self._counts(columns)
        down = self._counts(rows) if rows else np.full(len(across), "abundance")
        table = self.abundances_["abundance"].groupby([down, across]).sum().unstack(fill_value=0.0)
        return table.rename_axis(index=rows, columns=columns)

    def marginal(self, subunit: str | None = None, where: Where = None) -> pd.DataFrame:
        """Return the distribution of one subunit's count.

        Parameters
        ----------
        subunit : str, optional
            By default, the first whose count varies.
        where : dict or array-like of bool, optional
            A sub-population: a count or an inclusive range for some subunits, as ``{"Luc": 1, "HSP": (16, 20)}``, or
            a mask on ``abundances_``. By default, all species.

        Returns
        -------
        DataFrame
            By count: the ``abundance``, which sums to 1, and its 95% interval ``low`` and ``high``.
        """
        counts = self._counts(subunit)
        values = np.unique(counts[self._select(where)])
        has_value = counts[:, None] == values
        abundance, low, high = self._estimate(lambda shares: shares @ has_value, where, 0, 1)
        index = pd.Index(values, name=subunit or self._axes()[0])
        return pd.DataFrame({"abundance": abundance, "low": low, "high": high}, index)

    def mean_counts(self, where: Where = None) -> pd.DataFrame:
        """Return the mean count of each subunit.

        Parameters
        ----------
        where : dict or array-like of bool, optional
            A sub-population: a count or an inclusive range for some subunits, as ``{"Luc": 1, "HSP": (16, 20)}``, or
            a mask on ``abundances_``. By default, all species.

        Returns
        -------
        DataFrame
            By subunit: the ``mean``, its 95% interval ``low`` and ``high``, and the ``sd`` of the distribution.
        """
        check_is_fitted(self)
        rows = [self._mean_count(self._counts(name), where) for name in self.subunit_names_]
        return pd.DataFrame(rows, pd.Index(self.subunit_names_, name="subunit"), dtype=float)

    def _mean_count(self, counts: np.ndarray, where: Where) -> dict[str, Any]:
        mean, low, high = self._estimate(lambda shares: shares @ counts, where, counts.min(), counts.max())
        weights = self.abundances_["abundance"] * self._select(where)
        sd = np.sqrt(np.average((counts - mean) ** 2, weights=weights))
        return {"mean": mean, "low": low, "high": high, "sd": sd}

    def even_odd(self, subunit: str | None = None, where: Where = None) -> pd.Series:
        """Return the preference for an even count of a subunit.

        Parameters
        ----------
        subunit : str, optional
            By default, the first whose count varies.
        where : dict or array-like of bool, optional
            A sub-population: a count or an inclusive range for some subunits, as ``{"Luc": 1, "HSP": (16, 20)}``, or
            a mask on ``abundances_``. By default, all species.

        Returns
        -------
        Series
            ``even`` is the share of the abundance with an even count, which is 0.5 for a broad distribution
            without a preference. ``low`` and ``high`` bound its 95% interval, and ``ratio`` is even over odd.
        """
        is_even = self._counts(subunit) % 2 == 0
        even, low, high = map(float, self._estimate(lambda shares: shares @ is_even, where, 0, 1))
        ratio = even / (1 - even) if even < 1 else np.inf
        return pd.Series({"even": even, "low": low, "high": high, "ratio": ratio})

    def ratio(self, numerator: Where, denominator: Where) -> pd.Series:
        """Return the ratio of the abundances of two sub-populations.

        Parameters
        ----------
        numerator, denominator : dict or array-like of bool
            Each is a count or an inclusive range for some subunits, as ``{"Luc": 1}``, or a mask on
            ``abundances_``.

        Returns
        -------
        Series
            The ``ratio`` and its 95% interval ``low`` and ``high``, which spans rival minima and the other
            baselines that fit. ``high`` is infinite if the denominator may be empty.
        """
        above, below = self._select(numerator), self._select(denominator)

        def share_above(shares: Floats) -> Floats:
            return shares @ above / (shares @ above + shares @ below)

        shares = np.array(self._estimate(share_above, above | below, 0, 1))
        with np.errstate(divide="ignore"):
            return pd.Series(shares / (1 - shares), index=["ratio", "low", "high"])


def varied_subunits(fit: Readouts) -> list[str]:
    """Return the subunits whose count differs between the species of a fit."""
    check_is_fitted(fit)
    return [name for name in fit.subunit_names_ if fit.abundances_[name].nunique() > 1]
