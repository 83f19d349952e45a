"""Dissociation constants of any set of reactions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.checks import check_choice
from .._core.choices import Choice
from .._core.errors import InputError
from .._core.flags import Flag
from .._core.folds import is_called_by_scorer
from ._constants import ConstantsEstimator
from ._fitting.candidates import Extras
from ._fitting.constants import constant_rows, free_energy
from ._fitting.global_fit import make_problem
from ._fitting.noise import FEWEST_PEAKS, weighted_by_noise
from ._fitting.scoring import explained
from ._fitting.selection import select_points, term_forms
from ._flags.schemes import column_flags
from ._schemes.model import RESPONSE, SchemeModel
from ._schemes.reactions import Scheme, read_scheme
from ._schemes.response import alike_species
from ._schemes.table import Columns, read_species, read_totals
from ._titration.conditions import refuse_several_titrations, temperature_of
from ._titration.table import TOTAL, Points, as_table, weighted_rows
from ._words import optional, positive_by_name, switch

_MOST_TESTED = 6  # with more species, those of like mass are not tested one by one


class EquilibriumEstimator(ConstantsEstimator):
    """The dissociation constant of each reaction of a scheme, from whichever of its species were measured.

    All points are fitted at once: least squares on the fractions of the measured species, with the exact mass
    balance. The constants around a cycle of reactions are kept consistent.

    ``X`` is a DataFrame with one row per spectrum: a column such as ``total P`` (µM) for each component, and the
    intensity of each measured species, on any scale, under its name. ``replicate``, ``charge`` and
    ``temperature`` are used as by `KdEstimator`. Its table will do too: ``protein``, ``ligand`` and
    ``competitor`` are then the components in the order in which the reactions name them, but with P and L first.

    Parameters
    ----------
    reactions : sequence of str, default=("P + L = PL",)
        Such as "P + P = P2", "4 P = P4" or "PL + T = PLT". The components are the species that no reaction forms.
    response : {"auto", "fit", None} or dict, default="auto"
        The signal per molecule, relative to the first measured species. "auto" fits a factor for a species of
        another mass if the mass balance determines it, and for any species if that significantly improves the
        fit. "fit" fits all, None takes all as equal, and a dict gives known factors by species.
    masses : dict, optional
        Of each component, in Da, to tell which species are of another mass. Without them, a component counts as
        heavy if it is the first or if it is measured by itself.
    known_kd : dict, optional
        Constants that are not to be fitted, in µM, by their names: "Kd1" is that of the first reaction.
    plateau : {"auto", True, False, "inactive", "lost"}, default="auto"
        Whether a share of the first component cannot bind, or a share of the complexes falls apart in the source.
        "auto" fits one if it significantly improves the fit, and True always.
    offset : {"auto", True, False}, default=False
        The same for a background at the mass of the first complex.
    fit_protein : bool, default=False
        Fit the active concentration of the first component, as one factor on its total.
    noise : {"auto", "equal"}, default="auto"
        With four or more measured species, "auto" gives tall peaks less weight if their residuals are
        significantly larger.
    interval : {"jackknife", "bootstrap", "covariance"}, default="jackknife"
        How the 95% intervals are made. "covariance" is too narrow unless all peaks are equally noisy.
    n_bootstrap : int, default=500
        Refits for ``interval="bootstrap"``.
    temperature : float, default=25.0
        In °C, for ΔG, if ``X`` has no such column.
    random_state : int, RandomState or None, default=None
        Seeds the bootstrap.

    Attributes
    ----------
    kd_ : ndarray of shape (n_reactions,)
        The product of the separate species' concentrations over that of the complex: in µM if two species join,
        in µM² if three do. For "P + P = P2" it is [P]² / [P2].
    kd_interval_ : ndarray of shape (n_reactions, 2)
        95% limits; 0 or inf where the data set none, NaN if there are too few points.
    delta_g_ : ndarray of shape (n_reactions,)
        Standard free energy of each association in kJ/mol, against 1 M.
    constants_ : DataFrame
        "Kd1", "Kd2"... and all else that was fitted, with the columns of `KdEstimator`'s. A complex of three
        components whose pairs form too has a "cooperativity": the factor by which one partner tightens the other.
    reactions_, species_ : list of str
        The reactions, each as an association; and the species that were measured.
    responses_ : DataFrame
        For each of these species, its response ``factor`` with ``low`` and ``high``, its ``source``, and the
        ``kd_change`` if it was assumed: the most by which a Kd would move, as a factor, if it were 2 or 1/2.
    candidates_ : DataFrame
        The models among which the fit chose, as for `KdEstimator`.
    points_ : DataFrame
        For each point: the ``total`` and ``free`` concentration of each component, its ``distance`` from the
        fit, and whether it is an ``outlier``.
    observed_, fitted_ : ndarray of shape (n_points, n_measured)
        The fractions of the measured species.
    ssr_ : float
        Sum of their squared differences.
    noise_floor_ : float or None
        If the peaks were weighted, their variance was taken as proportional to ``noise_floor_² + fraction²``.
    plateau_, temperature_ : float
        The share of the complex that shows at saturation, 1 without a plateau; the temperature of ``delta_g_``.
    replicates_, bootstrap_ : DataFrame or None
        The constants of each replicate alone, and of each bootstrap refit.
    choices_ : DataFrame
        What was chosen automatically, and why.
    flags_ : list of Flag
        What the data cannot support. Each is also a warning.

    References
    ----------
    - Wendt et al., J. Am. Soc. Mass Spectrom. 14, 1470–1476 (2003), for the intensities of species as their shares.

    Examples
    --------
    >>> monomer = np.array([0.5, 1, 2, 4, 8, 16])
    >>> X = pd.DataFrame({"total P": monomer + 2 * monomer**2 / 10, "P": monomer, "P2": monomer**2 / 10})
    >>> EquilibriumEstimator(["P + P = P2"]).fit(X).kd_.round(3)
    array([10.])
    """

    def __init__(
        self,
        reactions: Sequence[str] = ("P + L = PL",),
        *,
        response: Mapping[str, float] | str | None = "auto",
        masses: Mapping[str, float] | None = None,
        known_kd: Mapping[str, float] | Sequence[str] | None = None,
        plateau: str | bool = "auto",
        offset: str | bool = False,
        fit_protein: bool = False,
        noise: str = "auto",
        interval: str = "jackknife",
        n_bootstrap: int = 500,
        temperature: float = 25.0,
        random_state: Any = None,
    ) -> None:
        self.reactions = reactions
        self.response = response
        self.masses = masses
        self.known_kd = known_kd
        self.plateau = plateau
        self.offset = offset
        self.fit_protein = fit_protein
        self.noise = noise
        self.interval = interval
        self.n_bootstrap = n_bootstrap
        self.temperature = temperature
        self.random_state = random_state

    def fit(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> Self:
        """Estimate the constants from a titration.

        Parameters
        ----------
        X : DataFrame
            The titration, with the columns that `EquilibriumEstimator` describes.
        y : Ignored
            It is there for scikit-learn.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight in the sum of squares. Only the ratios count, and 0 drops a row.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_intervals()
        check_choice("noise", self.noise, ("auto", "equal"))
        scheme = read_scheme(self.reactions)
        table, weight = weighted_rows(X, sample_weight)
        read_totals(table, scheme)
        refuse_several_titrations(table)
        temperature = temperature_of(table, self.temperature)
        columns = Columns.of(table, scheme)
        points = read_species(table, scheme, list(columns.measured.values()), weight)
        model, extras = self._make_model(scheme, list(columns.measured))
        selection = select_points(points, model, max_ligand=None)
        problem, choices = make_problem(model, selection.used), []
        self.noise_floor_ = None
        if self.noise == "auto" and len(model.measured) >= FEWEST_PEAKS:
            problem, self.noise_floor_ = weighted_by_noise(problem)
            value, finding = (
                ("growing", "grow") if self.noise_floor_ else ("equal", "do not significantly grow")
            )
            choices.append(Choice("noise", value, f"The residuals {finding} with the peaks."))
        outcome, _, limited = self._fit_globally(problem, selection.used, extras)

        flags: list[Flag] = list(column_flags(table, scheme, columns))
        flags += self._keep_fit(selection, outcome, limited, extras, temperature)
        values = np.array([[np.nan if kd is None else kd] * 3 for kd in model.known], dtype=float)
        values[model.kd_reactions] = np.column_stack([outcome.estimates, outcome.limits])[
            : len(model.kd_names)
        ]
        self.kd_, self.kd_interval_ = values[:, 0], values[:, 1:]
        self.delta_g_ = free_energy(self.kd_, temperature, scheme.orders)
        self.reactions_, self.species_ = list(scheme.reactions), list(model.measured)
        self._note_titration(table)
        self._keep_choices(choices + self._model_choices(outcome, extras))
        self._raise_flags(flags)
        return self

    def _make_model(self, scheme: Scheme, measured: list[str]) -> tuple[SchemeModel, Extras]:
        labels = [f"Kd{number}" for number in range(1, len(scheme.reactions) + 1)]
        known = positive_by_name("known_kd", self.known_kd, labels) or {}
        check_choice("fit_protein", switch(self.fit_protein), (False, True))
        plateau, plateaus = term_forms("plateau", self.plateau, ("inactive", "lost"))
        offset, offsets = term_forms("offset", self.offset, ("background",))
        response = optional(self.response)
        is_word = isinstance(response, str) and response in ("auto", "fit")
        factors = None if is_word else positive_by_name("response", response, measured)
        alike = alike_species(scheme, measured, positive_by_name("masses", self.masses, scheme.components))
        model = SchemeModel(
            scheme.reactions,
            tuple(labels),
            tuple(measured),
            tuple(known.get(label) for label in labels),
            tuple((factors or {}).get(name, 1.0) for name in measured),
            alike,
            fit_protein=bool(switch(self.fit_protein)),
            terms=plateau + offset,
        )
        if not model.site_names:
            raise InputError("known_kd leaves no constant to fit")
        extras = Extras(plateaus, offsets)
        if is_word and response == "fit":
            model = replace(model, alike=tuple(measured), fitted_responses=tuple(measured[1:]))
        elif is_word:
            expected = list(dict.fromkeys(alike))[1:]
            tested = measured[1:] if len(measured) <= _MOST_TESTED and self.masses is None else expected
            extras = Extras(plateaus, offsets, _response_names(tested), _response_names(expected))
        return model, extras

    def _concentration_columns(self, points: Points, state: Any) -> dict[str, np.ndarray]:
        components = read_scheme(self.reactions).components
        totals = {TOTAL + name: own for name, own in zip(components, points.totals.T, strict=True)}
        return totals | {f"free {name}": own for name, own in zip(components, state.free.T, strict=True)}

    def _constant_rows(self) -> dict[str, list]:
        model = self._fitted_model()
        orders = model.scheme.orders[model.kd_reactions].tolist()
        return constant_rows(model.constant_names, self._constant_values(), self.temperature_, orders)

    @property
    def responses_(self) -> pd.DataFrame:
        """The response factor of each measured species, and how much it matters if it was assumed."""
        model, constants, effects = self._fitted_model(), self._constant_rows(), dict(self._response_effects)

        def rows() -> Iterator[list]:
            factors = np.exp(model.log_responses(self._theta))
            for name, first, factor in zip(model.measured, model.alike, factors, strict=True):
                if RESPONSE + name in constants and (first == name or RESPONSE + first not in constants):
                    yield [factor, *constants[RESPONSE + name][1:3], "fitted", np.nan]
                    continue
                source = "assumed" if first == name else f"as {first}"
                source = "reference" if name == model.measured[0] else source
                source = "fitted" if RESPONSE + name in constants else source
                source = "given" if model.response[model.measured.index(name)] != 1 else source
                yield [factor, np.nan, np.nan, source, effects.get(RESPONSE + name, np.nan)]

        columns = ["factor", "low", "high", "source", "kd_change"]
        return pd.DataFrame(rows(), index=pd.Index(model.measured, name="species"), columns=columns)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """The fractions of the measured species, from the total concentrations alone.

        Parameters
        ----------
        X : DataFrame
            The total of each component, in µM. Other columns are not used.

        Returns
        -------
        ndarray of shape (n_points, n_measured)
            What a spectrum would show, in the order of ``species_``.
        """
        model, table = self._fitted_model(), as_table(X)
        totals = read_totals(table, model.scheme)
        if is_called_by_scorer():
            self._check_held_out(table)
        return model.peaks(self._theta, totals)

    def predict_species(self, X: pd.DataFrame) -> pd.DataFrame:
        """The concentration of every species in solution, measured or not.

        Parameters
        ----------
        X : DataFrame
            The total of each component, in µM. Other columns are not used.

        Returns
        -------
        DataFrame
            A column for each species, in µM. Protein that cannot bind is left out.
        """
        model, table = self._fitted_model(), as_table(X)
        state = model.equilibrium(self._theta, read_totals(table, model.scheme))
        return pd.DataFrame(state.amounts, index=table.index, columns=list(model.scheme.species))

    def score(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> float:
        """The share of the measured signal's sum of squares that the prediction explains; 1 is perfect.

        A species that the scheme lacks counts as predicted to be absent, so a search can compare schemes.

        Parameters
        ----------
        X : DataFrame
            Concentrations and intensities, as for `fit`.
        y : Ignored
            It is there for scikit-learn.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight in the sums of squares.

        Returns
        -------
        float
            1 − (sum of squared residuals) / (sum of squared signal).
        """
        model = self._fitted_model()
        table, weight = weighted_rows(X, sample_weight)
        columns = Columns.of(table, model.scheme)
        if list(columns.measured) != self.species_:
            raise InputError(f"the fit measured {', '.join(self.species_)}, but this table has other species")
        points = read_species(table, model.scheme, [*columns.measured.values(), *columns.others], weight)
        self._check_held_out(table)
        return explained(points.observed, model.peaks(self._theta, points.totals), points.weight)


def _response_names(species: list[str]) -> tuple[str, ...]:
    return tuple(RESPONSE + name for name in species)
