"""Find the masses that are among the strong peaks of positives more often than chance allows.

Each peak is put on three axes: its m/z, and the mass that the precursor lost to give it, with and without a charge.
There it covers the range that its tolerance allows. At every peak's own mass, the spectra that cover it are counted
in both classes, for several limits on the rank. Counting takes a sort, so the time is nearly linear in the peaks.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import xlogy
from scipy.stats import hypergeom

from ..._core.masses import ISOTOPE, PROTON
from ..._core.spectrum import Spectrum
from .._chemistry.spectra import candidate_charges
from .known import CHARGED_LOSS, ION, KINDS

_RANK_LIMITS = (1, 3, 10, 30, 100)
_LIGHTEST = 14.0  # Da; a smaller loss is the precursor itself, or was isolated with it
_LEAST_SPECTRA = 3
_OVERLAP = 3  # tests that a cluster of peaks counts as, since ranges that overlap in part differ
_ISOTOPES = np.arange(-3, 4)
_AS_COMMON = 0.8  # the share of an isotope's spectra in which the lighter one must show, to be the ion itself
_SHORTLIST = 30  # of the most significant masses, among which the strongest are chosen
_STRIDE = 1e6  # keeps the spectra apart on one axis


class Evidence(NamedTuple):
    """How a mass tells the classes apart, at the limit on its rank at which it does so best."""

    kind: str
    mass: float
    uncertainty: float
    rank: int
    in_positives: float
    in_negatives: float
    p_value: float
    excess: float  # the positives' share less the negatives', averaged over all limits


class _Axis(NamedTuple):
    """Peaks on one axis, sorted by spectrum and by the lower end of their range."""

    spectrum: np.ndarray
    mass: np.ndarray
    width: np.ndarray
    rank: np.ndarray

    def take(self, which: np.ndarray) -> Self:
        return type(self)(*(column[which] for column in self))

    def coverage(self, masses: np.ndarray) -> np.ndarray:
        """How many spectra cover each mass; one counts once, however many of its peaks do."""
        apart = self.spectrum * _STRIDE
        reached = np.maximum.accumulate(self.mass + self.width + apart)
        high = reached - apart
        low = np.maximum(self.mass - self.width, np.r_[-np.inf, reached[:-1]] - apart)
        return np.sort(low).searchsorted(masses, "right") - np.sort(high).searchsorted(masses, "right")

    def covering(self, mass: float) -> Self:
        """The strongest peak of each spectrum that covers this mass."""
        near = self.take(np.abs(self.mass - mass) <= self.width)
        order = np.lexsort((near.rank, near.spectrum))
        return near.take(order[np.unique(near.spectrum[order], return_index=True)[1]])


class MassSearch:
    """The strongest peaks of labelled spectra. Repeats of a precursor, or the spectra of a group, count once."""

    def __init__(
        self,
        spectra: Sequence[Spectrum],
        positive: np.ndarray,
        groups: Any,
        tolerance: float,
        charges: Sequence[int],
    ) -> None:
        kept = _independent(spectra, positive, groups, tolerance)
        self._positive = positive[kept]
        self._sizes = int(self._positive.sum()), int((~self._positive).sum())
        self._axes = _axes([spectra[at] for at in kept], tolerance, charges)

    def evidence(self, kind: str, mass: float, n_tests: float = len(_RANK_LIMITS)) -> Evidence:
        """For one mass. Its p-value is that of Fisher's exact test, times the number of tests."""
        peaks = self._axes[kind].covering(mass)
        is_positive, is_strong = self._positive[peaks.spectrum], peaks.rank[:, None] <= _RANK_LIMITS
        hits, others = is_strong[is_positive].sum(axis=0), is_strong[~is_positive].sum(axis=0)
        best = int(self._enrichment(hits, others).argmax())
        n_positives, n_negatives = self._sizes
        p = hypergeom.sf(hits[best] - 1, n_positives + n_negatives, n_positives, hits[best] + others[best])
        width = float(np.median(peaks.width)) if peaks.width.size else 0.0
        shares = hits / n_positives, others / n_negatives
        return Evidence(
            kind,
            mass,
            uncertainty=width if width > ISOTOPE / 2 else width / 2,  # unresolved isotopes move a peak
            rank=_RANK_LIMITS[best],
            in_positives=shares[0][best],
            in_negatives=shares[1][best],
            p_value=min(float(p * n_tests), 1.0),
            excess=float(np.mean(shares[0] - shares[1])),
        )

    def discover(self, count: int, alpha: float, known: Sequence[tuple[str, float]]) -> list[Evidence]:
        """Up to ``count`` masses that are significant, strongest first, and no isotope of another or of a known one."""
        candidates, n_tests = self._candidates()
        for kind, mass in known:
            candidates = _without_isotopes(candidates, kind, mass)
        found: list[Evidence] = []
        while len(found) < count + _SHORTLIST and len(candidates):
            kind, mass = candidates.loc[candidates["enrichment"].idxmax(), ["kind", "mass"]]
            best = self.evidence(kind, mass, n_tests)
            if best.p_value > alpha:
                break
            centre = self._centre(kind, self._monoisotopic(kind, mass), best.rank)
            earlier = [*known, *((each.kind, each.mass) for each in found)]
            if not any(kind == other and abs(centre - at) <= best.uncertainty for other, at in earlier):
                found.append(best._replace(mass=centre))  # else it was the tail of that one's peaks
            candidates = _without_isotopes(_without_isotopes(candidates, kind, mass), kind, centre)
        return sorted(found, key=lambda each: -each.excess)[:count]

    def _candidates(self) -> tuple[pd.DataFrame, float]:
        """The masses of the positives' peaks with their enrichment, and how many tests all peaks amount to."""
        tables, n_tests = [], 1.0
        for kind, axis in self._axes.items():
            for limit in _RANK_LIMITS:
                peaks = axis.take(axis.rank <= limit)
                is_positive, order = self._positive[peaks.spectrum], np.argsort(peaks.mass)
                masses = peaks.mass[order]
                hits, others = (
                    peaks.take(is_positive).coverage(masses),
                    peaks.take(~is_positive).coverage(masses),
                )
                total = hits + others
                n_tests += _OVERLAP * (1 / total[total >= _LEAST_SPECTRA]).sum()
                tried = is_positive[order] & (hits >= _LEAST_SPECTRA)
                columns = {"kind": kind, "mass": masses[tried], "width": peaks.width[order[tried]]}
                tables.append(
                    pd.DataFrame(columns).assign(enrichment=self._enrichment(hits[tried], others[tried]))
                )
        table = pd.concat(tables, ignore_index=True)
        return table[table["enrichment"] > 1].astype({"kind": "category"}), n_tests

    def _enrichment(self, hits: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The log likelihood ratio of two rates against one; 0 unless the positives' is the higher."""

        def log_likelihood(count: np.ndarray, size: int) -> np.ndarray:
            return xlogy(count, count / size) + xlogy(size - count, 1 - count / size)

        n_positives, n_negatives = self._sizes
        ratio = log_likelihood(hits, n_positives) + log_likelihood(others, n_negatives)
        ratio -= log_likelihood(hits + others, n_positives + n_negatives)
        return np.where(hits * n_negatives > others * n_positives, ratio, 0.0)

    def _of_positives(self, kind: str, mass: float) -> _Axis:
        peaks = self._axes[kind].covering(mass)
        return peaks.take(self._positive[peaks.spectrum])

    def _monoisotopic(self, kind: str, mass: float) -> float:
        """A heavy fragment's second peak outgrows its first, and then shows a loss that is an isotope too light."""
        step = -ISOTOPE if kind == ION else ISOTOPE
        peaks = self._of_positives(kind, mass)
        if np.median(peaks.width) > ISOTOPE / 2:  # isotopes are not resolved
            return mass
        for _ in range(_ISOTOPES.max()):
            lighter = self._of_positives(kind, mass + step)
            if np.isin(peaks.spectrum, lighter.spectrum).mean() < _AS_COMMON:
                break
            mass += step
        return mass

    def _centre(self, kind: str, mass: float, rank: int) -> float:
        """The median of the positives' peaks at this mass, by those up to this rank if there are such."""
        for _ in range(2):
            peaks = self._of_positives(kind, mass)
            mass = float(np.median(peaks.mass[peaks.rank <= max(rank, np.median(peaks.rank))]))
        return mass


def _without_isotopes(candidates: pd.DataFrame, kind: str, mass: float) -> pd.DataFrame:
    distance = candidates["mass"].to_numpy() - mass
    isotopes = np.rint(distance / ISOTOPE).clip(_ISOTOPES.min(), _ISOTOPES.max())
    is_near = np.abs(distance - isotopes * ISOTOPE) <= 2 * candidates["width"].to_numpy()
    return candidates[~(is_near & (candidates["kind"] == kind))]


def _independent(
    spectra: Sequence[Spectrum], positive: np.ndarray, groups: Any, tolerance: float
) -> np.ndarray:
    """The position of the strongest spectrum of each group, or else precursor, in each class."""
    table = pd.DataFrame({"positive": positive, "total": [spectrum.intensity.sum() for spectrum in spectra]})
    if groups is None:
        precursors = np.log([spectrum.precursor_mz or 1.0 for spectrum in spectra])
        table["group"] = _clusters(precursors, 1e-6 * tolerance)
        table["charge"] = [spectrum.charge or 0 for spectrum in spectra]
    else:
        table["group"] = list(map(str, groups))
    strongest = table.sort_values("total", ascending=False).drop_duplicates(table.columns.drop("total"))
    return np.sort(strongest.index)


def _clusters(values: np.ndarray, width: float) -> np.ndarray:
    """A number for each value. A cluster reaches ``width`` above its lowest."""
    clusters, start = np.empty(values.size, int), -np.inf
    number = -1
    for at in np.argsort(values).tolist():
        if values[at] > start + width:
            start, number = values[at], number + 1
        clusters[at] = number
    return clusters


def _axes(spectra: Sequence[Spectrum], tolerance: float, charges: Sequence[int]) -> dict[str, _Axis]:
    tried, peaks = [], []
    for at, spectrum in enumerate(spectra):
        order = np.argsort(-spectrum.intensity, kind="stable")[: _RANK_LIMITS[-1]]
        for charge in candidate_charges(spectrum, charges, trust_charge=True):
            peaks.append(spectrum.mz[order[spectrum.intensity[order] > 0]])
            tried.append((at, charge, ((spectrum.precursor_mz or 0) - PROTON) * charge))
    sizes = np.array([each.size for each in peaks])
    owner, charge, precursor = np.repeat(tried, sizes, axis=0).T
    mz = np.concatenate(peaks)
    rank = 1 + np.arange(mz.size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    axes = {}
    for kind in KINDS:
        z = np.ones(mz.size) if kind == ION else charge - (kind == CHARGED_LOSS)
        mass = mz if kind == ION else precursor - (mz - PROTON) * z
        axis = _Axis(owner.astype(int), mass, 1e-6 * tolerance * mz * z, rank)
        axis = axis.take((z > 0) & (mass >= _LIGHTEST) & (mass < _STRIDE / 4))
        axes[kind] = axis.take(np.argsort(axis.spectrum * _STRIDE + axis.mass - axis.width))
    return axes
