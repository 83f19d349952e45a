"""A series of spectra that share their masses and conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.flags import Flag, note, warn
from .._core.numbers import Z_95, exact
from .._core.origin import reader
from .._core.progress import progress
from .._core.units import SECONDS
from ..native._points import points_to_fit, weighted_points
from ..native._signal.gaps import as_profile
from ._fitter import ChampFitter
from ._flags import ABUNDANCES
from ._forward.conditions import NAMES, Floats
from ._input.species import count_ranges
from ._kinetics import fit_relaxation, time_unit
from ._readouts import varied_subunits
from ._reference import found_masses, quiet_fit, reference_settings, similar_spray

_MASS_OF = "mass of "  # begins the name of a column with the mass of one subunit in each spectrum
_FIRST_ORDER_LEVEL = 0.01
_DRIFT_GAIN = 25.0  # in chi-square
# The flags of a fit to all spectra together that concern what they share.
_SHARED_FLAGS = {
    "champ.charges_at_limit",
    "champ.condition_at_limit",
    "champ.doubtful_masses",
    "champ.fine_structure",
    "champ.ladder_assumed",
    "champ.mass_at_limit",
    "champ.mass_refined",
    "champ.negative_adducts",
    "champ.other_charge_law",
    "champ.rival_minima",
    "champ.second_charges",
}


@reader
def with_reference(fitter: ChampFitter, X: ArrayLike, y: ArrayLike) -> ChampFitter:
    """Return an unfitted copy of ``fitter`` whose conditions are set by a spectrum of the bare protein.

    The parameter ``reference`` does the same within each fit. This fits the reference only once, for many samples
    or for a search. The reference's flags are issued as warnings.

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
    settings, flags = reference_settings(clone(fitter).set_params(reference=(X, y)))
    for flag in flags:
        warn(flag)
    return clone(fitter).set_params(**settings, reference=None)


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
        The fit to all spectra together, which holds the shared ``masses_`` and conditions. If the masses differ, it is
        the fit to those with the masses of the first.
    flags : list of Flag
        Those of all fits, each with the spectrum that it concerns.
    spectra : tuple of (X, y)
        As they were given.
    files : tuple of Path
        Those of the spectra, if a sheet named them.
    masses : DataFrame
        One row per spectrum, and a column such as ``mass of Luc`` for each subunit whose mass differs between them.
    """

    variable: str
    values: Floats
    fits: list[ChampFitter]
    pooled: ChampFitter
    flags: list[Flag]
    spectra: tuple[tuple[ArrayLike, ArrayLike], ...] = ()
    files: tuple[Path, ...] = ()
    masses: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"masses": pd.DataFrame()} | state)  # msml 0.2 stored none

    @property
    def choices(self) -> pd.DataFrame:
        """What the fit to all spectra together chose. Each of `fits` has its own ``choices_``."""
        return self.pooled.choices_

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
        return table.join(self.masses.drop(columns=self.variable, errors="ignore"), on="spectrum")

    def _with_signal(self) -> dict[int, ChampFitter]:
        return {index: fit for index, fit in enumerate(self.fits) if fit.has_signal_}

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

    def by_mass(self) -> pd.DataFrame:
        """Return the mean counts for each set of masses and each value of the variable (Figures 4B and 4C).

        Returns
        -------
        DataFrame
            The masses, the variable, the ``subunit``, and the ``mean`` of the repeats with an interval ``low`` to
            ``high`` that spans theirs. ``relative``, ``relative_low`` and ``relative_high`` give it over that at the
            lowest value of the variable, and are NaN there.
        """
        keys = list(dict.fromkeys([*self.masses, self.variable, "subunit"]))
        table = (
            self.mean_counts()
            .groupby(keys, as_index=False)
            .agg({"mean": "mean", "low": "min", "high": "max"})
        )
        same = table.groupby([*self.masses, "subunit"])
        first = same[["mean", "low", "high"]].transform("first").where(same.cumcount() > 0)
        ratios = {"": ("mean", "mean"), "_low": ("low", "high"), "_high": ("high", "low")}
        return table.assign(
            **{f"relative{end}": table[top] / first[under] for end, (top, under) in ratios.items()}
        )

    def kinetics(self, unit: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Fit one first-order rate constant to the change of all abundances with time.

        Parameters
        ----------
        unit : {"ms", "s", "min", "h", "d"}, optional
            That of the variable. By default its name must end with one, as "time (min)".

        Returns
        -------
        rates : DataFrame
            One row per set of masses: the ``rate`` in 1/s and its 95% interval ``low`` and ``high``, whose open end is
            0 or infinite, and the ``time_constant`` in s.
        progress : DataFrame
            One row per spectrum: its ``progress`` from 0 at the first time to 1 at the end state, ``low`` and ``high``.
        """
        unit = unit or time_unit(self.variable)
        check_choice(
            f"the unit of {self.variable!r}, at the end of that name or as unit,", unit, tuple(SECONDS)
        )
        rates, progress = [], {}
        for members in _groups(self.masses, list(self._with_signal())):
            if len(set(self.values[members])) < 3:
                raise InputError("a rate constant needs spectra at 3 or more times")
            tables = np.array(
                [self.fits[index].abundances_[["abundance", "low", "high"]] for index in members]
            )
            sds = (tables[..., 2] - tables[..., 1]) / (2 * Z_95)
            found = fit_relaxation(self.values[members] * SECONDS[str(unit)], tables[..., 0], sds)
            ends = {"rate": found.rate, "low": found.low, "high": found.high, "time_constant": 1 / found.rate}
            rates.append({name: masses[members[0]] for name, masses in self.masses.items()} | ends)
            for index, value, reach in zip(members, found.progress, Z_95 * found.sd, strict=True):
                progress[index] = pd.DataFrame(
                    [{"progress": value, "low": value - reach, "high": value + reach}]
                )
            if found.p_value < _FIRST_ORDER_LEVEL:
                message = (
                    "The spectra lie further from one first-order curve than their intervals allow. The interval of "
                    "the rate includes that scatter; if the change has several phases, the rate is an average."
                )
                warn(note("champ.not_first_order", message, about="rate"))
        return pd.DataFrame(rates), self._stack(progress)


