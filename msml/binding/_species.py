"""From a titration's spectra to the intensity of each species of a reaction scheme."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice
from .._core.choices import Choice
from .._core.errors import InputError
from .._core.flags import warn
from .._core.numbers import number
from ..native._quantify import Amounts
from ._flags.spectra import unlisted_flags, unseen_flags
from ._schemes.reactions import Scheme, read_scheme
from ._spectra.reading import check_range, crop, sign_of, spectra_of
from ._spectra.species import measure, proteins, survey, unlisted
from ._split import TitrationEstimator
from ._titration.table import as_table, refuse_rows, replace_columns
from ._words import number_range, positive_by_name

_LIGHTEST = 2000.0  # Da; a lighter species has no series of charge states
_TOLD_APART = 2.5  # standard deviations of a peak, between two masses


class SpeciesExtractor(TransformerMixin, TitrationEstimator):
    """Measure each species of a reaction scheme in each spectrum of a titration, by its mass.

    Each spectrum is deconvolved as by `msml.MassDeconvolver`. A species' intensity is the area of all its charge
    states, with adducts of up to 1% of its mass. ``X`` is a DataFrame with the totals that `EquilibriumEstimator`
    takes, and ``spectrum``: profile spectra as `msml.Spectrum`.

    Parameters
    ----------
    reactions : sequence of str, default=("P + L = PL",)
        As for `EquilibriumEstimator`. To compare schemes, give all their reactions.
    masses : dict, default=None
        Of each component, in Da, without solvent. They must be given before `fit`.
    axis : {"auto", "mz", "mass"}, default="auto"
        Whether the spectra are in m/z or already deconvolved.
    polarity : {"positive", "negative"}, optional
        By default the spectra's own, or else positive.
    mz_range : (float, float), optional
        Use only this part of each spectrum.

    Attributes
    ----------
    species_ : DataFrame
        For each species: its ``mass``, the ``found_mass`` (NaN if it never stood out by itself), its mean
        ``charge``, and whether it is ``measured``. A free component that never shows is not, and neither is a
        complex that would lie beyond the spectra.
    choices_ : DataFrame
        What was chosen automatically, and why.
    flags_ : list of Flag
        What the data cannot support. Each is also a warning; `transform` warns of other spectra too.

    References
    ----------
    - Wendt et al., J. Am. Soc. Mass Spectrom. 14, 1470–1476 (2003), for the intensities of species as their shares.

    Examples
    --------
    >>> from msml.datasets import make_titration_spectra
    >>> X = make_titration_spectra(10, 1, ligand_mass=900, width=9, tail=9, shoulder=0, random_state=0).X
    >>> list(SpeciesExtractor(["P + L = PL"], {"P": 43467, "L": 900}).fit_transform(X))
    ['protein', 'ligand', 'P', 'PL']
    """

    def __init__(
        self,
        reactions: Sequence[str] = ("P + L = PL",),
        masses: Mapping[str, float] | None = None,
        *,
        axis: str = "auto",
        polarity: str | None = None,
        mz_range: Sequence[float] | str | None = None,
    ) -> None:
        self.reactions = reactions
        self.masses = masses
        self.axis = axis
        self.polarity = polarity
        self.mz_range = mz_range

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        """Find which species the spectra show.

        Parameters
        ----------
        X : DataFrame
            One row per spectrum, with the totals and ``spectrum``.
        y : Ignored
            It is there for scikit-learn.

        Returns
        -------
        self
            The fitted extractor.
        """
        check_choice("axis", self.axis, ("auto", "mz", "mass"))
        check_range("mz_range", self.mz_range)
        scheme, table = read_scheme(self.reactions), as_table(X)
        components = positive_by_name("masses", self.masses, scheme.components) or {}
        masses = scheme.masses(components)
        spectra = self._spectra(table)
        self._sign = sign_of(spectra, self.polarity)
        surveys = [survey(spectrum, self._sign, self.axis) for spectrum in spectra]
        listed = masses >= _LIGHTEST
        amounts = measure(surveys, masses[listed].tolist())

        species = pd.DataFrame({"mass": masses}, index=pd.Index(scheme.species, name="species"))
        areas = np.array([own.areas for own in amounts])
        species.loc[listed, "found_mass"] = pd.DataFrame([own.masses for own in amounts]).median().to_numpy()
        weights = np.where(np.isnan([own.masses for own in amounts]), 0, areas)
        charges = np.nansum(weights * [own.charges for own in amounts], axis=0)
        species.loc[listed, "charge"] = charges / np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        found = [each for spectrum in surveys for each in proteins(spectrum)]
        if species["found_mass"].isna().all():
            seen = (
                f"; the strongest species has {max(found, key=lambda each: each.area).mass:.0f} Da"
                if found
                else ""
            )
            raise InputError(f"no spectrum shows any species of the scheme{seen}. Check the masses")
        is_mass_axis = surveys[0].axis == "mass"
        species["measured"] = listed & _can_show(species, scheme, spectra, is_mass_axis)
        _refuse_equal_masses(species[listed], np.median([each.width / each.mass for each in found]))

        self.species_ = species
        self._note_titration(table)
        self._keep_choices(self._list_choices(is_mass_axis))
        unseen = species.index[listed & ~species["measured"]].tolist()
        self._raise_flags([*unseen_flags(unseen), *unlisted_flags(unlisted(surveys, amounts), components)])
        return self

    def _list_choices(self, is_mass_axis: bool) -> Iterator[Choice]:
        if self.axis == "auto":
            finding = "lie at their masses" if is_mass_axis else "show series of charge states"
            yield Choice("axis", "mass" if is_mass_axis else "mz", f"The species {finding}.")
        if self.polarity is None and not is_mass_axis:
            polarity = "positive" if self._sign > 0 else "negative"
            yield Choice("polarity", polarity, "It is that of the files, or positive if they give none.")

    def _spectra(self, table: pd.DataFrame) -> list[Any]:
        return crop(spectra_of(table), number_range("mz_range", self.mz_range))

    def _known_masses(self) -> dict[str, float]:
        check_is_fitted(self)
        return self.species_["mass"][self.species_["measured"]].to_dict()

    def _amounts(self, table: pd.DataFrame) -> list[Amounts]:
        masses = self._known_masses()
        surveys = [survey(spectrum, self._sign, self.axis) for spectrum in self._spectra(table)]
        amounts = measure(surveys, list(masses.values()))
        if not self._is_training_data(table):  # of which `fit` has warned
            components = self.species_["mass"][list(read_scheme(self.reactions).components)].to_dict()
            for flag in unlisted_flags(unlisted(surveys, amounts), components):
                if flag not in self.flags_:
                    warn(flag)
        return amounts

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """Read each spectrum.

        Parameters
        ----------
        X : DataFrame
            One row per spectrum, with the totals and ``spectrum``.

        Returns
        -------
        DataFrame
            ``X`` with each measured species' share of their signal in place of ``spectrum``.
        """
        names, table = list(self._known_masses()), as_table(X)
        areas = np.array([own.areas for own in self._amounts(table)])
        refuse_rows(table, areas.sum(axis=1) <= 0, "the spectrum shows no species of the scheme")
        return replace_columns(table, self._consumed(), names, areas / areas.sum(axis=1, keepdims=True))

    def _consumed(self) -> list[str]:
        return ["spectrum", *self.species_.index]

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
        names = list(self._known_masses())
        columns = self.feature_names_in_ if input_features is None else input_features
        return np.array([name for name in columns if name not in self._consumed()] + names, dtype=object)


def _can_show(species: pd.DataFrame, scheme: Scheme, spectra: list[Any], is_mass_axis: bool) -> np.ndarray:
    """A complex that is absent is a measurement, if the spectra reach to where it would be.

    The charge of a folded protein grows with the root of its mass.
    """
    seen = species.dropna(subset="found_mass")
    position = (
        species["mass"]
        if is_mass_axis
        else np.sqrt(species["mass"]) * np.median(np.sqrt(seen["mass"]) / seen["charge"])
    )
    is_within = position.between(max(each.mz[0] for each in spectra), min(each.mz[-1] for each in spectra))
    is_complex = np.arange(len(species)) >= scheme.n_components
    return (species["found_mass"].notna() | (is_complex & is_within)).to_numpy()


def _refuse_equal_masses(species: pd.DataFrame, relative_width: float) -> None:
    masses = species["mass"].sort_values()
    for position in np.flatnonzero(np.diff(np.log(masses)) < _TOLD_APART * relative_width):
        first, second = masses.index[position : position + 2]
        raise InputError(
            f"the peaks of {first} and {second}, at {number(masses[first], 6)} and {number(masses[second], 6)} Da, are "
            "not resolved. Give their areas as a table, or for one small ligand use BoundStateExtractor (--ligand-mass)"
        )
