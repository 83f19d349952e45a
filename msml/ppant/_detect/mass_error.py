"""The mass errors of a high-resolution run, in ppm, measured on ions that most samples have.

An error has three parts: the run's offset, each spectrum's own departure from it, and each peak's. The peaks near an
ion's mass are a normal distribution of that ion over an even background of others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.masses import PROTON, formula_mass
from ..._core.spectrum import Spectrum

# y1 of K and R, K less water, the immonium ions of H, F, Y and W, and the oxonium ions of HexNAc and HexHexNAc.
_SMALL = "C6H14N2O2 C6H14N4O2 C6H12N2O C5H7N3 C8H9N C8H9NO C10H10N2 C8H13NO5 C14H23NO10"
_RESIDUES = "C2H3NO C3H5NO C3H5NO2 C5H7NO C5H9NO C4H7NO2 C6H11NO C4H6N2O2 C4H5NO3 C5H7NO3 C9H9NO C9H9NO2"
_SMALL_IONS = np.array([formula_mass(each) + PROTON for each in _SMALL.split()])
_RESIDUE_MASSES = np.array([formula_mass(each) for each in _RESIDUES.split()])
_Y2_IONS = (_SMALL_IONS[:2, None] + _RESIDUE_MASSES).ravel()
_ALL_IONS = np.r_[_SMALL_IONS, _Y2_IONS]
_WINDOW = 200.0  # ppm
_WIDEST = 60.0  # ppm; fragments of any formula lie about this near to one another
# For scan windows without the small ions. y2 ions have more neighbours, so only a narrow peak among them is theirs.
_WIDEST_OF_Y2 = 15.0
_LEAST_IONS, _LEAST_EVIDENCE = 10, 15.0  # the latter is a log likelihood ratio against the background alone
_PAIRED = 25  # strongest peaks, among which a b and a y ion add up to the precursor
_LADDER = 12  # strongest peaks, among which distances are measured


class Spread(NamedTuple):
    offset: float
    sd: float
    n_ions: int


class PrecursorError(NamedTuple):
    offset: float
    sd: float
    drifts: bool  # it shares its spectrum's departure from the run's offset


class FragmentError(NamedTuple):
    ions: np.ndarray  # the m/z of those that were used
    total: Spread
    within: float  # the standard deviation within a spectrum

    def of_each(self, spectra: Sequence[Spectrum]) -> tuple[np.ndarray, np.ndarray]:
        """Each spectrum's offset, drawn towards the run's as far as its own ions are few; and the variance left."""
        departures = _errors(spectra, self.ions) - self.total.offset
        is_own = np.abs(departures) <= 3 * self.total.sd
        n_ions, between = is_own.sum(axis=1), self.total.sd**2 - self.within**2
        weight = between / (n_ions * between + self.within**2)
        own = weight * np.where(is_own, departures, 0).sum(axis=1)
        return self.total.offset + own, self.within**2 * (1 + weight)


def fragment_error(spectra: Sequence[Spectrum]) -> FragmentError | None:
    """None if the spectra show too few of the ions."""
    for ions, widest in ((_SMALL_IONS, _WIDEST), (_ALL_IONS, _WIDEST_OF_Y2)):
        errors = _errors(spectra, ions)
        total = _fit_spread(errors[~np.isnan(errors)])
        if total and total.sd <= widest:
            return FragmentError(ions, total, total.sd)
    return None


def with_scatter(error: FragmentError, spectra: Sequence[Spectrum]) -> FragmentError:
    """With the part of the spread that lies within spectra, from strong peaks that are a residue apart."""
    misses = [np.empty(0)]
    for spectrum in spectra:
        mz = spectrum.mz[np.argsort(-spectrum.intensity)[:_LADDER]]
        distances = np.subtract.outer(mz, mz)[..., None] / (1 + 1e-6 * error.total.offset) - _RESIDUE_MASSES
        ppm = 1e6 * distances / np.hypot.outer(mz, mz).clip(1)[..., None]
        misses.append(ppm[np.abs(ppm) < _WINDOW])
    scatter = _fit_spread(np.concatenate(misses))
    return error._replace(within=min(scatter.sd, error.total.sd)) if scatter else error


def _against_fragments(spectra: Sequence[Spectrum]) -> np.ndarray:
    """Against each one's fragments: the strongest pair that adds up to it, or what survives of it; or else NaN."""
    errors = np.full(len(spectra), np.nan)
    for row, spectrum in enumerate(spectra):
        if spectrum.charge and spectrum.charge > 1 and spectrum.precursor_mz and spectrum.mz.size:
            order = np.argsort(-spectrum.intensity)[:_PAIRED]
            neutral, height = spectrum.mz[order] - PROTON, spectrum.intensity[order]
            sums = np.add.outer(neutral, neutral)
            np.fill_diagonal(sums, spectrum.charge * neutral)
            ppm = 1e6 * ((spectrum.precursor_mz - PROTON) * spectrum.charge / sums.clip(1) - 1)
            weights = np.minimum.outer(height, height) * (np.abs(ppm) < _WINDOW)
            if weights.any():
                errors[row] = ppm.flat[weights.argmax()]
    return errors