def _groups(masses: pd.DataFrame, spectra: Sequence[int]) -> list[list[int]]:
    """Return the numbers of the spectra that have the same masses."""
    groups: dict[tuple[float, ...], list[int]] = {}
    for index in spectra:
        groups.setdefault(tuple(masses[name][index] for name in masses), []).append(index)
    return list(groups.values())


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
        Where the sheet has a column such as ``mass of Luc``, only the spectra with the same masses are summed.
    variable : str, default="value"
        Its name in the tables and the plots. A sheet has its own.

    Returns
    -------
    ChampSeries
        The fits, and their tables against the variable.
    """
    files: tuple[Path, ...] = ()
    masses = pd.DataFrame()
    if isinstance(values, pd.DataFrame) and list(values)[:1] == ["file"] and values.shape[1] > 1:
        files, variable = tuple(map(Path, values["file"])), values.columns[1]
        masses, values = values.filter(regex=f"^{_MASS_OF}").reset_index(drop=True), values[variable]
    for name in masses:
        check_choice(f"the subunit in {name!r}", name.removeprefix(_MASS_OF), list(fitter.subunits))
    numbers = _check_series(fitter, len(spectra), values, variable)
    places = [f"Spectrum {index} ({variable} {exact(value)})" for index, value in enumerate(numbers)]
    fits, pools, flags = {}, [], []
    for members in _groups(masses, range(len(spectra))):
        own = {name.removeprefix(_MASS_OF): float(masses[name][members[0]]) for name in masses}
        model = clone(fitter).set_params(subunits=dict(fitter.subunits) | own)
        where = "the sum of the spectra" + "".join(
            f" with {name} of {exact(mass)} Da" for name, mass in own.items()
        )
        pooled = quiet_fit(model, *_pool(model, [(spectra[each], places[each]) for each in members]), where)
        if not pooled.has_signal_:
            raise InputError(f"{where} is only noise to this model; check the masses and the m/z range")
        pools.append(pooled)
        flags += [
            flag.within(f"In {where}")
            for flag in pooled.flags_
            if flag.code in _SHARED_FLAGS or "reference" in flag.about
        ]
        for index in progress(members, "Fitting the series"):
            fits[index], remarks = _fit_member(model, pooled, spectra[index], places[index])
            flags += [_of_one_spectrum(flag, index) for flag in remarks]
    in_order = [fits[index] for index in range(len(spectra))]
    series = ChampSeries(variable, numbers, in_order, pools[0], flags, tuple(spectra), files, masses)
    if not series._with_signal():
        raise InputError("each spectrum by itself is only noise to this model")
    for flag in flags:
        warn(flag)
    return series


def _fit_member(
    fitter: ChampFitter, pooled: ChampFitter, spectrum: tuple[ArrayLike, ArrayLike], place: str
) -> tuple[ChampFitter, list[Flag]]:
    """Fit one spectrum with the shared conditions, or with its own if they fit significantly better."""
    shared: dict[str, Any] = found_masses(fitter, pooled) | {
        "reference": None,
        "fine_structure": pooled.fine_structure_.to_numpy().tolist(),
    }
    X, y = spectrum
    same_spray = {name: getattr(pooled, f"{name}_") for name in NAMES}
    fit = quiet_fit(fitter, X, y, place, **shared, **same_spray)
    adducts = similar_spray(fitter, pooled).get("adducts", fitter.adducts)
    own = quiet_fit(fitter, X, y, place, **shared, adducts=adducts)
    flags = []
    if own.has_signal_ and (
        len(fit.own_charges_) > len(own.own_charges_)
        or fit.error_**2 > own.error_**2 * (1 + _DRIFT_GAIN / own.n_effective_)
    ):
        fit, message = own, "It has charges, adducts and peak widths of its own."
        flags.append(note("champ.own_conditions", message, about=ABUNDANCES))
    return fit, [flag.within(place) for flag in (*flags, *fit.flags_)]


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
    fitter: ChampFitter, spectra: Sequence[tuple[tuple[ArrayLike, ArrayLike], str]]
) -> tuple[Floats, Floats]:
    """Return the mean of the spectra, each scaled to the same base peak, over the m/z that all cover."""
    points = []
    for (X, y), place in spectra:
        try:
            points.append(as_profile(*points_to_fit(*weighted_points(X, y, None, fitter.mz_range))[:2]))
        except InputError as error:
            raise InputError(f"{place}: {error.cause}") from None
    low, high = max(mz[0] for mz, _ in points), min(mz[-1] for mz, _ in points)
    axis = max((mz[(mz >= low) & (mz <= high)] for mz, _ in points), key=len)
    if not len(axis):
        raise InputError("the spectra have no range of m/z in common")
    level = 0.0 if isinstance(fitter.baseline, str) else fitter.baseline
    shapes = [np.interp(axis, mz, (y - level) / (y.max() - level)) for mz, y in points]
    return axis, level + np.mean(shapes, axis=0)
