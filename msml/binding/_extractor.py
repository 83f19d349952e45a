"""From a titration's spectra to the table of its bound states."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.choices import Choice
from .._core.errors import InputError
from .._core.estimator import State
from .._core.flags import Flag, warn
from .._core.spectrum import Spectrum
from ..native._quantify import Amounts
from ._fitting.adducts import grows_like_adducts
from ._fitting.scoring import explained_spectra
from ._flags.spectra import spectrum_flags, unlisted_flags
from ._spectra.copies import CHARGE_COLUMNS, Unmixing, read_all
from ._spectra.frame import Blanks, Frame
from ._spectra.ladders import Ladders, is_heavy, is_resolved
from ._spectra.reading import (
    EXTRACTION_METHODS,
    N_ERRORS,
    Reader,
    check_range,
    crop,
    error_axes,
    sign_of,
    spectra_of,
)
from ._spectra.roles import Roles, assign_roles
from ._spectra.species import SAME_SPECIES, explained_by_known, unlisted
from ._spectra.survey import Hints, Peak, find_charges, find_protein, scoring_range
from ._spectra.unmix import Unmixed, unmix
from ._spectra.zero_charge import MAX_CHARGE
from ._split import TitrationEstimator
from ._titration.measured import Measured, remember
from ._titration.shared_errors import error_columns, error_names, error_values
from ._titration.table import (
    MAX_BOUND,
    as_table,
    check_sites,
    concentrations,
    has_competitor,
    peak_columns,
    peak_names,
    replace_columns,
    weighted_rows,
)
from ._words import charge_list, is_auto, number_list, number_range, optional, switch

_USUAL_DRIFT = 200.0  # ppm
_USUAL_ADDUCTS = 3  # peaks to measure beyond the last site, if any show
_NO_BLANK = (
    "the peak shape comes from a spectrum without ligand, and there is none. Add one, or integrate resolved peaks "
    "with the protein's mass given. To cross-validate, use cv=TitrationSplit(), which keeps that spectrum in every "
    "training set"
)


def _add_charge_states(state: State) -> State:
    """Version 1 did not compare them."""
    if "charges_" in state:
        table = pd.DataFrame({"charge": state["charges_"], "share": np.nan, "site_kd": np.nan, "used": True})
        state |= {"charge_states_": table, "_recovery": None, "_error_axes": None}
    return state


def _add_choices(state: State) -> State:
    """Version 2 chose neither the method nor the number of adducts, and measured no reference protein."""
    if "charges_" in state:
        state |= {"method_": state["method"], "n_adducts_": state["n_adducts"], "reference_mass_": None}
        state |= {"_ladders": None, "_is_heavy": False, "_choices": []}
    return state


class BoundStateExtractor(TransformerMixin, TitrationEstimator):
    """Measure how much of the protein carries each number of ligands, in each spectrum of a titration.

    All charge states are summed into a zero-charge spectrum. The ligand-free spectrum gives the peak shape,
    and each spectrum is fitted as copies of it, one ligand mass apart, on a straight baseline. Bound states
    that reach into the next charge state, or lie among those of a reference protein, are deconvolved instead.

    ``X`` is a DataFrame with ``protein`` and ``ligand`` (totals, µM) and ``spectrum``: profile spectra as
    `msml.Spectrum`. `fit` needs a row without ligand, unless resolved peaks are integrated or deconvolved and
    ``protein_mass`` is given.

    Parameters
    ----------
    ligand_mass : float, default=None
        The mass that one bound ligand adds, in Da. It must be given before `fit`.
    n_sites : int, default=1
        Number of specific sites, at most 50.
    method : {"auto", "free", "binomial", "integrate", "shift", "deconvolve"}, default="auto"
        Fit each copy's amplitude; fit one occupancy of identical sites, as the paper does; integrate resolved
        peaks; give only the mean number bound, from the shift of the mean mass; or measure each bound state as a
        species of its own, as `SpeciesExtractor` does. "auto" is "free" wherever that can be used.
    n_adducts : int or "auto", default="auto"
        How many peaks beyond the last site to measure, for a correction of nonspecific binding. "auto" measures
        none unless the first holds signal, and then as many as there is room for, up to three.
    protein_mass : float, optional
        In Da. By default that of the strongest species, or of several proteins the one that binds most.
    axis : {"auto", "mz", "mass"}, default="auto"
        Whether the spectra are in m/z or already deconvolved.
    polarity : {"positive", "negative"}, optional
        By default the spectra's own, or else positive.
    charges : sequence of int, optional
        The charge states to sum, each one listed. By default all that have signal, except any that
        holds something that does not bind, such as a dimer.
    mass_range : (float, float), optional
        The window to fit, in Da, with some baseline at both ends. By default it follows the peak's width.
    tolerance : float or None, default=0.01
        The template is smoothed up to this RMS distance from the ligand-free peak, as a share of its height,
        but no further than the noise calls for. None leaves it to the noise alone.
    drift : float, default=200
        By how many ppm the peaks typically move between spectra; such a shift is fitted. 0 fits none.
    mz_range : (float, float), optional
        Use only this part of each spectrum.
    reference_mass : float, "auto", True or None, default="auto"
        In Da, of a protein in the same spectra that binds nothing specifically; its peaks become the columns
        ``ref0``, ``ref1``... "auto" takes a second protein whose ligands grow in proportion to the concentration,
        and True whichever second protein there is.

    Attributes
    ----------
    protein_mass_ : float
        The apex of the free protein, in Da.
    reference_mass_ : float or None
        That of the reference protein, if one is measured.
    method_ : str
        The method that is used.
    n_adducts_ : int
        The peaks beyond the last site that are measured.
    charges_ : list of int
        The charge states that are summed; empty for mass spectra, and if they are deconvolved.
    charge_states_ : DataFrame
        Each ``charge`` with its ``share`` of the signal, the ``site_kd`` (µM) that it gives alone, and whether it
        is ``used``. These constants differ if binding shifts the charges, which does the sum no harm.
    mass_, template_ : ndarray of shape (n_bins,)
        The zero-charge axis in Da, and the free protein's smoothed peak on it; empty if the spectra are deconvolved.
    choices_ : DataFrame
        What was chosen automatically, and why.
    flags_ : list of Flag
        What the data cannot support. Each is also a warning; `transform` warns of other spectra too.

    References
    ----------
    - Wendt et al., J. Am. Soc. Mass Spectrom. 14, 1470–1476 (2003).

    Examples
    --------
    >>> from msml.datasets import make_titration_spectra
    >>> X = make_titration_spectra(random_state=0).X
    >>> table = BoundStateExtractor(ligand_mass=226, n_sites=3).fit_transform(X)
    >>> list(table)[:7]
    ['protein', 'ligand', 'I0', 'I1', 'I2', 'I3', 'error1_0']
    """

    # A fit has the first, or else the others.
    _ladders: Any
    _frame: Any
    _judged: Any
    _recovery: Any
    _error_axes: Any
    charges_: list[int]

    _migrations: ClassVar = {1: _add_charge_states, 2: _add_choices}
    _former_defaults: ClassVar = {"n_adducts": 0, "method": "free"}
    _former_values: ClassVar = {"reference_mass": None}

    def __init__(
        self,
        ligand_mass: float | None = None,
        n_sites: int = 1,
        method: str = "auto",
        *,
        n_adducts: int | str = "auto",
        protein_mass: float | None = None,
        axis: str = "auto",
        polarity: str | None = None,
        charges: Sequence[int] | str | None = None,
        mass_range: Sequence[float] | str | None = None,
        tolerance: float | None = 0.01,
        drift: float = _USUAL_DRIFT,
        mz_range: Sequence[float] | str | None = None,
        reference_mass: float | str | bool | None = "auto",
    ) -> None:
        self.ligand_mass = ligand_mass
        self.n_sites = n_sites
        self.method = method
        self.n_adducts = n_adducts
        self.protein_mass = protein_mass
        self.axis = axis
        self.polarity = polarity
        self.charges = charges
        self.mass_range = mass_range
        self.tolerance = tolerance
        self.drift = drift
        self.mz_range = mz_range
        self.reference_mass = reference_mass

    def _check_settings(self) -> None:
        if self.ligand_mass is None:
            raise InputError(
                "spectra need the mass that a ligand adds; give it in Da as ligand_mass (--ligand-mass)"
            )
        check_number("ligand_mass (Da)", self.ligand_mass, 0, strict=True)
        most_adducts = MAX_BOUND - check_sites(self.n_sites)
        check_number("n_adducts", self._least_adducts(), 0, most_adducts, integer=True)
        check_choice("method (--extract)", self.method, EXTRACTION_METHODS)
        check_choice("axis", self.axis, ("auto", "mz", "mass"))
        check_number("drift (ppm)", self.drift, 0, 10_000)
        if self.protein_mass is not None:
            check_number("protein_mass (Da)", self.protein_mass, 0, strict=True)
        if self.tolerance is not None:
            check_number("tolerance", self.tolerance, 0, 0.5)
        if self.method == "binomial" and self._least_adducts():
            raise InputError("a binomial occupancy has no room for adducts; use method='free'")
        if (charges := charge_list(self.charges)) is not None:
            if np.ndim(charges) != 1 or not len(charges) or self.axis == "mass":
                raise InputError("charges must list the charge states of m/z spectra, such as [8, 9, 10]")
            for charge in charges:
                check_number("each charge (without its sign)", charge, 1, MAX_CHARGE, integer=True)
        check_range("mass_range", self.mass_range)
        check_range("mz_range", self.mz_range)
        if (reference := self._reference()) is not None and not is_auto(reference):
            if reference is not True:
                check_number("reference_mass (Da)", reference, 0, strict=True)
            if self.method not in ("auto", "deconvolve"):
                raise InputError(
                    "a reference protein is measured by deconvolution; leave method (--extract) out"
                )

    def _reference(self) -> Any:
        reference = optional(self.reference_mass)
        if switch(reference) is True:
            return True
        if is_auto(reference):
            return reference if self.method in ("auto", "deconvolve") else None
        return number_list("reference_mass", reference)[0] if isinstance(reference, str) else reference

    def _least_adducts(self) -> Any:
        return 0 if is_auto(self.n_adducts) else optional(self.n_adducts) or 0

    def _range(self, name: str) -> Any:
        return number_range(name, getattr(self, name))

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        """Find the protein, its charge states and its peak shape.

        Parameters
        ----------
        X : DataFrame
            One row per spectrum: ``protein`` and ``ligand`` (totals, µM), and ``spectrum``.
        y : Ignored
            It is there for scikit-learn.

        Returns
        -------
        self
            The fitted extractor.
        """
        self._check_settings()
        table = as_table(X)
        if has_competitor(table):
            raise InputError("a competition is read from a table of peaks, not from spectra")
        _, ligand = concentrations(table)
        spectra, spacing = self._spectra(table), float(self.ligand_mass or 0)
        has_blank = ligand.min() == 0
        blank_rows = sorted(
            np.flatnonzero(ligand == ligand.min()).tolist(), key=lambda row: -spectra[row].intensity.max()
        )
        charges = charge_list(self.charges)
        hints = Hints(
            self.protein_mass,
            np.inf if has_blank else spacing / 2,  # beyond it lie complexes, not the free protein
            self.axis,
            sign_of(spectra, self.polarity),
            None if charges is None else sorted({int(charge) for charge in charges}),
        )
        if not has_blank and self.protein_mass is None:
            raise InputError(_NO_BLANK)
        n_peaks = self.n_sites + (self._least_adducts() or _USUAL_ADDUCTS) + 1
        roles = assign_roles(spectra, ligand, blank_rows[0], hints, spacing, n_peaks, self._reference())
        peak = find_protein(spectra[blank_rows[0]], hints, roles.found, roles.protein)
        self.method_, method_choices = self._choose_method(roles, peak, spectra)
        self._peak, self._is_heavy = asdict(peak), is_heavy(peak.apex, self.n_sites * spacing)
        self.protein_mass_, self.reference_mass_ = peak.apex, roles.reference and float(roles.reference.mass)

        if self.method_ == "deconvolve":
            flags = self._fit_ladders(table, roles, n_peaks)
        elif has_blank or self.method_ == "integrate":
            blanks = Blanks([spectra[row] for row in blank_rows], peak, self.tolerance, hints.reach)
            flags = self._fit_copies(table, blanks, blank_rows, hints)
        else:
            raise InputError(_NO_BLANK)
        self._note_titration(table)
        self._keep_choices([*roles.choices, *method_choices, *self._peak_choices()])
        self._raise_flags(roles.flags + flags)
        return self

    def _choose_method(self, roles: Roles, peak: Peak, spectra: list[Spectrum]) -> tuple[str, list[Choice]]:
        spacing = float(self.ligand_mass or 0)
        can_deconvolve = roles.protein is not None and is_resolved(roles.protein, spacing)
        if self.method == "deconvolve" and not can_deconvolve:
            raise InputError(
                "deconvolution needs resolved bound states, with a series of charge states or a mass axis"
            )
        if self.method != "auto":
            return self.method, []
        method, reason = (
            "free",
            "The bound states are copies of the free protein's peak within one charge state.",
        )
        highest = max(charge_list(self.charges) or find_charges(spectra, peak, reach=0)[0])
        if roles.reference:
            method, reason = (
                "deconvolve",
                "The peaks of the protein and of the reference protein are fitted together.",
            )
        elif can_deconvolve and peak.overlaps_next_charge(self.n_sites * spacing, highest):
            method, reason = "deconvolve", "The bound states reach into the next charge state."
        return method, [Choice("method", method, reason)]

    def _peak_choices(self) -> Iterator[Choice]:
        peak = Peak(**self._peak)
        if self.axis == "auto":
            finding = "shows a series of charge states" if peak.charge else "lies at its mass"
            yield Choice("axis", "mz" if peak.charge else "mass", f"The protein {finding}.")
        if peak.charge and self.polarity is None:
            polarity = "positive" if peak.sign > 0 else "negative"
            yield Choice("polarity", polarity, "It is that of the files, or positive if they give none.")
        if self.charges_ and self.charges is None:
            yield Choice("charges", self.charges_, "These have signal, and hold no other species.")
        if len(self.mass_) and self.mass_range is None:
            ends = [round(mass) for mass in self.mass_[[0, -1]]]
            yield Choice("mass_range", ends, "It holds all bound states, with baseline at both ends.")
        if self._chooses_adducts():
            finding = "There is signal" if self.n_adducts_ else "There is no signal, or no room,"
            yield Choice("n_adducts", self.n_adducts_, f"{finding} beyond the last site.")

    def _chooses_adducts(self) -> bool:
        return is_auto(self.n_adducts) and self.method_ in ("free", "integrate", "deconvolve")

    def _fit_ladders(self, table: pd.DataFrame, roles: Roles, n_peaks: int) -> list[Flag]:
        """Measure ``n_peaks`` bound states, or only those of the sites if the others hold no signal."""
        assert roles.protein is not None
        if self.charges is not None or self.mass_range is not None:
            raise InputError(
                "deconvolution finds the charges and masses itself; leave charges and mass_range out"
            )
        peak, spacing, reference = Peak(**self._peak), float(self.ligand_mass or 0), roles.reference
        ladders = Ladders(
            float(roles.protein.lightest),
            float(reference.lightest) if reference else None,
            spacing,
            n_peaks,
            n_peaks if reference else 0,
            peak.sign,
            "mz" if peak.charge else "mass",
        )
        surveys = ladders.survey(self._spectra(table))
        self.n_adducts_ = self._least_adducts()
        if self._chooses_adducts():
            amounts = ladders.measure(surveys)
            stands_out = any(np.isfinite(own.masses[self.n_sites + 1]) for own in amounts)
            fractions = ladders.fractions(amounts)[:, :n_peaks]
            if stands_out and grows_like_adducts(fractions, concentrations(table)[1], self.n_sites):
                self.n_adducts_ = _USUAL_ADDUCTS
        ladders = replace(ladders, n_peaks=self.n_sites + self.n_adducts_ + 1)
        self._ladders = asdict(ladders)
        self._frame = self._judged = self._recovery = self._error_axes = None
        self.charges_, self.charge_states_ = [], pd.DataFrame(columns=CHARGE_COLUMNS)
        self.mass_ = self.template_ = np.zeros(0)
        # The free ligand is no bound state, and the roles have been flagged.
        expected = [spacing, *(each.mass for each in roles.found[:1])]
        others = [
            (mass, share)
            for mass, share in unlisted(surveys, ladders.measure(surveys))
            if all(abs(mass / each - 1) > SAME_SPECIES for each in expected)
        ]
        return list(unlisted_flags(others, {"P": ladders.protein_mass, "L": spacing}))

    def _fit_copies(
        self, table: pd.DataFrame, blanks: Blanks, blank_rows: list[int], hints: Hints
    ) -> list[Flag]:
        spacing = float(self.ligand_mass or 0)
        settings = spacing, self.n_sites, self.method_, self.drift, hints.charges, self._range("mass_range")
        protein, ligand = concentrations(table)
        unmixing = Unmixing(self._spectra(table), protein, ligand, blanks, *settings)
        found = (
            unmixing.fit_with_adducts(_USUAL_ADDUCTS)
            if self._chooses_adducts()
            else unmixing.fit(self._least_adducts())
        )
        reader, frame, whole = found.reader, found.reader.frame, spectra_of(table)
        wide_window, all_charges = scoring_range(whole, blanks.peak, spacing)
        judged = replace(blanks, spectra=[whole[row] for row in blank_rows]).frame(
            wide_window, all_charges, reader.reach
        )

        self._frame, self._judged, self._recovery, self._ladders = (
            asdict(frame),
            asdict(judged),
            reader.recovery,
            None,
        )
        self._error_axes = (
            error_axes(np.array([reader.doubt(part) for part in found.parts])) if self._n_errors() else None
        )
        self.n_adducts_, self.charge_states_ = reader.n_peaks - self.n_sites - 1, found.charge_states
        self.charges_ = [charge for charge in frame.charges if charge]
        self.mass_, self.template_ = frame.mass, frame.template[-len(frame.mass) :]
        return found.flags

    def _reader(self) -> Reader:
        check_is_fitted(self)
        if self._ladders:
            raise InputError(
                "these spectra were deconvolved, not summed over charges; SpeciesDisplay shows their fit"
            )
        frame, peak, n_peaks = Frame(**self._frame), Peak(**self._peak), self.n_sites + self.n_adducts_ + 1
        spacing, drift = float(self.ligand_mass or 0), peak.ppm(self.drift)
        return Reader(frame, peak, spacing, n_peaks, self.method_, drift, self._recovery)

    def _spectra(self, table: pd.DataFrame) -> list[Spectrum]:
        return crop(spectra_of(table), self._range("mz_range"))

    def _known_masses(self) -> dict[str, float]:
        check_is_fitted(self)
        if not self._ladders:
            raise InputError("these spectra were not deconvolved; UnmixingDisplay shows their fit")
        return Ladders(**self._ladders).masses

    def _amounts(self, table: pd.DataFrame) -> list[Amounts]:
        ladders = Ladders(**self._ladders)
        return ladders.measure(ladders.survey(self._spectra(table)))

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """Read each spectrum.

        Parameters
        ----------
        X : DataFrame
            One row per spectrum: ``protein`` and ``ligand`` (totals, µM), and ``spectrum``.

        Returns
        -------
        DataFrame
            ``X`` with the fractions ``I0`` to ``I<n_sites + n_adducts>`` in place of ``spectrum``, or with
            ``mean_bound`` if ``method="shift"``. The columns ``error1_0``... pass the error of the peak shape on
            to `KdEstimator`. The column ``binomial`` says that the peaks were forced to be so, and ``has_adducts``
            that signal was found beyond the last site. ``heavy_ligand`` says that the complexes may ionise
            differently. A reference protein adds its fractions ``ref0``, ``ref1``...
        """
        check_is_fitted(self)
        table = as_table(X)
        if self._ladders:
            fractions = Ladders(**self._ladders).fractions(self._amounts(table))
            values = np.hstack([fractions, np.ones((len(table), len(self._marks())))])
            return replace_columns(table, self._consumed(table.columns), self._made(), values)
        reader = self._reader()
        parts = self._read_and_check(reader, table)
        values = np.hstack([[reader.summarise(part) for part in parts], self._passed_on(reader, parts)])
        result = replace_columns(table, self._consumed(table.columns), self._made(), values)
        return remember(result, Measured(*self._products(spectra_of(table))))

    def _read_and_check(self, reader: Reader, table: pd.DataFrame) -> list[Unmixed]:
        spectra, (_, ligand) = self._spectra(table), concentrations(table)
        parts = read_all(reader, spectra, ligand)
        if not self._is_training_data(table):  # of which `fit` has warned
            for flag in spectrum_flags(reader, reader.inspect(spectra, parts), ligand, self.n_adducts_):
                warn(flag)
        return parts

    def _passed_on(self, reader: Reader, parts: list[Unmixed]) -> np.ndarray:
        """The columns after the peaks."""
        columns = [np.ones((len(parts), len(self._marks())))]
        if self._n_errors():
            doubts = np.array([reader.doubt(part) for part in parts])
            axes = error_axes(doubts) if self._error_axes is None else self._error_axes
            columns.append(error_values(axes.T @ doubts))
        return np.hstack(columns)

    def transform_by_charge(self, X: pd.DataFrame) -> pd.DataFrame:
        """As `transform`, with one row for each ``charge`` state of each spectrum.

        The peaks are areas on the spectrum's own scale, so that a spectrum's rows can be summed. Charge
        states without signal have no row. Each row has the errors of its whole spectrum.

        Parameters
        ----------
        X : DataFrame
            One row per spectrum: ``protein`` and ``ligand`` (totals, µM), and ``spectrum``.

        Returns
        -------
        DataFrame
            The columns of `transform` and ``charge``, with a new index.
        """
        reader, table = self._reader(), as_table(X)
        if not self.charges_:
            raise InputError("these are mass spectra, which have no charge states")
        passed_on = self._passed_on(reader, self._read_and_check(reader, table))
        rows, charges, values = [], [], []
        for row, spectrum in enumerate(self._spectra(table)):
            for charge in self.charges_:
                part = reader.read(spectrum, charge)
                area = reader.area(part)
                if area > 0:
                    rows.append(row)
                    charges.append(charge)
                    values.append(
                        reader.summarise(part) if self.method_ == "shift" else reader.restored(part) * area
                    )
        repeated = table.iloc[rows].reset_index(drop=True)
        result = replace_columns(
            repeated, self._consumed(table.columns), self._made(), np.hstack([values, passed_on[rows]])
        )
        result.insert(result.shape[1] - len(self._made()), "charge", charges)
        return result

    def zero_charge(self, X: pd.DataFrame) -> np.ndarray:
        """The spectra on a mass axis, each summed over its charge states.

        Parameters
        ----------
        X : DataFrame
            One row per spectrum: ``protein`` and ``ligand`` (totals, µM), and ``spectrum``.

        Returns
        -------
        ndarray of shape (n_rows, n_bins)
            Area per Da at each mass of ``mass_``.
        """
        frame = self._reader().frame
        return np.array([frame.read(spectrum) for spectrum in self._spectra(as_table(X))])

    def score(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> float:
        """The mean share of each spectrum's sum of squares that the extracted peaks explain; 1 is perfect.

        Free amplitudes always explain more than a binomial, so choose ``method`` by the score of a pipeline
        that ends in `KdEstimator`, which predicts the spectra from the concentrations.

        Parameters
        ----------
        X : DataFrame
            One row per spectrum: ``protein`` and ``ligand`` (totals, µM), and ``spectrum``.
        y : Ignored
            It is there for scikit-learn.
        sample_weight : array-like of shape (n_rows,), optional
            Each spectrum's weight in the mean.

        Returns
        -------
        float
            At most 1.
        """
        check_is_fitted(self)
        table, weight = weighted_rows(X, sample_weight)
        self._check_held_out(table)
        if self._ladders:
            return float(
                np.average([explained_by_known(own) for own in self._amounts(table)], weights=weight)
            )
        reader, spectra = self._reader(), self._spectra(table)
        fractions = np.array([reader.fractions(reader.read(spectrum)) for spectrum in spectra])
        return explained_spectra(fractions, *self._products(spectra_of(table)), weight)

    def _products(self, spectra: list[Spectrum]) -> tuple[np.ndarray, np.ndarray]:
        """What it takes to score any fractions against these spectra, aligned alike whatever the settings."""
        reader, judged = self._reader(), Frame(**self._judged)
        basis = judged.basis(reader.ligand_mass, reader.n_peaks)
        products = []
        for values in map(judged.read, spectra):
            shift = unmix(basis, values, drift=reader.peak.ppm(_USUAL_DRIFT)).shift
            products.append(basis.products(values, shift))
        gram, overlap = zip(*products, strict=True)
        recorded = np.ones(reader.n_peaks) if reader.recovery is None else reader.recovery
        return np.array(gram) * np.outer(recorded, recorded), np.array(overlap) * recorded

    def _n_errors(self) -> int:
        """Integration and deconvolution do not use the peak shape, and so share no error."""
        return 0 if self.method_ in ("integrate", "deconvolve") else N_ERRORS

    def _marks(self) -> list[str]:
        """The columns that tell `KdEstimator` how the peaks were measured."""
        marks = {
            "binomial": self.method_ == "binomial",
            "has_adducts": self.n_adducts_ > self._least_adducts(),
            "heavy_ligand": self._is_heavy,
        }
        return [mark for mark, is_set in marks.items() if is_set]

    def _made(self) -> list[str]:
        values = ["mean_bound"] if self.method_ == "shift" else peak_names(self.n_sites + self.n_adducts_ + 1)
        values = list(self._known_masses()) if self._ladders else values
        return values + self._marks() + error_names(self._n_errors(), len(values))

    def _consumed(self, columns: Any) -> list[str]:
        return [
            "spectrum",
            "charge",
            "mean_bound",
            "occupancy",
            "binomial",
            "has_adducts",
            "heavy_ligand",
            *peak_columns(columns),
            *(peak_columns(columns, "ref") if self.reference_mass_ else ()),
            *error_columns(columns),
        ]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, optional
            The columns of its input; by default those that `fit` saw.

        Returns
        -------
        ndarray of str
            Their names, in order.
        """
        check_is_fitted(self)
        columns = self.feature_names_in_ if input_features is None else input_features
        kept = [name for name in columns if name not in self._consumed(columns)]
        return np.array(kept + self._made(), dtype=object)
