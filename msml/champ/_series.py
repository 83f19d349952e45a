"""Spectra that share their masses and conditions: a reference and its sample, or a series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.flags import Flag, collect_flags, note, warn
from .._core.numbers import exact
from .._core.origin import reader
from .._core.progress import progress
from ._fitter import ChampFitter
from ._flags import ABUNDANCES, has_signal
from ._forward.conditions import ADDUCT_EXPONENT, LAW, NAMES, SECOND, Floats
from ._input.limits import mass_tolerances
from ._input.species import count_ranges
from ._input.spectrum import points_in_range, points_to_fit, weighted_points
from ._readouts import varied_subunits

# How far one spray may lie from another.
_CHARGE_DRIFT = 5.0
_ADDUCT_DRIFT = 6.0  # standard deviations of a peak
_MOST_OF_A_STEP = 0.4  # of the lightest subunit, so that no ladder can shift
_MOST_IMPURE = 0.4  # of the variation in a reference, that the bare protein may leave
_DRIFT_GAIN = 25.0  # in chi-square
# The flags of a fit to all spectra together that concern what they share.
_SHARED_FLAGS = {
    "champ.condition_at_limit",
    "champ.doubtful_masses",
    "champ.ladder_assumed",
    "champ.mass_at_limit",
    "champ.mass_refined",
    "champ.negative_adducts",
    "champ.other_charge_law",
    "champ.rival_minima",
    "champ.second_charges",
}


def _quiet_fit(fitter: ChampFitter, X: ArrayLike, y: ArrayLike, place: str, **changes: Any) -> ChampFitter:
    try:
        with collect_flags():
            return clone(fitter).set_params(**changes).fit(X, y)
    except InputError as error:
        raise InputError(f"{place}: {error.cause}") from None


def _found_masses(fitter: ChampFitter, known: ChampFitter) -> dict[str, Any]:
    """Return the parameters that fix the masses of the subunits in ``known``."""
    found = known.masses_["found"].to_dict()
    tolerances = dict(
        zip(fitter.subunits, mass_tolerances(fitter.mass_tolerance, fitter.subunits), strict=True)
    )
    return {
        "subunits": dict(fitter.subunits) | found,
        "mass_tolerance": tolerances | dict.fromkeys(found, 0.0),
    }


def _similar_spray(fitter: ChampFitter, known: ChampFitter) -> dict[str, Any]:
    """Return the parameters for a spray like that of ``known``, where the user has not fixed them."""
    mass = float(known.abundances_["abundance"] @ known.abundances_["mass"])
    drift = min(_ADDUCT_DRIFT * mass / known.resolution_, _MOST_OF_A_STEP * min(fitter.subunits.values()))
    drift /= mass**ADDUCT_EXPONENT
    similar: dict[str, Any] = {name: getattr(known, f"{name}_") for name in (*LAW, *SECOND)}
    similar["adducts"] = (known.adducts_ - drift, known.adducts_ + drift)
    similar["charge_offset"] = (known.charge_offset_ - _CHARGE_DRIFT, known.charge_offset_ + _CHARGE_DRIFT)
    return {name: value for name, value in similar.items() if isinstance(getattr(fitter, name), str)}


def _unexplained(fit: ChampFitter, X: ArrayLike, y: ArrayLike) -> float:
    """Return the share of the sum of squares above the baseline that a fit leaves."""
    mz, intensity = points_in_range(X, y, fit.mz_range)
    return float(
        np.sum((intensity - fit.predict(mz)) ** 2) / np.sum((intensity - fit.predict_baseline(mz)) ** 2)
    )


@reader
def with_reference(fitter: ChampFitter, X: ArrayLike, y: ArrayLike) -> ChampFitter:
    """Return an unfitted copy of ``fitter`` whose conditions are set by a spectrum of the bare protein.

    The reference is fitted without the subunits whose counts start at 0, unless all do. It fixes the masses of
    the others and the charge law, and confines Q and F to near its own. Adducts then cannot stand in for a
    ligand. The reference's unsafe flags are issued as warnings.

    Parameters
    ----------
    fitter : ChampFitter
        The subunits, the counts and the settings for the sample. It is not changed.
    X : array-like of shape (n_points, 1)
        The m/z of the reference, which was sprayed under the same conditions as the sample.
    y : array-like of shape (n_points,)
        Its intensities.

    Returns
    -------
    ChampFitter
        Ready to be fitted to the sample.
    """
    ranges = count_ranges(fitter.subunits, fitter.counts)
    names = [name for name, counts in ranges.items() if min(counts) > 0] or list(ranges)
    tolerances = dict(zip(ranges, mass_tolerances(fitter.mass_tolerance, fitter.subunits), strict=True))
    given = {"subunits": fitter.subunits, "counts": fitter.counts, "mass_tolerance": tolerances}
    bare = {parameter: {name: values[name] for name in names} for parameter, values in given.items()}
    reference = _quiet_fit(fitter, X, y, "the reference", **bare)
    if not has_signal(reference.abundances_):
        raise InputError(f"the reference shows no {':'.join(names)}; check its masses and the m/z range")
    for flag in reference.flags_:
        if flag.code == "champ.poor_fit" and (left := _unexplained(reference, X, y)) < _MOST_IMPURE:
            message = (
                f"The reference has other peaks than those of {':'.join(names)}, with {left:.0%} of its variation. "
                "They do not affect the conditions, but where the sample has them on a species, they count for it."
            )
            warn(note("champ.impure_reference", message, about=ABUNDANCES))
        elif flag.level == "unsafe" or flag.code == "champ.mass_refined":
            warn(flag.within("The reference"))
    return clone(fitter).set_params(**_found_masses(fitter, reference), **_similar_spray(fitter, reference))


@dataclass(frozen=True)
class ChampSeries:
    """The result of `fit_series`. A spectrum without signal has no rows in the tables.

    Attributes
    ----------
    variable : str
        The name of what changes along the series.
    values : ndarray of shape (n_spectra,)
        Its value for each spectrum.
    fits : list of ChampFitter
        One for each spectrum.
    pooled : ChampFitter
        The fit to all spectra together, which holds the shared ``masses_`` and conditions.
    flags : list of Flag
        Those of all fits, each with the spectrum that it concerns.
    spectra : tuple of (X, y)
        As they were given.
    files : tuple of Path
        Those of the spectra, if a sheet named them.
    """

    variable: str
    values: Floats
    fits: list[ChampFitter]
    pooled: ChampFitter
    flags: list[Flag]
    spectra: tuple[tuple[ArrayLike, ArrayLike], ...] = ()
    files: tuple[Path, ...] = ()

    @staticmethod
    def about(spectrum: int) -> str:
        """Return the name of one spectrum's abundances in a flag's ``about``.

        Parameters
        ----------
        spectrum : int
            Its number, from 0.

        Returns
        -------
        str
            A flag about "abundances" concerns those of all spectra.
        """
        return f"{ABUNDANCES} of spectrum {spectrum}"

    def _stack(self, tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(tables, names=["spectrum"]).reset_index("spectrum").reset_index(drop=True)
        table.insert(1, self.variable, self.values[table["spectrum"]])
        return table

    def _with_signal(self) -> dict[int, ChampFitter]:
        return {index: fit for index, fit in enumerate(self.fits) if has_signal(fit.abundances_)}

    def abundances(self) -> pd.DataFrame:
        """Return the abundances in every spectrum.

        Returns
        -------
        DataFrame
            The number of the ``spectrum`` and the variable, then the columns of ``ChampFitter.abundances_``.
        """
        return self._stack({index: fit.abundances_ for index, fit in self._with_signal().items()})

    def mean_counts(self) -> pd.DataFrame:
        """Return the mean count of each subunit in every spectrum.

        Returns
        -------
        DataFrame
            The number of the ``spectrum``, the variable, the ``subunit``, ``mean``, ``low``, ``high`` and ``sd``.
        """
        return self._stack(
            {index: fit.mean_counts().reset_index() for index, fit in self._with_signal().items()}
        )

    def marginal(self, subunit: str | None = None) -> pd.DataFrame:
        """Return the distribution of one subunit's count in every spectrum.

        Parameters
        ----------
        subunit : str, optional
            By default, the last whose count varies.

        Returns
        -------
        DataFrame
            The number of the ``spectrum``, the variable, the count, ``abundance``, ``low`` and ``high``.
        """
        subunit = subunit or (varied_subunits(self.pooled) or self.pooled.subunit_names_)[-1]
        fits = self._with_signal()
        return self._stack({index: fit.marginal(subunit).reset_index() for index, fit in fits.items()})


@reader
def fit_series(
    fitter: ChampFitter,
    spectra: Sequence[tuple[ArrayLike, ArrayLike]],
    values: ArrayLike | pd.DataFrame,
    variable: str = "value",
) -> ChampSeries:
    """Fit spectra of one assembly at several ratios, times or temperatures, with shared masses and conditions.

    The sum of the spectra gives what they share. Each is then fitted for its abundances and its baseline. One
    that fits significantly better with charges, adducts and peaks of its own gets them, and a note.

    Parameters
    ----------
    fitter : ChampFitter
        The subunits, the counts and the settings. It is not changed.
    spectra : sequence of (X, y)
        The m/z and the intensities of each spectrum, as `ChampFitter.fit` takes them.
    values : array-like of shape (n_spectra,), or DataFrame
        The variable for each spectrum, or the sheet that `msml.io.read_series` gives. Repeats may share a value.
    variable : str, default="value"
        Its name in the tables and the plots. A sheet has its own.

    Returns
    -------
    ChampSeries
        The fits, and their tables against the variable.
    """
    files: tuple[Path, ...] = ()
    if isinstance(values, pd.DataFrame) and list(values)[:1] == ["file"] and values.shape[1] > 1:
        files, variable = tuple(map(Path, values["file"])), values.columns[1]
        values = values[variable]
    numbers = _check_series(fitter, len(spectra), values, variable)
    places = [f"Spectrum {index} ({variable} {exact(value)})" for index, value in enumerate(numbers)]
    pooled = _quiet_fit(fitter, *_pool(fitter, spectra, places), "the sum of the spectra")
    if not has_signal(pooled.abundances_):
        raise InputError(
            "the sum of the spectra is only noise to this model; check the masses and the m/z range"
        )
    flags = [flag.within("In the sum of the spectra") for flag in pooled.flags_ if flag.code in _SHARED_FLAGS]
    masses = _found_masses(fitter, pooled)
    same_spray = {name: getattr(pooled, f"{name}_") for name in NAMES}
    adducts = _similar_spray(fitter, pooled).get("adducts", fitter.adducts)
    fits = []
    for index, (X, y) in enumerate(progress(spectra, "Fitting the series")):
        place = places[index]
        fit = _quiet_fit(fitter, X, y, place, **masses, **same_spray)
        own = _quiet_fit(fitter, X, y, place, **masses, adducts=adducts)
        if fit.error_**2 > own.error_**2 * (1 + _DRIFT_GAIN / own.n_effective_) and has_signal(
            own.abundances_
        ):
            fit = own
            message = f"{place} was sprayed differently, and has charges, adducts and peak widths of its own."
            flags.append(note("champ.own_conditions", message, about=ChampSeries.about(index)))
        fits.append(fit)
        flags += [_of_one_spectrum(flag, index).within(place) for flag in fit.flags_]
    series = ChampSeries(variable, numbers, fits, pooled, flags, tuple(spectra), files)
    if not series._with_signal():
        raise InputError("each spectrum by itself is only noise to this model")
    for flag in flags:
        warn(flag)
    return series


def _of_one_spectrum(flag: Flag, index: int) -> Flag:
    """Narrow a flag to one spectrum's abundances, so that it casts no doubt on those of the others."""
    about = [ChampSeries.about(index) if name == ABUNDANCES else name for name in flag.about or [ABUNDANCES]]
    return Flag(str(flag), flag.code, flag.level, about)


