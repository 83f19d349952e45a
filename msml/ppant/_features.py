"""Spectra to a feature matrix."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.checks import check_choice, check_number
from .._core.estimator import State
from .._core.flags import Flag
from .._core.spectrum import Spectrum
from ._chemistry.assignment import WORST_RANK, FoundIons, MatchRules
from ._chemistry.companions import (
    FRAGMENT_NAMES,
    RIVAL_NAMES,
    find_fragments,
    find_rivals,
    fragment_mz,
    local_ranks,
)
from ._chemistry.ions import ION_CLASSES, ION_NAMES, PPANT, Thiol, thiol_shifts
from ._chemistry.spectra import check_charges, check_list, recorded_range
from ._detect.domain import resolution_flags, window_flags
from ._ion_features import OF_AN_ION, IonFeatures, log_height

_PER_ION = (*OF_AN_ION, "local_rank")
_ONE_COLUMN = ("mass", "thiol", "charge", "explained", "a_ion")
_SEVERAL_COLUMNS = {"best": ("1", "2", "3"), "fragments": FRAGMENT_NAMES, "rivals": RIVAL_NAMES}


def _with_flags(state: State) -> State:
    """Version 1 kept nothing from `fit`, so its state does not show whether it was fitted."""
    return state | {"flags_": []}


class PPantFeatures(IonFeatures):
    """Describe MS2 spectra by the 11 ions that a phosphopantetheine arm leaves.

    For each spectrum the charge, the isotope state of the precursor and the thiol form are those that
    explain most of its intensity. The strongest peak of an ion's isotope envelope stands for the ion.
    Nothing is learned in `fit`. Spectra of pyteomics, matchms, pyopenms and spectrum_utils are taken too.

    Parameters
    ----------
    tolerance : float, default=800.0
        How far a peak may lie from an ion, in ppm.
    thiol : str, float or a sequence of them, default="either"
        The forms to try: "free", "alkylated" (with iodoacetamide), "either" of these two, "NEM", an acyl
        group such as "acetyl", "acyl" for the eight common ones, or a mass in Da. Text may list several,
        with commas.
    cargo : float, default=0.0
        Mass on the thiol, in Da, in place of alkylation: 42.0106 for acetyl.
    features : sequence of str, default=("rank", "error", "observable")
        What to give, all from 0 to 1. One column per ion:

        - "rank": 1 - log(rank) / log(200), so 1 for the base peak and 0 for an absent ion.
        - "local_rank": the same among the other peaks within m/z 200, which tells how likely a chance match is.
        - "error": the absolute ppm error over the tolerance, 1 if absent.
        - "intensity": relative to the base peak. "height": the same on a log scale, 0 at 0.3%.
        - "share": of the total intensity. "present".
        - "observable": 0 for an ion that lies outside the scan window or cannot exist, so is not merely absent.
        - "in_trap_range": the same, but an ion that an ion trap would have recorded counts as absent. A model
          then keeps its false-positive rate in narrower scan windows than it was trained on.

        One column each, because chance matches are commonest in short peptides and for the free thiol:

        - "mass": of the peptide without the arm, in kDa, up to 1. "thiol": 0 if free, else 1.
        - "charge": 0, 0.5 or 1 for a precursor with one, two or more charges.
        - "explained": the ions' share of the intensity, on the scale of "height".
        - "a_ion": relative to the ejected ion, the height of the peak that is CO lighter. A b ion has one.

        "best" gives the three highest values of "local_rank", whichever ions have them.

        For high resolution:

        - "fragments": the heights of the ejected ion's six fragments.
        - "rivals": relative to that ion, the heights of the peaks that would make it a peptide's fragment: an
          a ion, a lighter isotope, a residue less (one without sulfur) and a residue more.
    ions : sequence of {"ejected", "charged", "neutral"}, default=("ejected", "charged", "neutral")
        The classes of ion to use: the three ejected ions, and the four charged and four neutral losses.
    charges : sequence of int, default=(2, 3)
        Tried where the file gives no charge.
    isotope_states : int, default=3
        The precursor may be up to this many, less one, isotopes too heavy.
    trust_charge : bool, default=True
        If false, `charges` are tried beside the file's charge.
    ejected_weight : float, default=1.0
        How many times the ejected ions' intensity counts when the charge and the thiol form are inferred.

    Attributes
    ----------
    flags_ : list of Flag
        Whether the classes come from different runs. `transform` warns of spectra that it cannot use, or
        that are unlike those of `fit`.

    References
    ----------
    Meier et al., J. Proteome Res. 10, 320 (2011), sections 2.7 and 2.8.

    Examples
    --------
    >>> spectrum = Spectrum(mz=[318.15, 700.4, 1548.9], intensity=[80, 10, 100], precursor_mz=933.5)
    >>> PPantFeatures().fit_transform([spectrum]).shape
    (1, 33)
    >>> PPantFeatures().describe([spectrum]).loc[0, "ions"]
    'pant charged_phospho'
    """

    _migrations = {1: _with_flags}  # noqa: RUF012

    def __init__(
        self,
        tolerance: float = 800.0,
        thiol: Thiol = "either",
        cargo: float = 0.0,
        features: Sequence[str] = ("rank", "error", "observable"),
        ions: Sequence[str] = ("ejected", "charged", "neutral"),
        charges: Sequence[int] = (2, 3),
        isotope_states: int = 3,
        trust_charge: bool = True,
        *,
        ejected_weight: float = 1.0,
    ) -> None:
        self.tolerance = tolerance
        self.thiol = thiol
        self.cargo = cargo
        self.features = features
        self.ions = ions
        self.charges = charges
        self.isotope_states = isotope_states
        self.trust_charge = trust_charge
        self.ejected_weight = ejected_weight

    def fit(self, X: Sequence[Spectrum], y: Any = None) -> Self:
        """Check the parameters, and note the spectra, so that repeats of them and unlike ones can be flagged.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.
        y : array-like of shape (n_spectra,), optional
            The classes, only to flag those that come from different runs or instruments.

        Returns
        -------
        PPantFeatures
            This estimator, fitted.
        """
        self._check()
        self._raise_flags(self._note_training(X, y))
        return self

    def _annotation(self, found: FoundIons, spectrum: Spectrum) -> pd.DataFrame:
        table = super()._annotation(found, spectrum)
        if "fragments" not in self.features:
            return table
        (observed,), (intensity,) = find_fragments([spectrum], found, self.tolerance)
        expected = fragment_mz(found.shift[0])
        low, high = recorded_range(spectrum)
        is_recorded = (expected >= low) & (expected <= high)
        columns = {
            "expected": expected,
            "observed": observed,
            "error_ppm": 1e6 * (observed / expected - 1),
            "intensity": intensity,
            "status": np.select([intensity > 0, is_recorded], ["present", "absent"], "unobservable"),
        }
        return pd.concat([table, pd.DataFrame(columns, index=pd.Index(FRAGMENT_NAMES, name="ion"))])

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns of `transform`.

        Parameters
        ----------
        input_features : Ignored
            Spectra have no columns.

        Returns
        -------
        ndarray of shape (n_features,)
            Names such as ``rank_pant``.
        """
        self._check()
        names: list[str] = []
        for name in self.features:
            if name in _PER_ION:
                names += [f"{name}_{ION_NAMES[ion]}" for ion in self._chosen_ions()]
            elif name in _SEVERAL_COLUMNS:
                names += [f"{name}_{each}" for each in _SEVERAL_COLUMNS[name]]
            else:
                names.append(name)
        return np.array(names, dtype=object)

    def _domain_flags(self, spectra: Sequence[Spectrum]) -> list[Flag]:
        trained = getattr(self, "_domain", None)
        return resolution_flags(trained, spectra, self.tolerance) or window_flags(
            trained, spectra, self.tolerance, sees_window="observable" in self.features
        )

    def _check(self) -> None:
        check_number("tolerance", self.tolerance, 0, 1e4, strict=True)
        check_number("isotope_states", self.isotope_states, 1, 6, integer=True)
        check_number("ejected_weight", self.ejected_weight, 0, strict=True)
        check_list("features", self.features)
        for feature in self.features:
            check_choice("features", feature, (*_PER_ION, *_ONE_COLUMN, *_SEVERAL_COLUMNS))
        check_list("ions", self.ions)
        for kind in self.ions:
            check_choice("ions", kind, dict.fromkeys(ION_CLASSES))
        check_charges(self.charges)
        thiol_shifts(self.thiol, self.cargo)

    def _chosen_ions(self) -> list[int]:
        return [ion for ion, kind in enumerate(ION_CLASSES) if kind in self.ions]

    def _rules(self) -> MatchRules:
        self._check()
        return MatchRules(
            self.tolerance, self.charges, self.isotope_states, self.trust_charge, self.ejected_weight
        )

    def _shifts(self) -> tuple[float, ...]:
        return thiol_shifts(self.thiol, self.cargo)

    def _main_ion(self) -> tuple[str, int]:
        return "ejected ion", ION_NAMES.index("pant")

    def _matrix(self, found: FoundIons, spectra: Sequence[Spectrum]) -> np.ndarray:
        by_ion = self._by_ion(found, spectra)
        columns = {name: values[:, self._chosen_ions()] for name, values in by_ion.items()}
        columns["mass"] = np.nan_to_num((found.mass - PPANT - found.shift) / 1000).clip(0, 1)
        columns["thiol"] = found.shift != 0
        columns["charge"] = (found.charge.clip(1, 3) - 1) / 2
        columns["explained"] = log_height(found.explained)
        if "local_rank" in self.features or "best" in self.features:
            ranks = local_ranks(spectra, found)[:, self._chosen_ions()]
            columns["local_rank"] = 1 - np.log(ranks) / np.log(WORST_RANK)
            columns["best"] = -np.sort(-columns["local_rank"])[:, : len(_SEVERAL_COLUMNS["best"])]
        if "a_ion" in self.features:  # a trap's peaks scatter each on its own, so the whole tolerance applies
            columns["a_ion"] = log_height(find_rivals(spectra, found, self.tolerance, ["a_ion"]))
        if "fragments" in self.features:
            columns["fragments"] = log_height(find_fragments(spectra, found, self.tolerance)[1])
        if "rivals" in self.features:
            columns["rivals"] = log_height(find_rivals(spectra, found, self.tolerance / 2))
        return np.column_stack([columns[name] for name in self.features]).astype(float)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
