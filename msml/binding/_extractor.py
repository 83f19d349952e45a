"""From a titration's spectra to the table of its bound states."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.flags import warn
from .._core.spectrum import Spectrum
from ._fitting.scoring import explained_spectra
from ._flags import extractor_flags, spectrum_flags
from ._spectra.frame import Blanks, Frame
from ._spectra.reading import EXTRACTION_METHODS, Reader, spectra_of
from ._spectra.survey import Hints, Peak, find_charges, find_protein, fitting_window, scoring_range
from ._spectra.unmix import unmix
from ._spectra.zero_charge import MAX_CHARGE
from ._split import TitrationEstimator
from ._titration.measured import Measured, remember
from ._titration.table import (
    MAX_BOUND,
    as_table,
    check_sites,
    concentrations,
    list_values,
    peak_columns,
    peak_names,
    replace_columns,
    weighted_rows,
)

_USUAL_DRIFT = 200.0  # ppm


class BoundStateExtractor(TransformerMixin, TitrationEstimator):
    """Measure how much of the protein carries 0, 1, 2... ligands in each spectrum of a titration.

    All charge states are summed into a zero-charge spectrum. The ligand-free spectrum gives the peak shape,
    and each spectrum is fitted as copies of it, one ligand mass apart, on a straight baseline [1]_.

    ``X`` is a DataFrame with ``protein`` and ``ligand`` (totals, µM) and ``spectrum``: profile spectra as
    `msml.Spectrum`. `fit` needs a row without ligand, unless ``method="integrate"`` and ``protein_mass`` is
    given.

    Parameters
    ----------
    ligand_mass : float
        The mass that one bound ligand adds, in Da.
    n_sites : int
        Number of specific sites, at most 50.
    method : {"free", "binomial", "integrate", "shift"}
        Fit each copy's amplitude; fit one occupancy of identical sites, as the paper does; integrate resolved
        peaks; or give only the mean number bound, from the shift of the mean mass.
    n_adducts : int
        How many peaks beyond the last site to measure, for a correction of nonspecific binding.
    protein_mass : float, optional
        In Da. By default that of the strongest charge series, or of the tallest peak in a mass spectrum.
    axis : {"auto", "mz", "mass"}
        Whether the spectra are in m/z or already deconvolved.
    polarity : {"positive", "negative"}, optional
        By default the spectra's own, or else positive.
    charges : sequence of int, optional
        The charge states to sum, each one listed. By default all that have signal.
    mass_range : (float, float), optional
        The window to fit, in Da, with some baseline at both ends. By default it follows the peak's width.
    tolerance : float or None
        The template is smoothed up to this RMS distance from the ligand-free peak, as a share of its height,
        but no further than the noise calls for. None leaves it to the noise alone.
    drift : float
        By how many ppm the peaks typically move between spectra; such a shift is fitted. 0 fits none.

    Attributes
    ----------
    protein_mass_ : float
        The apex of the free protein, in Da.
    charges_ : list of int
        The charge states that are summed; empty for mass spectra.
    mass_, template_ : ndarray of shape (n_bins,)
        The zero-charge axis in Da, and the free protein's smoothed peak on it.
    flags_ : list of Flag
        What the data cannot support. Each is also a warning; `transform` warns of single spectra.

    References
    ----------
    .. [1] Wendt et al., J. Am. Soc. Mass Spectrom. 14, 1470-1476 (2003).

    Examples
    --------
    >>> from msml.datasets import make_titration_spectra
    >>> X = make_titration_spectra(random_state=0).X
    >>> table = BoundStateExtractor(ligand_mass=226, n_sites=3).fit_transform(X)
    >>> list(table)
    ['protein', 'ligand', 'I0', 'I1', 'I2', 'I3']
    """

    def __init__(
        self,
        ligand_mass: float | None = None,
        n_sites: int = 1,
        method: str = "free",
        *,
        n_adducts: int = 0,
        protein_mass: float | None = None,
        axis: str = "auto",
        polarity: str | None = None,
        charges: Sequence[int] | None = None,
        mass_range: Sequence[float] | None = None,
        tolerance: float | None = 0.01,
        drift: float = _USUAL_DRIFT,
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

    def _check_settings(self) -> None:
        check_number("ligand_mass (Da)", self.ligand_mass, 0, strict=True)
        check_number("n_adducts", self.n_adducts, 0, MAX_BOUND - check_sites(self.n_sites), integer=True)
        check_choice("method", self.method, EXTRACTION_METHODS)
        check_choice("axis", self.axis, ("auto", "mz", "mass"))
        check_choice("polarity", self.polarity, (None, "positive", "negative"))
        check_number("drift (ppm)", self.drift, 0, 10_000)
        if self.protein_mass is not None:
            check_number("protein_mass (Da)", self.protein_mass, 0, strict=True)
        if self.tolerance is not None:
            check_number("tolerance", self.tolerance, 0, 0.5)
        if self.method == "binomial" and self.n_adducts:
            raise InputError("a binomial occupancy has no room for adducts; use method='free'")
        if self.charges is not None:
            if np.ndim(self.charges) != 1 or not len(self.charges) or self.axis == "mass":
                raise InputError("charges must list the charge states of m/z spectra, such as [8, 9, 10]")
            for charge in self.charges:
                check_number("each charge (without its sign)", charge, 1, MAX_CHARGE, integer=True)
        if self.mass_range is not None:
            if np.shape(self.mass_range) != (2,):
                raise InputError(f"mass_range must be (first, last) in Da, not {self.mass_range!r}")
            for end in self.mass_range:
                check_number("each end of mass_range", end, 0, strict=True)

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        """Find the protein, its charge states and its peak shape; ``y`` is ignored."""
        self._check_settings()
        table = as_table(X)
        _, ligand = concentrations(table)
        spectra = spectra_of(table)
        has_blank = ligand.min() == 0
        if not has_blank and (self.method != "integrate" or self.protein_mass is None):
            raise InputError(
                "the peak shape comes from a spectrum without ligand, and there is none. Add one, or integrate "
                "resolved peaks with the protein's mass given. To cross-validate, use cv=TitrationSplit(), "
                "which keeps that spectrum in every training set"
            )
        emptiest = [spectra[row] for row in np.flatnonzero(ligand == ligand.min())]
        emptiest.sort(key=lambda spectrum: spectrum.intensity.max(), reverse=True)
        spacing = float(self.ligand_mass or 0)
        own_range = np.inf if has_blank else spacing / 2  # beyond it lie complexes, not the free protein
        given = None if self.charges is None else sorted({int(charge) for charge in self.charges})
        hints = Hints(self.protein_mass, own_range, self.axis, self._sign(spectra), given)
        peak, rival_mass = find_protein(emptiest[0], hints)

        reach = (self.n_sites + self.n_adducts) * spacing
        charges, left_out = (given, []) if given else find_charges(spectra, peak, reach)
        window = fitting_window(spectra, peak, max(charges), reach, spacing)
        low, high = window if self.mass_range is None else self.mass_range
        if not low < peak.apex < peak.apex + reach < high:
            raise InputError(
                f"mass_range must hold all peaks, from {peak.apex:.0f} to {peak.apex + reach:.0f} Da"
            )
        blanks = Blanks(emptiest, peak, self.tolerance, own_range)
        frame = blanks.frame((low, high), charges, reach + spacing)
        wide_window, all_charges = scoring_range(spectra, peak, spacing)
        judged = blanks.frame(wide_window, all_charges, reach)

        self._note_titration(table)
        self._peak, self._frame, self._judged = asdict(peak), asdict(frame), asdict(judged)
        self.protein_mass_, self.charges_ = peak.apex, [charge for charge in charges if charge]
        self.mass_, self.template_ = frame.mass, frame.template[-len(frame.mass) :]
        self._raise_flags(extractor_flags(self._reader(), rival_mass, left_out))
        return self

    def _sign(self, spectra: list[Spectrum]) -> int:
        signs = {spectrum.polarity for spectrum in spectra} - {None}
        if self.polarity:
            signs.add(1 if self.polarity == "positive" else -1)
        if len(signs) > 1:
            raise InputError("the spectra and the polarity setting must be all positive or all negative")
        return -1 if -1 in signs else 1

    def _reader(self) -> Reader:
        check_is_fitted(self)
        frame, peak = Frame(**self._frame), Peak(**self._peak)
        n_peaks = self.n_sites + self.n_adducts + 1
        return Reader(frame, peak, float(self.ligand_mass or 0), n_peaks, self.method, peak.ppm(self.drift))

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """Read each spectrum.

        Returns
        -------
        DataFrame
            ``X`` with the fractions ``I0`` to ``I<n_sites + n_adducts>`` in place of ``spectrum``, or with
            ``mean_bound`` if ``method="shift"``.
        """
        reader, table = self._reader(), as_table(X)
        _, ligand = concentrations(table)
        spectra = spectra_of(table)
        parts = [reader.read(spectrum) for spectrum in spectra]
        empty = np.array([reader.area(part) == 0 for part in parts])
        if empty.any():
            raise InputError(
                f"the spectrum at {list_values(ligand[empty])} µM ligand shows no protein between "
                f"{reader.frame.edges[0]:.0f} and {reader.frame.edges[-1]:.0f} Da; check both masses"
            )
        for flag in spectrum_flags(reader, reader.inspect(spectra, parts), ligand):
            warn(flag)

        values = np.array([reader.summarise(part) for part in parts])
        result = replace_columns(table, self._consumed(table.columns), self._made(), values)
        doubt = np.array([reader.doubt(part) for part in parts])
        gram, overlap = self._products(spectra)
        return remember(result, Measured(doubt, gram, overlap, binomial=self.method == "binomial"))

    def transform_by_charge(self, X: pd.DataFrame) -> pd.DataFrame:
        """As `transform`, with one row for each ``charge`` state of each spectrum.

        The peaks are areas on the spectrum's own scale, so that a spectrum's rows can be summed. Charge
        states without signal have no row.
        """
        reader, table = self._reader(), as_table(X)
        if not self.charges_:
            raise InputError("these are mass spectra, which have no charge states")
        rows, charges, values = [], [], []
        for row, spectrum in enumerate(spectra_of(table)):
            for charge in self.charges_:
                part = reader.read(spectrum, charge)
                area = reader.area(part)
                if area > 0:
                    rows.append(row)
                    charges.append(charge)
                    values.append(reader.summarise(part) * (1 if self.method == "shift" else area))
        repeated = table.iloc[rows].reset_index(drop=True)
        result = replace_columns(repeated, self._consumed(table.columns), self._made(), np.array(values))
        result.insert(result.shape[1] - len(self._made()), "charge", charges)
        return result

    def zero_charge(self, X: pd.DataFrame) -> np.ndarray:
        """The spectra summed over their charges, as area per Da on ``mass_``; shape (n_points, n_bins)."""
        frame = self._reader().frame
        return np.array([frame.read(spectrum) for spectrum in spectra_of(as_table(X))])

    def score(self, X: pd.DataFrame, y: None = None, sample_weight: Any = None) -> float:
        """The mean share of each spectrum's sum of squares that the extracted peaks explain; 1 is perfect.

        Free amplitudes always explain more than a binomial, so choose ``method`` by the score of a pipeline
        that ends in `KdEstimator`, which predicts the spectra from the concentrations.
        """
        reader = self._reader()
        table, weight = weighted_rows(X, sample_weight)
        spectra = spectra_of(table)
        self._check_held_out(table)
        fractions = np.array([reader.fractions(reader.read(spectrum)) for spectrum in spectra])
        return explained_spectra(fractions, *self._products(spectra), weight)

    def _products(self, spectra: list[Spectrum]) -> tuple[np.ndarray, np.ndarray]:
        """What it takes to score any fractions against these spectra, aligned alike whatever the settings."""
        reader, judged = self._reader(), Frame(**self._judged)
        basis = judged.basis(reader.ligand_mass, reader.n_peaks)
        products = []
        for values in map(judged.read, spectra):
            shift = unmix(basis, values, drift=reader.peak.ppm(_USUAL_DRIFT)).shift
            products.append(basis.products(values, shift))
        gram, overlap = zip(*products, strict=True)
        return np.array(gram), np.array(overlap)

    def _made(self) -> list[str]:
        return ["mean_bound"] if self.method == "shift" else peak_names(self.n_sites + self.n_adducts + 1)

    @staticmethod
    def _consumed(columns: Any) -> list[str]:
        return ["spectrum", "charge", "mean_bound", "occupancy", *peak_columns(columns)]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns that `transform` returns."""
        check_is_fitted(self)
        columns = self.feature_names_in_ if input_features is None else input_features
        kept = [name for name in columns if name not in self._consumed(columns)]
        return np.array(kept + self._made(), dtype=object)
