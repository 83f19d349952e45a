"""The estimator that finds the masses in a spectrum."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from . import _flags, _tables
from ._deconvolve import LIMITS, Settings, deconvolve
from ._points import Floats, check_mz, points_to_fit, weighted_points
from ._regressor import SpectrumRegressor
from ._series.profile import ION_FIELDS, fit_isotopes, ion_signal, mass_spectrum
from ._series.scoring import HIGHEST_CHARGE, Limits

_SIGNS = {"positive": 1, "negative": -1}
_LOWEST_MZ = 10.0  # what lies below is no ion, but the start of an axis
_KNOTS = 8  # of the stored baseline, in the length over which it can bend


class MassDeconvolver(SpectrumRegressor):
    """Find the masses in a spectrum of intact proteins, complexes or oligonucleotides.

    Peaks of every width are grouped into charge series, each of which must be far more likely than a chance match
    among its neighbours. Resolved isotopes give the charge too. All series are then fitted to the profile together,
    over a smooth baseline. Nothing needs to be set but the polarity.

    Parameters
    ----------
    polarity : {"positive", "negative"}, default="positive"
        Whether the ions have gained or lost protons. `msml.io.read_polarity` gives that of a file.
    axis : {"auto", "mz", "mass"}, default="auto"
        What X is. "auto" takes it for mass if the tallest point lies beyond 80,000, or beyond 15,000 and most peaks are
        in no charge series.
    mz_range : (float, float), optional
        The part of the spectrum to fit and to score.
    mass_range : "auto" or (float, float), default="auto"
        The masses to look for, in Da. "auto" is all from 2 kDa.
    charge_range : "auto" or (int, int), default="auto"
        The charges that the tallest peak of a species may have, without their sign. "auto" is 1 to 500, each as likely
        as electrospray makes it at that m/z.
    resolution : "auto" or float, default="auto"
        m/z over the standard deviation of a peak, or of its isotope envelope. "auto" fits each species its own width.
    baseline : "auto" or float, default="auto"
        A fixed level in units of the intensity, or a smooth curve that is fitted with the peaks.
    noise : "auto" or float, default="auto"
        The standard deviation of the height of a peak, in units of the intensity. A series needs a peak of four times
        that. "auto" measures it for each width and each part of the spectrum.
    min_height : float, default=0.002
        A series needs a peak of this share of the tallest one.

    Attributes
    ----------
    species_ : DataFrame
        One row per species, the most abundant first. ``mass`` is the average mass in Da, with whatever adducts are not
        resolved; ``low`` and ``high`` are its 95% interval, without the error of the calibration. ``abundance`` is its
        share of the species' peak area over ln(m/z), and ``height`` the sum of its peaks' heights. ``width`` is in
        Da, at half height. ``charge`` is the mean, and the states from ``lowest_charge`` to ``highest_charge`` hold
        at least 1% each. ``confidence`` is the probability that the series is real and has this charge. ``rival`` is
        the mass that the next best charge would give, if that has a probability of 1% or more.
    charge_states_ : DataFrame
        One row per ion: its ``species`` (a row of ``species_``), ``mass``, ``charge``, ``mz``, ``height`` and
        ``abundance``.
    rivals_ : DataFrame
        Each other assignment with a ``probability`` of 1% or more: the ``species``, its ``mass``, and the ``rival``
        mass.
    mass_spectrum_ : DataFrame
        The zero-charge spectrum: the measured ``intensity`` above the baseline around each species, summed over its
        charge states, by ``mass``.
    unassigned_ : DataFrame
        The clear peaks that belong to no species: ``mz``, ``height``, and ``share`` of the area of all peaks.
    axis_ : {"mz", "mass"}
        What X was taken for.
    resolution_ : float
        That of the most abundant species; NaN without one.
    noise_ : float
        The standard deviation of the height of a peak as wide as the tallest, in the median stretch of the spectrum.
    choices_ : DataFrame
        Each automatic choice, with its reason.
    flags_ : list of Flag
        What the data cannot support. Each is also issued as a `DataWarning`.
    n_features_in_ : int
        Always 1.
    feature_names_in_ : ndarray of shape (1,)
        Only if ``X`` was a DataFrame.

    References
    ----------
    Mann, Meng and Fenn, Anal. Chem. 61, 1702 (1989), for charge series; Lindeberg, Int. J. Comput. Vis. 30, 79 (1998),
    for finding peaks at every scale.

    Examples
    --------
    >>> from msml.datasets import make_native_spectrum
    >>> data = make_native_spectrum([66430, 132860], [0.8, 0.2], random_state=0)
    >>> species = MassDeconvolver().fit(data.X, data.y).species_
    >>> species["mass"].round(-1).tolist(), species["abundance"].round(1).tolist()
    ([66430.0, 132860.0], [0.8, 0.2])
    """

    _state_version: ClassVar[int] = 3

    def __init__(
        self,
        polarity: str = "positive",
        *,
        axis: str = "auto",
        mz_range: Sequence[float] | None = None,
        mass_range: str | Sequence[float] = "auto",
        charge_range: str | Sequence[float] = "auto",
        resolution: str | float = "auto",
        baseline: str | float = "auto",
        noise: str | float = "auto",
        min_height: float = LIMITS.least_height,
    ) -> None:
        self.polarity = polarity
        self.axis = axis
        self.mz_range = mz_range
        self.mass_range = mass_range
        self.charge_range = charge_range
        self.resolution = resolution
        self.baseline = baseline
        self.noise = noise
        self.min_height = min_height

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the species of a spectrum.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order: a profile, with or without its runs of zeros, or centroids.
        y : array-like of shape (n_points,)
            The measured intensities.

        Returns
        -------
        MassDeconvolver
            The fitted estimator.
        """
        settings = self._settings()
        mz, intensity, weight = weighted_points(X, y, None, self.mz_range)
        if not (is_ion := mz > _LOWEST_MZ).any():
            raise InputError(f"m/z (X) ends at {mz.max():g}; if the axis is in kDa, multiply it by 1000")
        mz, intensity, _ = points_to_fit(mz[is_ion], intensity[is_ion], weight[is_ion])
        scale = np.abs(intensity).max()
        found = deconvolve(mz, intensity / scale, _SIGNS[self.polarity], settings.scaled(1 / scale))
        fit, grid = found.fit, found.fit.grid

        order = _tables.reported(found, self.min_height)
        self.species_, self.rivals_ = _tables.species_tables(found, order, scale)
        self.charge_states_ = _tables.charge_table(found, order, scale)
        mass, zero_charge = mass_spectrum(fit)
        self.mass_spectrum_ = pd.DataFrame({"mass": mass, "intensity": scale * zero_charge})
        self.unassigned_ = _tables.unassigned_table(found, scale)
        self.axis_ = found.axis
        self.resolution_ = float(1 / found.species[order[0]].width) if len(order) else np.nan
        self.noise_ = float(scale * found.noise) if self.noise == "auto" else float(self.noise)
        self.choices_ = _tables.choices(self, found)

        knots = np.r_[0 : len(fit.baseline) : max(int(fit.baseline_length / grid.step / _KNOTS), 1), -1]
        self._state: dict[str, Any] = {name: fit.ions[name].copy() for name in ION_FIELDS} | {
            "mz": mz,
            "scale": float(scale),
            "carrier": grid.carrier,
            "ripples": fit_isotopes(fit, found.isotopes, mz, intensity / scale, found.are_centroids),
            "baseline_mz": grid.to_mz(grid.positions[knots]),
            "baseline": fit.baseline[knots],
            "are_centroids": found.are_centroids,
        }
        self._note_column(X)
        # A wrong polarity would cause the other flags too.
        found_flags = self._polarity_flags(X) or _flags.flags(self, found, order)
        self._raise_flags([*_flags.saturation(mz, intensity), *found_flags])
        return self

    def _settings(self) -> Settings:
        check_choice("polarity", self.polarity, _SIGNS)
        check_choice("axis", self.axis, ("auto", "mz", "mass"))
        check_number("min_height", self.min_height, 0, 1)
        masses = _range("mass_range", self.mass_range, 0, np.inf) or LIMITS[:2]
        charges = _range("charge_range", self.charge_range, 1, HIGHEST_CHARGE) or LIMITS[2:4]
        limits = Limits(
            float(masses[0]), float(masses[1]), math.ceil(charges[0]), int(charges[1]), float(self.min_height)
        )
        resolution = _number("resolution", self.resolution, 5)
        baseline, noise = _number("baseline", self.baseline), _number("noise", self.noise, 0)
        return Settings(self.axis, limits, resolution and 1 / resolution, baseline, noise)

    def predict_baseline(self, X: ArrayLike) -> Floats:
        """Return the baseline alone.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.

        Returns
        -------
        ndarray of shape (n_points,)
            Its intensity at each m/z.
        """
        check_is_fitted(self)
        state = self._state
        return state["scale"] * np.interp(check_mz(X), state["baseline_mz"], state["baseline"])

    def _intensity(self, mz: Floats) -> Floats:
        state, order, peaks = self._state, np.argsort(mz), np.empty(len(mz))
        position = np.log(np.maximum(mz[order], _LOWEST_MZ) - state["carrier"])
        peaks[order] = ion_signal(state, position, state["ripples"])
        return state["scale"] * peaks + self.predict_baseline(mz)


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _number(name: str, value: Any, low: float = -np.inf) -> float | None:
    if _is_auto(value):
        return None
    check_number(f"{name}, unless 'auto',", value, low)
    return float(value)


def _range(name: str, value: Any, low: float, high: float) -> Sequence[float] | None:
    if _is_auto(value):
        return None
    if np.shape(value) != (2,):
        raise InputError(f"{name} must be (lowest, highest) or 'auto', not {value!r}")
    check_number(f"the start of {name}", value[0], low, high)
    check_number(f"the end of {name}", value[1], value[0], high)
    return tuple(value)
