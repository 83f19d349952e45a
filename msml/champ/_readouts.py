"""What is read off a fitted distribution: maps, marginals, means and the make-up of a peak."""

from collections.abc import Callable, Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from ._forward.baseline import baseline_basis
from ._forward.conditions import NAMES, Conditions, Floats, with_adducts
from ._forward.model import Model
from ._forward.peaks import Design
from ._forward.unlisted import Unlisted, unlisted_rows
from ._forward.zero_charge import zero_charge
from ._input.species import make_model
from ._input.spectrum import check_mz, points_to_fit, weighted_points
from ._solver.uncertainty import interval

Where = Mapping[str, Any] | ArrayLike | None

_HALF_HEIGHT_WIDTH = 2.355  # standard deviations of a Gaussian
_LEAST_SHARE = 1e-6  # of a peak


class FittedState(TypedDict):
    """What the readouts need besides the public attributes. The keys are part of the stored format."""

    detector: str | None
    polarity: str
    amounts: Floats  # this and the next two in units of the intensity
    baseline: Floats  # the weights of its basis
    floor: float
    unlisted: Floats  # a row each: the fields of `Unlisted`, then the amount
    span: tuple[float, float]  # the m/z that were fitted
    mz: Floats  # all of them, to judge held-out points by; empty in a fit from version 1
    draws: Floats  # this and the next as in `Distribution`
    others: Floats


