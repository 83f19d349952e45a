"""The spectra of a fit: of its parts, at zero charge, and under one peak."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.numbers import number
from ..native._points import check_mz, points_to_fit, weighted_points
from ._forward.baseline import baseline_basis
from ._forward.conditions import NAMES, TINY, ChargeSeries, Conditions, Floats, Satellite, with_adducts
from ._forward.model import Model
from ._forward.peaks import Design, Ions
from ._forward.zero_charge import zero_charge
from ._input.species import make_model
from ._input.spectrum import prepare
from ._readouts import Readouts, Where
from ._solver.signal import Bins

_HALF_HEIGHT_WIDTH = 2.355  # standard deviations of a Gaussian
_FINEST_CUTOFF = 1e-11  # of the tallest ion
_LEAST_ION = 1e-3  # of a species
_LEAST_SHARE = 1e-6  # of a peak


class Spectra(Readouts):
    """The methods of a fitted `ChampFitter` that need its forward model."""

    baseline_: str
    mz_range: Sequence[float] | None
    axis_: str
    merged_isotopes_: float | None
    fine_structure_: pd.DataFrame

    def _forward(self) -> tuple[Model, Conditions]:
        check_is_fitted(self)
        state = self._state
        model = make_model(
            self.abundances_["mass"].to_numpy(), state["detector"], state["polarity"], self.axis_
        )
        satellites = tuple(Satellite(*row) for row in self.fine_structure_.to_numpy())
        conditions = Conditions(**{name: getattr(self, f"{name}_") for name in NAMES}, satellites=satellites)
        return replace(model, ligands=state["ligands"] if len(state["ligands"]) else None), conditions

    def _populations(self, where: Where = None) -> list[tuple[Ions, Conditions]]:
        """Return the ions of the charge law and of each own series, with their heights and the shape of their peaks."""
        model, conditions = self._forward()
        chosen = self._select(where)
        ions, amounts = model.ions(conditions, _FINEST_CUTOFF), self._state["amounts"] * chosen
        found = [(ions._replace(weight=ions.weight * amounts[ions.species]), conditions)]
        for *fields, amount, row in self._state["own"]:
            series, species = ChargeSeries(*fields), int(row)
            ions = model.series_ions(series, conditions)
            ions = ions._replace(
                species=ions.species + species, weight=ions.weight * amount * chosen[species]
            )
            found.append((ions, conditions.of_series(series)))
        return found

    def _ions(self, where: Where = None) -> Ions:
        return Ions.joined([ions for ions, _ in self._populations(where)])

    def _as_fitted(self, mz: Floats, intensity: Floats) -> Floats:
        """Return the intensities with their isotopes merged, if the fit merged them."""
        return (
            intensity if self.merged_isotopes_ is None else np.interp(mz, *self.fitted_points(mz, intensity))
        )

    def fitted_points(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return a spectrum as the fit saw it: within ``mz_range``, and with isotopes merged if it merged them.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.
        y : array-like of shape (n_points,)
            The measured intensities.

        Returns
        -------
        mz, intensity : ndarray
            In ascending order of m/z.
        """
        check_is_fitted(self)
        points = Bins(*points_to_fit(*weighted_points(X, y, None, self.mz_range)))
        if self.merged_isotopes_ is not None:
            points, _ = prepare(points, self.axis_, self.merged_isotopes_)
        return points.mz, points.intensity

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
        populations = self._populations(where)
        points, position = np.unique(check_mz(X), return_inverse=True)
        spectra = [ions.spectrum(points, shape, _FINEST_CUTOFF) for ions, shape in populations]
        return np.sum(spectra, axis=0)[position]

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
        model, conditions = self._forward()
        points, position = np.unique(check_mz(X), return_inverse=True)
        total = np.zeros(len(points))
        for *fields, tail, length, amount in self._state["unlisted"]:
            shape = conditions._replace(tail=tail, tail_length=length)
            total += amount * model.series_spectrum(points, ChargeSeries(*fields), shape)
        return total[position]

    def mass_spectrum(self, X: ArrayLike, y: ArrayLike) -> pd.DataFrame:
        """Return the zero-charge spectrum, measured and fitted.

        The intensity at each m/z, less the baseline and the unlisted species, is dealt out to the charges as the
        fit has them there. So the measured spectrum shows misfit, but takes its charges from the fit.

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
        mz, intensity = self.fitted_points(X, y)
        measured = intensity - self.predict_baseline(mz) - self.predict_unlisted(mz)
        spectra = np.array([measured, self.predict_species(mz)])
        mass, (measured, fitted) = zero_charge(self._ions(), model.sign, conditions, mz, spectra)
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
            One row per ion: the counts, the ``charge``, the ``mz`` and the ``share`` of the species' signal.
        """
        top = int(np.argmax(np.where(self._select(where), self.abundances_["abundance"], -1)))
        ions = self._ions(np.arange(len(self.abundances_)) == top)
        ions = ions.take(np.arange(0, len(ions.mz), 1 + len(self.fine_structure_)))  # the main peaks
        ions = ions.take(ions.weight > _LEAST_ION * ions.weight.sum())
        table = pd.DataFrame({"charge": ions.charge.astype(int), "mz": ions.mz, "share": ions.weight})
        table["mz"] = table["mz"][table.groupby("charge")["share"].transform("idxmax")].to_numpy()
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
        _, conditions = self._forward()
        low, high = self._state["span"]
        check_number("mz", mz, low, high)
        sd = mz / conditions.resolution
        width = _HALF_HEIGHT_WIDTH * sd if width is None else width
        check_number("width", width, 0, mz)
        n_points = int(np.clip(3 * width / sd, 25, 2000))
        window = mz + width * ((np.arange(n_points) + 0.5) / n_points - 0.5)
        n_species, tallest = len(self.abundances_), self._ions().weight.max(initial=0) + TINY
        designs = [
            Design.of(ions, n_species, window, shape, 1e-8 * tallest) for ions, shape in self._populations()
        ]
        signal = np.sum([design.project(np.ones(n_points)) for design in designs], axis=0)
        if signal.sum() <= 1e-9 * n_points * tallest:
            raise InputError(f"the fit has no peak at m/z {number(mz, 6)}")
        charge = np.rint(with_adducts(self.abundances_["mass"], conditions.adducts) / mz).astype(int)
        table = self.abundances_[[*self.subunit_names_, "mass"]].assign(charge=charge, share=signal)
        table = table[signal > _LEAST_SHARE * signal.sum()].sort_values(
            "share", ascending=False, kind="stable"
        )
        return table.assign(share=table["share"] / table["share"].sum()).reset_index(drop=True)
