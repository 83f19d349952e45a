"""Spectra to a feature matrix, for any labile modification."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.flags import Flag
from .._core.spectrum import Spectrum
from . import _flags
from ._chemistry.assignment import FoundIons, MatchRules
from ._chemistry.ions import IonSet
from ._chemistry.spectra import as_spectra, check_charges, check_list, why_unusable
from ._detect.domain import resolution_flags
from ._detect.labels import positive_label
from ._diagnostic.discovery import Evidence, MassSearch
from ._diagnostic.formulas import explain
from ._diagnostic.known import CHARGED_LOSS, ION, ION_SETS, KINDS, NEUTRAL_LOSS
from ._diagnostic.pairs import paired_share
from ._ion_features import OF_AN_ION, IonFeatures

_EXACT = 0.002  # Da within which a mass that was given is a known one
_COLUMNS = ["kind", "mass", "name", "formulas", "source", "rank", "in_positives", "in_negatives", "p_value"]


class DiagnosticIonFeatures(IonFeatures):
    """Describe MS2 spectra by the diagnostic ions and losses of a labile modification, given or found.

    The features are those of `PPantFeatures`. With `n_discover`, `fit` finds the masses that are among the strong
    peaks of the positives more often than of the negatives, so that a cross-validation covers the discovery too.

    Parameters
    ----------
    ions : sequence of float or str, default=()
        The m/z of singly charged ions. Or the name of a set, which brings its losses too: "ppant", "phospho",
        "glycan" (oxonium ions) or "oxidation" (of methionine).
    neutral_losses : sequence of float, default=()
        Masses, in Da, that the precursor loses at the same charge.
    charged_losses : sequence of float, default=()
        Neutral masses, in Da, that it loses together with a proton.
    tolerance : float, default=20.0
        How far a peak may lie from an ion, in ppm. An ion trap needs about 800.
    n_discover : int, default=0
        The most masses to find beside those that are given. Only significant ones are kept.
    features : sequence of str, default=("rank", "error", "height", "pairs")
        Those of `PPantFeatures` that have a column for each ion. "pairs" has one for each neutral loss: how many
        more pairs of strong peaks it separates than chance does, since fragments lose it too.
    alpha : float, default=0.05
        The chance that labels without meaning give any mass.
    charges : sequence of int, default=(2, 3)
        Tried where the file gives no charge.
    isotope_states : int, default=2
        The precursor may be up to this many, less one, isotopes too heavy.
    trust_charge : bool, default=True
        If false, `charges` are tried beside the file's charge.
    pos_label : label, optional
        The class that has the modification; by default it is read from the labels, as by `PPantClassifier`.

    Attributes
    ----------
    ions_ : DataFrame
        One row per ion, those that were given and then those that were found, best first. ``kind`` is "ion",
        "charged_loss" or "neutral_loss", and ``mass`` its m/z or neutral mass. ``name`` and ``formulas`` (of the
        neutral molecule) are suggestions, and ``source`` is "given" or "discovered". If there were labels, the mass
        is among the ``rank`` strongest peaks ``in_positives`` and ``in_negatives`` (shares), with the ``p_value`` of
        Fisher's exact test times the number of tests. Repeats of a precursor or group count once.
    flags_ : list of Flag
        That nothing was found, or that the classes come from different runs.

    References
    ----------
    The features are those of Meier et al., J. Proteome Res. 10, 320 (2011), section 2.8.

    Examples
    --------
    >>> from msml.datasets import make_ppant_hcd_spectra
    >>> data = make_ppant_hcd_spectra(60, 120, thiol="alkylated", random_state=0)
    >>> found = DiagnosticIonFeatures(n_discover=1).fit(data.X, data.y).ions_
    >>> print(found.loc[0, "kind"], round(found.loc[0, "mass"], 2), found.loc[0, "formulas"])
    ion 318.15 C13H23N3O4S
    """

    _state_version = 3
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": True}

    def __init__(
        self,
        ions: Sequence[float] | str = (),
        neutral_losses: Sequence[float] = (),
        charged_losses: Sequence[float] = (),
        tolerance: float = 20.0,
        n_discover: int = 0,
        *,
        features: Sequence[str] = ("rank", "error", "height", "pairs"),
        alpha: float = 0.05,
        charges: Sequence[int] = (2, 3),
        isotope_states: int = 2,
        trust_charge: bool = True,
        pos_label: Any = None,
    ) -> None:
        self.ions = ions
        self.neutral_losses = neutral_losses
        self.charged_losses = charged_losses
        self.tolerance = tolerance
        self.n_discover = n_discover
        self.features = features
        self.alpha = alpha
        self.charges = charges
        self.isotope_states = isotope_states
        self.trust_charge = trust_charge
        self.pos_label = pos_label

    def fit(self, X: Sequence[Spectrum], y: Any = None, groups: Any = None) -> Self:
        """Weigh the evidence for the given ions, and find others.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.
        y : array-like of shape (n_spectra,), optional
            Two classes. Discovery needs them.
        groups : array-like of shape (n_spectra,), optional
            Spectra that count as one observation, such as those of a peptide; by default those of a precursor.

        Returns
        -------
        DiagnosticIonFeatures
            This estimator, fitted.
        """
        self._check()
        spectra, given = as_spectra(X), self._given()
        search, flags = self._mass_search(spectra, y, groups)
        rows = [
            _row(kind, mass, _EXACT, "given", search.evidence(kind, mass) if search else None)
            for kind, mass in given
        ]
        if self.n_discover:
            if search is None:
                raise InputError(
                    "n_discover needs labels: y must hold two classes, each with a usable spectrum"
                )
            found = search.discover(self.n_discover, self.alpha, given)
            rows += [_row(each.kind, each.mass, each.uncertainty, "discovered", each) for each in found]
            if not found:
                flags.append(_flags.nothing_discovered(has_others=bool(given)))
        self.ions_ = ion_table(rows)
        flags += self._note_training(spectra, y)
        self._raise_flags(flags + self._domain_flags(spectra))
        return self

    def fit_transform(self, X: Sequence[Spectrum], y: Any = None, **fit_params: Any) -> np.ndarray:
        """Fit, and give the features of the same spectra.

        Parameters
        ----------
        X : iterable of Spectrum
            MS2 spectra.
        y : array-like of shape (n_spectra,), optional
            Two classes.
        **fit_params
            For `fit`.

        Returns
        -------
        ndarray of shape (n_spectra, n_features)
            As `transform` gives it.
        """
        spectra = as_spectra(X)  # an iterator can be read only once
        return self.fit(spectra, y, **fit_params).transform(spectra)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns of `transform`.

        Parameters
        ----------
        input_features : Ignored
            Spectra have no columns.

        Returns
        -------
        ndarray of shape (n_features,)
            Names such as ``rank_neutral_loss_97.977``. Without any ion there is one column of zeros, ``none``.
        """
        ions = self._rules().ions
        of_pairs = ions.names[len(ions) - len(ions.neutral) :]
        names = [
            f"{name}_{ion}" for name in self.features for ion in (of_pairs if name == "pairs" else ions.names)
        ]
        return np.array(names or ["none"], dtype=object)

    def _check(self) -> None:
        check_number("tolerance", self.tolerance, 0, 1e4, strict=True)
        check_number("n_discover", self.n_discover, 0, 100, integer=True)
        check_number("alpha", self.alpha, 0, 1)
        check_number("isotope_states", self.isotope_states, 1, 6, integer=True)
        check_list("features", self.features)
        for feature in self.features:
            check_choice("features", feature, (*OF_AN_ION, "pairs"))
        check_charges(self.charges)
        if not self._given() and not self.n_discover:
            raise InputError("give ions, neutral_losses or charged_losses, or n_discover to find them")

    def _given(self) -> list[tuple[str, float]]:
        given: list[tuple[str, float]] = []
        listed = {"neutral_losses": NEUTRAL_LOSS, "charged_losses": CHARGED_LOSS}
        if isinstance(self.ions, str):
            check_choice("ions", self.ions.lower(), ION_SETS)
            given += [(known.kind, known.mass) for known in ION_SETS[self.ions.lower()]]
        else:
            listed = {"ions": ION} | listed
        for name, kind in listed.items():
            for mass in np.ravel(getattr(self, name)).tolist():
                check_number(f"a mass in {name}", mass, 1, 1e4)
                if not any(kind == other and abs(mass - known) < _EXACT for other, known in given):
                    given.append((kind, float(mass)))
        return given

    def _mass_search(
        self, spectra: list[Spectrum], y: Any, groups: Any
    ) -> tuple[MassSearch | None, list[Flag]]:
        """None unless the usable spectra are of two classes."""
        if y is None:
            return None, []
        y = np.asarray(y)
        for name, values in (("labels", y), ("groups", groups)):
            if values is not None and len(values) != len(spectra):
                raise InputError(f"there are {len(values)} {name} for {len(spectra)} spectra")
        usable = [at for at, spectrum in enumerate(spectra) if not why_unusable(spectrum)]
        if np.unique(y[usable]).size != 2:
            return None, []
        label, flags = positive_label(np.unique(y[usable]), self.pos_label)
        groups = None if groups is None else np.array(list(groups), dtype=object)[usable]
        search = MassSearch(
            [spectra[at] for at in usable], y[usable] == label, groups, self.tolerance, self.charges
        )
        return search, flags

    def _rules(self) -> MatchRules:
        check_is_fitted(self)
        listed = list(zip(self.ions_["kind"], self.ions_["mass"], strict=True))
        ejected, charged, neutral = (tuple(mass for each, mass in listed if each == kind) for kind in KINDS)
        names = tuple(ion_name(kind, mass) for kind in KINDS for each, mass in listed if each == kind)
        ions = IonSet(ejected, charged, neutral, names)
        return MatchRules(self.tolerance, self.charges, self.isotope_states, self.trust_charge, ions=ions)

    def _main_ion(self) -> tuple[str, int]:
        names = map(ion_name, self.ions_["kind"], self.ions_["mass"])
        return "first ion", next(map(self._rules().ions.names.index, names), 0)

    def _matrix(self, found: FoundIons, spectra: Sequence[Spectrum]) -> np.ndarray:
        columns = self._by_ion(found, spectra)
        if "pairs" in self.features:
            columns["pairs"] = paired_share(spectra, self._rules().ions.neutral, self.tolerance)
        matrix = np.column_stack([columns[name] for name in self.features]).astype(float)
        return matrix if matrix.shape[1] else np.zeros((len(spectra), 1))

    def _domain_flags(self, spectra: Sequence[Spectrum]) -> list[Flag]:
        return resolution_flags(getattr(self, "_domain", None), spectra, self.tolerance)


def ion_name(kind: str, mass: float) -> str:
    return f"{kind}_{mass:.3f}"


def ion_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """``ions_`` from its rows."""
    types = dict.fromkeys(_COLUMNS, float) | dict.fromkeys(("kind", "name", "formulas", "source"), str)
    return pd.DataFrame(rows, columns=_COLUMNS).astype(types)


def _row(
    kind: str, mass: float, uncertainty: float, source: str, evidence: Evidence | None
) -> dict[str, Any]:
    name, formulas = explain(kind, mass, uncertainty)
    row = {"kind": kind, "mass": mass, "name": name, "formulas": formulas, "source": source}
    return (evidence._asdict() if evidence else {}) | row