def _check_series(fitter: ChampFitter, n_spectra: int, values: Any, variable: str) -> Floats:
    count_ranges(fitter.subunits, fitter.counts)
    if n_spectra < 2 or np.shape(values) != (n_spectra,):
        raise InputError(
            f"a series needs at least 2 spectra and one value for each, not {n_spectra} and {values!r}"
        )
    for value in np.asarray(values).tolist():
        check_number(variable, value)
    taken = {*fitter.subunits, "spectrum", "subunit", "mass", "abundance", "visibility", "flag"}
    if variable in taken | {"mean", "sd", "low", "high"}:
        raise InputError(f"the variable cannot be named {variable!r}, like another column; add its unit")
    return np.array(values, dtype=float)


def _pool(
    fitter: ChampFitter, spectra: Sequence[tuple[ArrayLike, ArrayLike]], places: Sequence[str]
) -> tuple[Floats, Floats]:
    """Return the mean of the spectra, each scaled to the same base peak, over the m/z that all cover."""
    points = []
    for (X, y), place in zip(spectra, places, strict=True):
        try:
            points.append(points_to_fit(*weighted_points(X, y, None, fitter.mz_range))[:2])
        except InputError as error:
            raise InputError(f"{place}: {error.cause}") from None
    low, high = max(mz[0] for mz, _ in points), min(mz[-1] for mz, _ in points)
    axis = max((mz[(mz >= low) & (mz <= high)] for mz, _ in points), key=len)
    if not len(axis):
        raise InputError("the spectra have no range of m/z in common")
    level = 0.0 if isinstance(fitter.baseline, str) else fitter.baseline
    shapes = [np.interp(axis, mz, (y - level) / (y.max() - level)) for mz, y in points]
    return axis, level + np.mean(shapes, axis=0)
