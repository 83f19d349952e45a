"""What the features of PPant and of any other labile modification share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin

from .._core.estimator import Estimator
from .._core.flags import Flag, warn
from .._core.spectrum import Spectrum
from . import _flags
from ._chemistry.assignment import WORST_RANK, FoundIons, MatchRules, match_ions
from ._chemistry.spectra import TRAP_CUTOFF, TRAP_LIMIT, as_spectra, holds_spectra, why_unusable
from ._detect.confounding import confounding_flags
from ._detect.domain import domain_of
from ._detect.leaks import is_being_scored, leak_flag, sketches
from ._split import precursor_groups

OF_AN_ION = ("rank", "error", "intensity", "height", "share", "present", "observable", "in_trap_range")
_DECADES = 2.5  # of intensity that a "height" spans; about the range within one spectrum


class IonFeatures(TransformerMixin, Estimator):
    """Match a set of ions to spectra, and describe each ion. A subclass says which ions, and which columns."""

    features: Sequence[str]

    def _check(self) -> None:
        raise NotImplementedError

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        raise NotImplementedError

    def _rules(self) -> MatchRules:
        raise NotImplementedError

    def _shifts(self) -> tuple[float, ...]:
        """The masses that may leave with each ion."""
        return (0.0,)

    def _main_ion(self) -> tuple[str, int]:
        """What to call the ion that a one-line filter would look at, and its place among the ions."""
        raise NotImplementedError

    def _matrix(self, found: FoundIons, spectra: Sequence[Spectrum]) -> np.ndarray:
        raise NotImplementedError

    def _domain_flags(self, spectra: Sequence[Spectrum]) -> list[Flag]:
        """How the spectra are unlike those of `fit`."""
        raise NotImplementedError

    def _note_training(self, X: Any, y: Any) -> list[Flag]:
        """Remember the spectra, so that repeats of them and unlike ones can be flagged."""
        spectra = [] if isinstance(X, Iterator) else as_spectra(X)  # `transform` needs an iterator whole
        self._trained = sketches(spectra)
        self._domain = domain_of(spectra)
        return confounding_flags(spectra, y)

    def transform(self, X: Sequence[Spectrum]) -> np.ndarray:
        """Find the ions, and give the features.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.

        Returns
        -------
        ndarray of shape (n_spectra, n_features)
            A spectrum that cannot be used has the row of one without ions.
        """
        spectra = as_spectra(X)
        found = self._match(spectra)
        is_tested = hasattr(self, "_trained") and is_being_scored()
        if is_tested and (flag := leak_flag(self._trained, sketches(spectra))):
            warn(flag)
        if getattr(self, "_domain", None):
            for doubt in self._domain_flags(spectra):
                warn(doubt)
        unusable = [spectra[row] for row in np.flatnonzero(~found.usable)]
        if unusable:
            reasons = Counter(filter(None, map(why_unusable, unusable)))
            warn(_flags.spectra_without_ions(reasons, len(spectra)))
        return self._matrix(found, spectra)

    def describe(self, X: Sequence[Spectrum]) -> pd.DataFrame:
        """Say what was inferred and found in each spectrum.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.

        Returns
        -------
        DataFrame
            One row per spectrum: the inferred ``charge``, ``isotope`` and, for PPant, ``thiol``, the number of ions
            found (``n_ions``), their share of the intensity (``explained``) and their names (``ions``).
        """
        return self._match(as_spectra(X)).describe(self._rules().ions)

    def annotate(self, spectrum: Spectrum) -> pd.DataFrame:
        """List the ions of one spectrum.

        Parameters
        ----------
        spectrum : Spectrum
            An MS2 spectrum.

        Returns
        -------
        DataFrame
            One row per ion: its m/z ``expected`` and ``observed``, ``error_ppm``, ``rank``, ``intensity`` over the
            base peak's, and ``status``. With PPant's feature "fragments", those of the ejected ion follow.
        """
        (spectrum,) = as_spectra([spectrum])
        return self._annotation(self._match([spectrum]), spectrum)

    def _annotation(self, found: FoundIons, spectrum: Spectrum) -> pd.DataFrame:
        columns = {
            "expected": found.expected[0],
            "observed": found.observed[0],
            "error_ppm": found.error[0],
            "rank": np.where(found.present[0], found.rank[0], np.nan),
            "intensity": found.intensity[0],
            "status": np.select(
                [found.present[0], found.observable[0]], ["present", "absent"], "unobservable"
            ),
        }
        return pd.DataFrame(columns, index=pd.Index(self._rules().ions.names, name="ion"))

    def _match(self, spectra: Sequence[Spectrum]) -> FoundIons:
        rules = self._rules()
        return match_ions(spectra, self._shifts(), rules)

    def _by_ion(self, found: FoundIons, spectra: Sequence[Spectrum]) -> dict[str, np.ndarray]:
        """The features that have a column for each ion."""
        by_ion = {
            "rank": 1 - np.log(found.rank) / np.log(WORST_RANK),
            "error": np.nan_to_num(np.abs(found.error) / self._rules().tolerance, nan=1.0).clip(max=1),
            "intensity": found.intensity,
            "height": log_height(found.intensity),
            "present": found.present,
            "observable": found.observable,
        }
        if "in_trap_range" in self.features:
            by_ion["in_trap_range"] = found.observable | _in_trap_range(found, spectra)
        if "share" in self.features:
            by_ion["share"] = found.intensity * np.array(list(map(_base_peak_share, spectra)))[:, None]
        return by_ion

    def _groups(self, X: Any) -> np.ndarray | None:
        return precursor_groups(as_spectra(X)) if holds_spectra(X) else None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.transformer_tags.preserves_dtype = []
        return tags


def log_height(intensity: np.ndarray) -> np.ndarray:
    return 1 + np.log10(intensity.clip(10**-_DECADES)) / _DECADES


def _in_trap_range(found: FoundIons, spectra: Sequence[Spectrum]) -> np.ndarray:
    precursor = np.array([spectrum.precursor_mz or np.nan for spectrum in spectra])
    return (found.expected >= TRAP_CUTOFF * precursor[:, None]) & (found.expected <= TRAP_LIMIT)


def _base_peak_share(spectrum: Spectrum) -> float:
    heights = spectrum.intensity[spectrum.intensity > 0]
    return heights.max() / heights.sum() if heights.size else 0.0
