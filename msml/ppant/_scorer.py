"""Learn the network's probabilities from annotated spectra."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError, StrPath
from .._core.estimator import Estimator
from .._core.files import write_atomic
from .._core.model_file import Content, ModelFormat, stored_array, stored_flags, with_coded_flags
from .._core.samples import check_sample_weight
from .._core.spectrum import Spectrum
from . import _flags
from ._chemistry.peptides import parse_peptide, residue_table
from ._chemistry.spectra import as_spectra, holds_spectra
from ._identify.evidence import HIGH_RESOLUTION
from ._identify.network import LOSS, N_NODES, NO_LOSS, SHAPE, Tables
from ._identify.training import MASS_WINDOW, Observed, estimate_tables, observe_peptide
from ._split import precursor_groups

FORMAT = ModelFormat("msml-ppant-scorer", version=2, migrations={1: with_coded_flags})
_SHIPPED = {"ion-trap": "ppant-scorer.json", "high-resolution": "ppant-scorer-hcd.json"}


def preset_for(tolerance: float) -> str:
    """Which shipped scorer suits a fragment tolerance."""
    return "high-resolution" if tolerance <= HIGH_RESOLUTION else "ion-trap"


class BreakScorer(Estimator):
    """The log-odds score of a backbone break, from a Bayesian network over its supporting ions.

    The ions are b and y, singly and doubly charged, their losses of water and ammonia, a, and, for a fragment
    that holds the site, the b and y ions that lost Pant, PPant, or PPant and water. As in the paper, the loss
    ions take their probabilities from phosphopeptides' loss of phosphoric acid; annotated PPant peptides add
    their own.

    Each ion is seen at a level l of intensity rank, from 0 (absent) to 5. With P the probability of a level
    and F its cumulative sum, an ion gives the odds::

        P_ion(l) * F_chance(l) / P_chance(l) + F_ion(l - 1)

    where the chance is measured in the spectrum itself. A break's score is the log of the product over its ions.

    Parameters
    ----------
    tolerance : float, default=0.5
        For fragments, in m/z.
    smoothing : float, default=100.0
        How many observations' worth of weight a table takes from the coarser one above it.
    fixed_modifications : dict, optional
        Masses on residues that the annotations leave unwritten; by default alkylated cysteine.

    Attributes
    ----------
    cumulative_ : ndarray
        Each ion's cumulative probabilities over six levels of intensity, by precursor charge, zone of the
        peptide, kind of bond and state of the parent ion.
    retention_ : ndarray of shape (n_ions, 2)
        How much of an ion's evidence remains without and with the site on its fragment.
    n_spectra_ : int
        The spectra that were learned from.
    n_modified_ : int
        Those of them with phosphate or PPant.
    flags_ : list of Flag
        What was left out, or taken from the shipped scorer.

    References
    ----------
    Meier et al., J. Proteome Res. 10, 320 (2011), section 2.5.

    Examples
    --------
    >>> ions = Spectrum([229.1, 260.2, 357.2, 373.3, 470.3, 501.3], [3, 5, 2, 9, 3, 8], 365.2, charge=2)
    >>> right, wrong = BreakScorer.pretrained().log_odds([ions, ions], ["DLQLLK", "LLDQLK"])
    >>> bool(right > wrong)
    True
    """

    _score_name = "mean log odds of the right peptide"

    def __init__(
        self,
        tolerance: float = 0.5,
        smoothing: float = 100.0,
        fixed_modifications: Mapping[str, float] | None = None,
    ) -> None:
        self.tolerance = tolerance
        self.smoothing = smoothing
        self.fixed_modifications = fixed_modifications

    def fit(self, X: Sequence[Spectrum], y: Sequence[str], sample_weight: Any = None) -> Self:
        """Learn the probabilities from annotated spectra.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.
        y : sequence of str
            The peptide of each spectrum, written as "GGHS[+79.9663]LK".
        sample_weight : array-like of shape (n_spectra,), optional
            How much each spectrum counts; by default all alike.

        Returns
        -------
        BreakScorer
            This estimator, fitted.
        """
        check_number("smoothing", self.smoothing, 0, strict=True)
        observations = self._observe(X, y)
        weights = check_sample_weight(sample_weight, len(observations))
        used = [
            observed._replace(weight=weight)
            for observed, weight in zip(observations, weights, strict=True)
            if observed and weight
        ]
        if not used:
            raise InputError("no spectrum has peaks and a precursor that matches its peptide's mass")
        flags = []
        n_given = int(np.count_nonzero(weights))
        if len(used) < n_given:
            flags.append(_flags.annotations_left_out(n_given - len(used), n_given, MASS_WINDOW))
        self.n_spectra_ = len(used)
        self.n_modified_ = sum(observed.is_modified for observed in used)
        self.cumulative_, self.retention_ = estimate_tables(used, self.smoothing)
        if not self.n_modified_:
            stock = BreakScorer.pretrained()  # the only one that has seen phosphopeptides
            self.cumulative_[LOSS != NO_LOSS] = stock.cumulative_[LOSS != NO_LOSS]
            self.retention_ = stock.retention_
            flags.append(_flags.shipped_losses())
        self._raise_flags(flags)
        return self

    def log_odds(self, X: Sequence[Spectrum], y: Sequence[str]) -> np.ndarray:
        """Sum the scores of each peptide's breaks.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.
        y : sequence of str
            The peptide of each spectrum, written as "GGHS[+79.9663]LK".

        Returns
        -------
        ndarray of shape (n_spectra,)
            NaN where the precursor does not match the peptide.
        """
        check_is_fitted(self)
        tables = self._tables()
        return np.array(
            [observed.log_odds(tables) if observed else np.nan for observed in self._observe(X, y)]
        )

    def score(self, X: Sequence[Spectrum], y: Sequence[str], sample_weight: Any = None) -> float:
        """Give the mean `log_odds` of the right peptides.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.
        y : sequence of str
            The peptide of each spectrum, written as "GGHS[+79.9663]LK".
        sample_weight : array-like of shape (n_spectra,), optional
            How much each spectrum counts; by default all alike.

        Returns
        -------
        float
            Higher is better. It compares only settings of one tolerance.
        """
        log_odds = self.log_odds(X, y)
        weights = check_sample_weight(sample_weight, log_odds.size) * ~np.isnan(log_odds)
        return float(np.average(np.nan_to_num(log_odds), weights=weights)) if weights.any() else np.nan

    def _groups(self, X: Any) -> np.ndarray | None:
        return precursor_groups(as_spectra(X)) if holds_spectra(X) else None

    def _tables(self) -> Tables:
        return Tables(np.ascontiguousarray(self.cumulative_), np.ascontiguousarray(self.retention_))

    def _observe(self, X: Sequence[Spectrum], y: Sequence[str]) -> list[Observed | None]:
        check_number("tolerance", self.tolerance, 0.002, 2)
        spectra, residues = as_spectra(X), residue_table(self.fixed_modifications)
        if len(spectra) != len(y):
            raise InputError(f"there are {len(spectra)} spectra but {len(y)} peptides")
        return [
            observe_peptide(spectrum, parse_peptide(peptide, residues), self.tolerance)
            for spectrum, peptide in zip(spectra, y, strict=True)
        ]

    def save(self, path: StrPath) -> None:
        """Write the fitted scorer as JSON.

        Parameters
        ----------
        path : str or Path
            The file to write.
        """
        write_atomic(path, self._text())

    def _text(self) -> str:
        check_is_fitted(self)
        fitted = {
            "flags_": [flag.as_dict() for flag in self.flags_],
            "n_spectra_": self.n_spectra_,
            "n_modified_": self.n_modified_,
            "cumulative_": self.cumulative_,
            "retention_": self.retention_,
        }
        return FORMAT.text({"settings": self.get_params(), "fitted": fitted})

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read what `save` wrote.

        Parameters
        ----------
        path : str or Path
            The JSON file. No code in it can run.

        Returns
        -------
        BreakScorer
            Fitted.
        """
        return FORMAT.read(path, cls._from_content)

    @classmethod
    def _from_content(cls, content: Content) -> Self:
        scorer, fitted = cls(**content["settings"]), content["fitted"]
        scorer.flags_ = stored_flags(fitted["flags_"])
        scorer.n_spectra_ = int(fitted["n_spectra_"])
        scorer.n_modified_ = int(fitted["n_modified_"])
        scorer.cumulative_ = stored_array(fitted["cumulative_"], *SHAPE)
        scorer.retention_ = stored_array(fitted["retention_"], N_NODES, 2)
        by_level = np.diff(scorer.cumulative_, prepend=0, append=1)
        are_shares = (by_level >= 0).all() and ((scorer.retention_ >= 0) & (scorer.retention_ < 1)).all()
        if not are_shares or (by_level[..., 0] == 0).any():  # it must be possible for any ion to be absent
            raise ValueError("its tables are not probabilities")
        return scorer

    @classmethod
    def pretrained(cls, preset: str = "ion-trap") -> Self:
        """Load a scorer that ships with msml; its card is in models/.

        Parameters
        ----------
        preset : {"ion-trap", "high-resolution"}, default="ion-trap"
            For the analyser that recorded the MS2 spectra.

        Returns
        -------
        BreakScorer
            Fitted to real spectra, none of them of a PPant peptide.
        """
        check_choice("preset", preset, _SHIPPED)
        return cls._from_content(FORMAT.read_shipped(_SHIPPED[preset]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.target_tags.required = True
        return tags