def precursor_error(spectra: Sequence[Spectrum], fragments: FragmentError) -> PrecursorError | None:
    """A precursor drifts with its spectrum's fragments or it does not, whichever leaves the smaller spread."""
    relative, (offsets, variances) = _against_fragments(spectra), fragments.of_each(spectra)
    known = ~np.isnan(relative)
    drifting, fixed = _fit_spread(relative[known]), _fit_spread((relative + offsets)[known])
    fits = [PrecursorError(fixed.offset, fixed.sd, drifts=False)] if fixed else []
    if drifting:
        sd = float(np.sqrt(drifting.sd**2 + variances.mean() - fragments.within**2))
        fits.append(PrecursorError(drifting.offset + fragments.total.offset, sd, drifts=True))
    return min((fit for fit in fits if fit.sd <= _WIDEST), key=lambda fit: fit.sd, default=None)


def _errors(spectra: Sequence[Spectrum], ions: np.ndarray) -> np.ndarray:
    """That of the tallest peak near each ion (n, ions); NaN if there is none."""
    ions = np.sort(ions)
    ends = [spectrum.mz.searchsorted(ions[-1] + 1) for spectrum in spectra]
    mz = np.concatenate([np.empty(0), *(each.mz[:end] for each, end in zip(spectra, ends, strict=True))])
    height = np.concatenate(
        [np.empty(0), *(each.intensity[:end] for each, end in zip(spectra, ends, strict=True))]
    )
    ion = ((ions[1:] + ions[:-1]) / 2).searchsorted(mz)
    ppm = 1e6 * (mz / ions[ion] - 1)
    owner = np.repeat(np.arange(len(spectra)), ends)
    near = np.flatnonzero((np.abs(ppm) < _WINDOW) & (height > 0))
    near = near[np.argsort(height[near])]  # the tallest is written last
    errors = np.full((len(spectra), ions.size), np.nan)
    errors[owner[near], ion[near]] = ppm[near]
    return errors


def _fit_spread(errors: np.ndarray) -> Spread | None:
    """The normal part of the errors, by expectation maximisation from a narrow and from a wide start."""
    if errors.size < _LEAST_IONS:
        return None
    ascending, span = np.sort(errors), errors.size // 4
    densest = int((ascending[span:] - ascending[:-span]).argmin())
    fits = []
    for sd in (3.0, 30.0):
        centre, share = ascending[densest + span // 2], 0.5
        for _ in range(30):
            normal = (
                share * 2 * _WINDOW * np.exp(-(((errors - centre) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
            )
            weights = normal / (normal + 1 - share) + 1e-12
            share, centre = min(weights.mean(), 0.99), np.average(errors, weights=weights)
            sd = max(np.sqrt(np.average((errors - centre) ** 2, weights=weights)), 0.5)
        fits.append(
            (np.log(normal + 1 - share).sum(), Spread(float(centre), float(sd), round(weights.sum())))
        )
    evidence, spread = max(fits)
    return spread if evidence >= _LEAST_EVIDENCE and spread.n_ions >= _LEAST_IONS else None
