"""Learn the network's probabilities from annotated spectra."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_number
from .._core.errors import InputError, StrPath
from .._core.estimator import Estimator
from .._core.flags import warn
from .._core.masses import WATER
from .._core.model_file import read_model, stored_array, write_model
from .._core.resources import shipped
from .._core.spectrum import Spectrum
from ._chemistry.assignment import as_spectra, match_ions, why_unusable
from ._chemistry.ions import PHOSPHATE, PPANT, thiol_shifts
from ._chemistry.peptides import parse_peptide, residue_table
from ._identify import network as net
from ._identify.masks import ion_masks, neutral_mass, precursor_masks

_KIND = "msml-ppant-scorer"
_MASS_WINDOW = 4.5  # Da; an annotation further from the precursor lacks a modification or is wrong
_TRUST = 0.85  # no single ion may rule a break out


class _Break(NamedTuple):
    seen: np.ndarray
    evidence: net.Evidence
    is_phospho: bool
    charge: int
    zone: int
    bond: int
    site_in_prefix: bool
    site_in_suffix: bool


class BreakScorer(Estimator):
    """The log-odds score of a backbone break, from a Bayesian network over its supporting ions.

    The ions are b and y, singly and doubly charged, their losses of water and ammonia, a, and, for a fragment
    that holds the site, the b and y ions that lost Pant, PPant, or PPant and water. As in the paper, the loss
    ions take their probabilities from phosphopeptides' loss of phosphoric acid; annotated PPant peptides add
    their own.

    Parameters
    ----------
    tolerance : float
        For fragments, in m/z.
    smoothing : float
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
    n_spectra_, n_modified_ : int
    flags_ : list of str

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

    def __init__(
        self,
        tolerance: float = 0.5,
        smoothing: float = 100.0,
        fixed_modifications: Mapping[str, float] | None = None,
    ) -> None:
        self.tolerance = tolerance
        self.smoothing = smoothing
        self.fixed_modifications = fixed_modifications

    def fit(self, X: Sequence[Spectrum], y: Sequence[str]) -> Self:
        """Fit to spectra and their peptides, written as "GGHS[+79.9663]LK"."""
        check_number("smoothing", self.smoothing, 0, strict=True)
        by_spectrum = list(self._breaks(X, y))
        used = [breaks for breaks in by_spectrum if breaks]
        if not used:
            raise InputError("no spectrum has peaks and a precursor that matches its peptide's mass")
        self.flags_ = []
        if skipped := len(by_spectrum) - len(used):
            self.flags_.append(
                f"{skipped} of {len(by_spectrum)} spectra were left out: no peaks, or a precursor more than "
                f"{_MASS_WINDOW} Da from their peptide."
            )
        self.n_spectra_ = len(used)
        self.n_modified_ = sum(breaks[0].site_in_prefix or breaks[0].site_in_suffix for breaks in used)
        self.cumulative_, self.retention_ = _estimate([b for breaks in used for b in breaks], self.smoothing)
        if not self.n_modified_:
            stock = BreakScorer.pretrained()
            self.cumulative_[net.LOSS >= 0] = stock.cumulative_[net.LOSS >= 0]
            self.retention_ = stock.retention_
            self.flags_.append("No peptide has phosphate or PPant, so the loss ions keep the shipped values.")
        for flag in self.flags_:
            warn(flag)
        return self

    def log_odds(self, X: Sequence[Spectrum], y: Sequence[str]) -> np.ndarray:
        """Each peptide's sum over its breaks; NaN where the precursor does not match it."""
        check_is_fitted(self)
        tables = self.cumulative_, self.retention_
        sums = [
            sum(net.log_odds(b.seen, *tables, b.evidence.surprise, *b[3:]) for b in breaks)
            if breaks
            else np.nan
            for breaks in self._breaks(X, y)
        ]
        return np.array(sums)

    def score(self, X: Sequence[Spectrum], y: Sequence[str]) -> float:
        """The mean log-odds of the right peptides; it compares settings of one tolerance."""
        return float(np.nanmean(self.log_odds(X, y)))

    def _breaks(self, X: Sequence[Spectrum], y: Sequence[str]) -> Iterator[list[_Break]]:
        check_number("tolerance", self.tolerance, 0.002, 2)
        spectra, table = as_spectra(X), residue_table(self.fixed_modifications)
        if len(spectra) != len(y):
            raise InputError(f"there are {len(spectra)} spectra but {len(y)} peptides")
        for spectrum, peptide in zip(spectra, y, strict=True):
            yield _observe_peptide(spectrum, *parse_peptide(peptide, table), self.tolerance)

    def save(self, path: StrPath) -> None:
        """Write the fitted scorer as JSON."""
        check_is_fitted(self)
        fitted = {name: value for name, value in vars(self).items() if name.endswith("_")}
        write_model(path, _KIND, {"settings": self.get_params(), "fitted": fitted})

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read what `save` wrote."""
        content = read_model(path, _KIND)
        try:
            scorer, fitted = cls(**content["settings"]), content["fitted"]
            scorer.cumulative_ = stored_array(fitted["cumulative_"], *net.SHAPE)
            scorer.retention_ = stored_array(fitted["retention_"], net.N_NODES, 2)
            scorer.n_spectra_, scorer.n_modified_ = int(fitted["n_spectra_"]), int(fitted["n_modified_"])
            scorer.flags_ = [str(flag) for flag in fitted["flags_"]]
            steps = np.diff(scorer.cumulative_, prepend=0, append=1)
            if (
                steps.min() < 0
                or not steps[..., 0].min()
                or scorer.retention_.min() < 0
                or scorer.retention_.max() >= 1
            ):
                raise ValueError("its tables are not probabilities")
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the model in the file is not valid ({error})", path) from None
        return scorer

    @classmethod
    def pretrained(cls) -> Self:
        """The scorer that ships with msml; models/ppant-scorer.md is its card."""
        return cls.load(shipped("models", "ppant-scorer.json"))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.target_tags.required = True
        return tags


def _observe_peptide(
    spectrum: Spectrum, letters: str, masses: np.ndarray, shifts: np.ndarray, tolerance: float
) -> list[_Break]:
    if why_unusable(spectrum) or spectrum.precursor_mz is None:
        return []
    mass = masses.sum() + WATER
    charge = spectrum.charge or max(round(mass / spectrum.precursor_mz), 1)
    if abs(neutral_mass(spectrum.precursor_mz, charge) - mass) > _MASS_WINDOW:
        return []
    masks = precursor_masks(spectrum.precursor_mz, charge, tolerance)
    sites = np.flatnonzero((np.abs(shifts - PHOSPHATE) < 0.05) & np.isin(list(letters), ["S", "T"]))
    losses = np.full(3, PHOSPHATE + WATER)
    if sites.size:
        masks = np.vstack(
            [masks, precursor_masks(spectrum.precursor_mz - losses[0] / charge, charge, tolerance)]
        )
    for shift in thiol_shifts("either", 0):
        if (arms := np.flatnonzero(np.abs(shifts - PPANT - shift) < 0.05)).size:
            sites, losses = arms, net.SITE_LOSSES + shift
            masks = np.vstack([masks, ion_masks(match_ions([spectrum], [shift], charges=[charge]), 0, 800)])
    found, breaks = net.evidence(spectrum, mass, masks, tolerance), []
    without_grid = found._replace(grid=np.empty(0))  # it is large, and not needed again
    for cut, prefix in enumerate(np.cumsum(masses)[:-1], 1):
        seen, suffix = np.empty((net.N_NODES, 3), np.int64), masses.sum() - prefix
        sides = bool((sites < cut).any()), bool((sites >= cut).any())
        net.observe(found.grid, found.per_mz, charge, prefix, suffix, *sides, losses, seen)
        zone, bond = net.context(prefix, suffix, ord(letters[cut - 1]), ord(letters[cut]))
        breaks.append(_Break(seen, without_grid, bool(losses[0] == losses[1]), charge, zone, bond, *sides))
    return breaks


def _estimate(breaks: list[_Break], smoothing: float) -> tuple[np.ndarray, np.ndarray]:
    """F_ion = (breaks seen at or below a level) / (as many as chance alone leaves there), coarse to fine."""
    seen = np.array([b.seen for b in breaks])
    row, node = np.nonzero(seen[:, :, 0] != net.UNSEEN)
    level, region, parent = seen[row, node].T
    first = np.cumsum([0, *(len(b.evidence.chance) for b in breaks)])
    chance = np.concatenate([b.evidence.chance for b in breaks])[first[row] + region]
    contexts = np.array([b[3:] for b in breaks], dtype=int)[row]
    charge, zone, bond, in_prefix, in_suffix = np.transpose(contexts)
    cell = (node, np.where(charge > 2, 1, 0), zone, bond, parent)
    # An intact fragment with the site is weakened by its losses, and is judged against those without it.
    weakened = np.greater(np.where(net.IS_Y[node], in_suffix, in_prefix), 0) & (net.LOSS[node] < 0)
    below, expected = np.zeros(net.SHAPE), np.zeros(net.SHAPE)
    np.add.at(below, cell, ~weakened[:, None] * (level[:, None] <= np.arange(net.N_LEVELS)))
    np.add.at(expected, cell, ~weakened[:, None] * chance)

    table = np.broadcast_to(np.linspace(0.8, 1, net.N_LEVELS), net.SHAPE)
    for pooled in ((1, 2, 3, 4), (2, 3, 4), (2, 3), (3,), ()):
        counts, totals = below.sum(axis=pooled, keepdims=True), expected.sum(axis=pooled, keepdims=True)
        table = np.maximum.accumulate((counts + smoothing * table) / (totals + smoothing), axis=-1).clip(
            max=1
        )
    strong = 2  # levels above this are seldom chance
    surplus = np.bincount(node, weakened * (chance[:, strong] - (level <= strong)), net.N_NODES)
    foreseen = np.bincount(node, weakened * chance[:, strong] * (1 - table[cell][:, strong]), net.N_NODES)
    kept = ((surplus + 3) / (foreseen + 3)).clip(0.2, 1)
    # Three losses stand in for a phosphopeptide's one, where the paper has two; each counts half.
    borrowed = [b.is_phospho for b in breaks if b.site_in_prefix or b.site_in_suffix]
    kept[net.LOSS >= 0] = 1 - sum(borrowed) / (2 * len(borrowed) or 1)
    return np.ascontiguousarray(table.round(4)), _TRUST * np.column_stack([np.ones(net.N_NODES), kept])