class Readouts:
    """The methods of a fitted `ChampFitter` that describe its distribution.

    Their ``where`` picks a sub-population: a mapping from subunits to one count or an inclusive range, as
    ``{"Luc": 1, "HSP": (16, 20)}``, or a boolean for each row of ``abundances_``.
    """

    abundances_: pd.DataFrame
    subunit_names_: list[str]
    baseline_: str
    adducts_: float
    _state: FittedState

    def _forward(self) -> tuple[Model, Conditions]:
        check_is_fitted(self)
        masses = self.abundances_["mass"].to_numpy()
        model = make_model(masses, self._state["detector"], self._state["polarity"])
        return model, Conditions(**{name: getattr(self, f"{name}_") for name in NAMES})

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

    def predict_species(self, X: ArrayLike, where: Where = None) -> Floats:
        """Return the spectrum of a sub-population, without the baseline (the paper's Figure 3B).

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z.
        where : dict or array-like of bool, optional
            Counts, as ``{"Luc": 1, "HSP": (16, 20)}``, or a mask on ``abundances_``. By default, all species.
        """
        model, conditions = self._forward()
        points, position = np.unique(check_mz(X), return_inverse=True)
        return model.spectrum(points, self._state["amounts"] * self._select(where), conditions)[position]

    def predict_baseline(self, X: ArrayLike) -> Floats:
        """Return the baseline at the m/z in ``X``. It is level beyond the points that were fitted."""
        check_is_fitted(self)
        basis = baseline_basis(check_mz(X), self._state["span"], self.baseline_)
        return self._state["floor"] + self._state["baseline"] @ basis

    def predict_unlisted(self, X: ArrayLike) -> Floats:
        """Return the spectrum of the species in ``unlisted_`` at the m/z in ``X``."""
        model, _ = self._forward()
        points, position = np.unique(check_mz(X), return_inverse=True)
        stored = self._state["unlisted"]
        rows = unlisted_rows([Unlisted(*row[:-1]) for row in stored], model, points)
        return (np.array([row[-1] for row in stored]) @ rows)[position]

    def mass_spectrum(self, X: ArrayLike, y: ArrayLike) -> pd.DataFrame:
        """Return the zero-charge spectrum: ``measured`` and ``fitted`` intensity against ``mass``, with adducts.

        The intensity at each m/z, less the baseline and the unlisted species, is dealt out to the charges as
        the fit has them there. So ``measured`` shows misfit, but leans on the fit for the charges.
        """
        model, conditions = self._forward()
        mz, intensity, _ = points_to_fit(*weighted_points(X, y, None, self._state["span"]))
        measured = intensity - self.predict_baseline(mz) - self.predict_unlisted(mz)
        spectra = np.array([measured, self.predict_species(mz)])
        mass, (measured, fitted) = zero_charge(model, self._state["amounts"], conditions, mz, spectra)
        return pd.DataFrame({"mass": mass, "measured": measured, "fitted": fitted})

    def charge_states(self, where: Where = None) -> pd.DataFrame:
        """Return the ions of the most abundant species in a sub-population, within the fitted range.

        The columns are its counts, the ``charge``, the ``mz`` and the ``share`` of its signal.
        """
        model, conditions = self._forward()
        top = int(np.argmax(np.where(self._select(where), self.abundances_["abundance"], -1)))
        ions = model.only(np.array([top])).ions(conditions, cutoff=1e-3)
        table = pd.DataFrame({"charge": ions.charge.astype(int), "mz": ions.mz, "share": ions.weight})
        table = table.groupby(["charge", "mz"], as_index=False).sum()  # two populations may share a charge
        table["share"] /= table["share"].sum()
        counts = {name: self.abundances_[name].iloc[top] for name in self.subunit_names_}
        table = table.assign(**counts)[[*counts, *table]]
        return table[table["mz"].between(*self._state["span"])].reset_index(drop=True)

    def distribution_map(self, rows: str | None = None, columns: str | None = None) -> pd.DataFrame:
        """Return the abundances by the counts of two subunits, summed over the others (Figure 2B).

        By default the columns are the first subunit whose count varies, and the rows the second. With one
        subunit there is one row.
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
        """Return the distribution of one subunit's count, within a sub-population if ``where`` is given.

        The index is the count. ``abundance`` sums to 1, and ``low`` and ``high`` bound its 95% interval.
        """
        counts = self._counts(subunit)
        values = np.unique(counts[self._select(where)])
        has_value = counts[:, None] == values
        abundance, low, high = self._estimate(lambda shares: shares @ has_value, where, 0, 1)
        index = pd.Index(values, name=subunit or self._axes()[0])
        return pd.DataFrame({"abundance": abundance, "low": low, "high": high}, index)

    def mean_counts(self, where: Where = None) -> pd.DataFrame:
        """Return each subunit's ``mean`` count, its 95% interval (``low``, ``high``) and its ``sd``."""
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

        ``even`` is the share of the abundance with an even count, which is 0.5 for a broad distribution
        without a preference; ``low`` and ``high`` bound its 95% interval. ``ratio`` is even over odd.
        """
        is_even = self._counts(subunit) % 2 == 0
        even, low, high = map(float, self._estimate(lambda shares: shares @ is_even, where, 0, 1))
        ratio = even / (1 - even) if even < 1 else np.inf
        return pd.Series({"even": even, "low": low, "high": high, "ratio": ratio})

    def ratio(self, numerator: Where, denominator: Where) -> pd.Series:
        """Return the ``ratio`` of the abundances of two sub-populations, such as ``{"Luc": 1}`` to ``{"Luc": 2}``.

        Its 95% interval, ``low`` to ``high``, spans rival minima and the other baselines that fit. An end is
        infinite if the second sub-population may be empty.
        """
        above, below = self._select(numerator), self._select(denominator)

        def share_above(shares: Floats) -> Floats:
            return shares @ above / (shares @ above + shares @ below)

        shares = np.array(self._estimate(share_above, above | below, 0, 1))
        with np.errstate(divide="ignore"):
            return pd.Series(shares / (1 - shares), index=["ratio", "low", "high"])

    def composition(self, mz: float, width: float | None = None) -> pd.DataFrame:
        """Return the species under a peak, the strongest first (Figure 2C).

        Parameters
        ----------
        mz : float
            The centre of the window.
        width : float, optional
            Its full width in m/z, like the isolation window of a tandem experiment. By default, the width of
            one peak at half its height.

        Returns
        -------
        DataFrame
            The counts, ``mass``, the nearest ``charge`` and ``share``, the part of the fitted signal in the
            window (without the baseline) that is due to the species. Shares under a millionth are left out.
        """
        model, conditions = self._forward()
        low, high = self._state["span"]
        check_number("mz", mz, low, high)
        sd = mz / conditions.resolution
        width = _HALF_HEIGHT_WIDTH * sd if width is None else width
        check_number("width", width, 0, mz)
        n_points = int(np.clip(3 * width / sd, 25, 2000))
        window = mz + width * ((np.arange(n_points) + 0.5) / n_points - 0.5)
        amounts = self._state["amounts"]
        design = Design.of(model.ions(conditions), len(amounts), window, conditions, cutoff=1e-8)
        signal = amounts * design.project(np.ones(n_points))
        if signal.sum() <= 1e-9 * n_points * amounts.max():
            raise InputError(f"the fit has no peak at m/z {mz:g}")
        charge = np.rint(with_adducts(model.masses, conditions.adducts) / mz).astype(int)
        table = self.abundances_[[*self.subunit_names_, "mass"]].assign(charge=charge, share=signal)
        table = table[signal > _LEAST_SHARE * signal.sum()].sort_values(
            "share", ascending=False, kind="stable"
        )
        return table.assign(share=table["share"] / table["share"].sum()).reset_index(drop=True)


def varied_subunits(fit: Readouts) -> list[str]:
    """Return the subunits whose count differs between the species of a fit."""
    check_is_fitted(fit)
    return [name for name in fit.subunit_names_ if fit.abundances_[name].nunique() > 1]
