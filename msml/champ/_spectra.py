"""The spectra of a fit: of its parts, at zero charge, and under one peak."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.numbers import number
from ._forward.baseline import baseline_basis
from ._forward.conditions import NAMES, Conditions, Floats, with_adducts
from ._forward.model import Model
from ._forward.peaks import Design
from ._forward.unlisted import Unlisted, unlisted_rows
from ._forward.zero_charge import zero_charge
from ._input.species import make_model
from ._input.spectrum import check_mz, points_to_fit, weighted_points
from ._readouts import Readouts, Where

_HALF_HEIGHT_WIDTH = 2.355  # standard deviations of a Gaussian
_LEAST_SHARE = 1e-6  # of a peak


class Spectra(Readouts):
    """The methods of a fitted `ChampFitter` that need its forward model."""

    baseline_: str

    def _forward(self) -> tuple[Model, Conditions]:
        check_is_fitted(self)
        masses = self.abundances_["mass"].to_numpy()
        model = make_model(masses, self._state["detector"], self._state["polarity"])
        return model, Conditions(**{name: getattr(self, f"{name}_") for name in NAMES})

    def predict_species(self, X: ArrayLike, where: Where = None) -> Floats:
        """Return the spectrum of a sub-population, without the baseline (the paper's Figure 3B).

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.
        where : dict or array-like of bool, optional
            A sub-population: a count or an inclusive range for some subunits, as ``{"Luc": 1, "HSP": (16, 20)}``, or
            a mask on ``abundances_``. By default, all species.

        Returns
        -------
        ndarray of shape (n_points,)
            The intensity at each m/z.
        """
        model, conditions = self._forward()
        points, position = np.unique(check_mz(X), return_inverse=True)
        return model.spectrum(points, self._state["amounts"] * self._select(where), conditions)[position]

    def predict_baseline(self, X: ArrayLike) -> Floats:
        """Return the baseline. It is level beyond the points that were fitted.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.

        Returns
        -------
        ndarray of shape (n_points,)
            The intensity at each m/z.
        """
        check_is_fitted(self)
        basis = baseline_basis(check_mz(X), self._state["span"], self.baseline_)
        return self._state["floor"] + self._state["baseline"] @ basis

    def predict_unlisted(self, X: ArrayLike) -> Floats:
        """Return the spectrum of the species in ``unlisted_``.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.

        Returns
        -------
        ndarray of shape (n_points,)
            The intensity at each m/z.
        """
        model, _ = self._forward()
        points, position = np.unique(check_mz(X), return_inverse=True)
        stored = self._state["unlisted"]
        rows = unlisted_rows([Unlisted(*row[:-1]) for row in stored], model, points)
        return (np.array([row[-1] for row in stored]) @ rows)[position]

    def mass_spectrum(self, X: ArrayLike, y: ArrayLike) -> pd.DataFrame:
        """Return the zero-charge spectrum, measured and fitted.

        The intensity at each m/z, less the baseline and the unlisted species, is dealt out to the charges as the
        fit has them there. So the measured spectrum shows misfit, but leans on the fit for the charges.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.
        y : array-like of shape (n_points,)
            The measured intensities.

        Returns
        -------
        DataFrame
            The ascending ``mass`` in Da, with adducts, and the ``measured`` and the ``fitted`` intensity.
        """
        model, conditions = self._forward()
        mz, intensity, _ = points_to_fit(*weighted_points(X, y, None, self._state["span"]))
        measured = intensity - self.predict_baseline(mz) - self.predict_unlisted(mz)
        spectra = np.array([measured, self.predict_species(mz)])
        mass, (measured, fitted) = zero_charge(model, self._state["amounts"], conditions, mz, spectra)
        return pd.DataFrame({"mass": mass, "measured": measured, "fitted": fitted})

    def charge_states(self, where: Where = None) -> pd.DataFrame:
        """Return the ions of the most abundant species, within the fitted range.

        Parameters
        ----------
        where : dict or array-like of bool, optional
            A sub-population: a count or an inclusive range for some subunits, as ``{"Luc": 1, "HSP": (16, 20)}``, or
            a mask on ``abundances_``. By default, all species.

        Returns
        -------
        DataFrame
            A row an ion: the species' counts, the ``charge``, the ``mz`` and the ``share`` of the species' signal.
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
            raise InputError(f"the fit has no peak at m/z {number(mz, 6)}")
        charge = np.rint(with_adducts(model.masses, conditions.adducts) / mz).astype(int)
        table = self.abundances_[[*self.subunit_names_, "mass"]].assign(charge=charge, share=signal)
        table = table[signal > _LEAST_SHARE * signal.sum()].sort_values(
            "share", ascending=False, kind="stable"
        )
        return table.assign(share=table["share"] / table["share"].sum()).reset_index(drop=True)
