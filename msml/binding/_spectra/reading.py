"""Read the bound states off single spectra by one of four methods, and measure how doubtful that is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from ..._core.checks import check_choice, check_number
from ..._core.errors import InputError
from ..._core.foreign_spectra import as_spectrum, is_spectrum
from ..._core.numbers import Z_95, exact
from ..._core.spectrum import Spectrum
from ...native._signal.gaps import fill_gaps, find_gaps, is_centroided, sampling_steps
from .._titration.fractions import TINY, binomial_fractions, widen
from .._titration.table import column, refuse_rows
from .._words import number_range
from .frame import Frame
from .survey import Peak, covers
from .template import edge_baseline
from .unmix import (
    Basis,
    TemplateError,
    Unmixed,
    fraction_error,
    free_amounts,
    integrate,
    mean_mass,
    template_effects,
    unmix,
)
from .zero_charge import noise_level, zero_charge

EXTRACTION_METHODS = ("auto", "free", "binomial", "integrate", "shift", "deconvolve")

_DRAWS = 64  # of the template's noise
N_ERRORS = 3  # the shared errors that a table passes on
_RECOVERY_ERROR = 0.5  # the share of a correction for unrecorded charges by which it may be off
_OVERLAY = 0.03  # of the summed spectrum's height; lower peaks of other ions do no harm
_STRAY_DEVIATIONS = 5  # of the noise, above which a peak in the residuals is real
# A profile spectrum has at least this many points, and its last m/z is at least this many times its first.
_FEWEST_POINTS, _LEAST_SPAN = 20, 1.002


def spectra_of(table: pd.DataFrame) -> list[Spectrum]:
    """The column ``spectrum``."""
    given = column(table, "spectrum").tolist()
    wrong = np.array([not is_spectrum(spectrum) for spectrum in given])
    refuse_rows(table, wrong, "the column 'spectrum' must hold msml.Spectrum(mz, intensity) objects")
    spectra = [as_spectrum(spectrum) for spectrum in given]
    short = np.array([_is_short(spectrum.mz) for spectrum in spectra])
    cause = "the spectrum is too short to be a profile; put centroids or peak areas in a table"
    refuse_rows(table, short, cause)
    return [_with_zeros(spectrum) for spectrum in spectra]


def _with_zeros(spectrum: Spectrum) -> Spectrum:
    """Put back what an export left out: runs of zeros, or all that lay below a threshold."""
    mz, first = np.unique(spectrum.mz, return_index=True)
    intensity = spectrum.intensity[first]
    if not is_centroided(mz, intensity):
        holes = np.flatnonzero(find_gaps(mz, intensity)[1])
        steps = sampling_steps(mz)[holes]
        beside = np.repeat(holes + 1, 2)
        mz = np.insert(mz, beside, np.column_stack([mz[holes] + steps, mz[holes + 1] - steps]).ravel())
        mz, intensity = fill_gaps(mz, np.insert(intensity, beside, 0))
    return replace(spectrum, mz=mz, intensity=intensity)


def sign_of(spectra: list[Spectrum], polarity: str | None) -> int:
    check_choice("polarity", polarity, (None, "positive", "negative"))
    signs = {spectrum.polarity for spectrum in spectra} - {None}
    if polarity:
        signs.add(1 if polarity == "positive" else -1)
    if len(signs) > 1:
        raise InputError("the spectra and the polarity setting must be all positive or all negative")
    return -1 if -1 in signs else 1


def check_range(name: str, setting: Any) -> None:
    if (ends := number_range(name, setting)) is not None:
        if np.shape(ends) != (2,):
            raise InputError(f"{name} must be (first, last), not {ends!r}")
        check_number(f"the start of {name}", ends[0], 0)
        check_number(f"the end of {name}", ends[1], ends[0], strict=True)


def crop(spectra: list[Spectrum], mz_range: Sequence[float] | None) -> list[Spectrum]:
    if mz_range is None:
        return spectra
    low, high = mz_range
    cropped = []
    for spectrum in spectra:
        inside = (spectrum.mz >= low) & (spectrum.mz <= high)
        if _is_short(spectrum.mz[inside]):
            raise InputError(
                f"mz_range, {exact(low)} to {exact(high)}, leaves too little of a spectrum that runs from "
                f"{spectrum.mz[0]:.0f} to {spectrum.mz[-1]:.0f}"
            )
        cropped.append(replace(spectrum, mz=spectrum.mz[inside], intensity=spectrum.intensity[inside]))
    return cropped


def error_axes(doubts: np.ndarray) -> np.ndarray:
    """The few mixtures of the many errors (axis 1) that move these spectra most, scaled to move them as far."""
    axes, sizes, _ = np.linalg.svd(doubts.swapaxes(0, 1).reshape(doubts.shape[1], -1), full_matrices=False)
    axes = widen(axes[:, :N_ERRORS], N_ERRORS)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(N_ERRORS)])
    return axes * signs * np.linalg.norm(sizes) / (np.linalg.norm(sizes[:N_ERRORS]) + TINY)


def _is_short(mz: np.ndarray) -> bool:
    return len(mz) < _FEWEST_POINTS or mz[-1] < _LEAST_SPAN * max(mz[0], 1)


@dataclass(frozen=True)
class Inspection:
    """Signs of trouble, with one entry per spectrum."""

    whole: np.ndarray  # whether it holds all bound states at all charges
    fractions: np.ndarray  # freely fitted, with the state after the last one measured
    error: np.ndarray  # the largest standard error of a freely fitted fraction
    misfit: np.ndarray  # as `Unmixed.misfit`
    stray: np.ndarray  # the tallest peak that belongs to no state, as a share of the spectrum's
    missed: np.ndarray  # the share of the fitted states' area that the method did not take
    shift: np.ndarray  # in Da


@dataclass(frozen=True)
class Reader:
    """A fitted extractor's working parts; ``drift`` is in Da."""

    frame: Frame
    peak: Peak
    ligand_mass: float
    n_peaks: int
    method: str
    drift: float
    recovery: np.ndarray | None = None  # the share of each state's ions that the scan holds

    @cached_property
    def basis(self) -> Basis:
        return self.frame.basis(self.ligand_mass, self.n_peaks)

    @property
    def reach(self) -> float:
        """How many Da the last bound state lies above the free protein."""
        return self.ligand_mass * (self.n_peaks - 1)

    @property
    def unmixes(self) -> bool:
        """Whether the method fits copies of the template; the others integrate."""
        return self.method in ("free", "binomial")

    @cached_property
    def spill(self) -> float:
        """The share of the free protein's area that integration counts as complexes."""
        areas = self._integrate(self.basis.shapes()[:, 0]).amounts
        return areas[1:].sum() / areas.sum()

    @cached_property
    def _calibration(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean mass found for binomial mixtures of the template, and their mean number bound.

        The slope would be the ligand's mass if no tail left the window as the peak moves.
        """
        n_sites, filled = self.n_peaks - 1, np.linspace(0, 1, 21)
        mixtures = binomial_fractions(n_sites, filled[:, None]) @ self.basis.shapes().T
        return np.array([mean_mass(self._integrate(mixture)) for mixture in mixtures]), n_sites * filled

    def _integrate(self, values: np.ndarray) -> Unmixed:
        mass, peak = self.frame.mass, self.peak
        baseline = edge_baseline(mass, values, peak.margin, (peak.first, peak.last + self.reach))
        middle, span = (peak.first + peak.last) / 2, peak.last - peak.first + peak.margin
        if self.method == "shift":
            return integrate(mass, values, baseline, np.array([middle + self.reach / 2]), span + self.reach)
        # Centred on the whole peak if that fits between its neighbours, and otherwise near its apex.
        middle = np.clip(middle, peak.apex - self.ligand_mass / 4, peak.apex + self.ligand_mass / 4)
        return integrate(mass, values, baseline, middle + self.basis.offsets, min(span, self.ligand_mass))

    def read(self, spectrum: Spectrum, charge: int | None = None) -> Unmixed:
        """Take apart the zero-charge spectrum, or one charge state."""
        values = self.frame.read(spectrum, charge)
        if self.unmixes:
            return unmix(self.basis, values, self.drift, binomial=self.method == "binomial")
        return self._integrate(values)

    def areas_by_charge(
        self, spectra: Sequence[Spectrum], parts: Sequence[Unmixed], charges: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Free amounts of shape (n_spectra, n_charges, n_peaks), and which charges are mostly other ions.

        Each charge state takes the shift of its whole spectrum.
        """
        areas, overlaid = [], []
        lower_edges = self.frame.template_mass[: len(self.frame.template_mass) - len(self.frame.mass)]
        for spectrum, part in zip(spectra, parts, strict=True):
            shapes = self.basis.level(self.basis.shapes(part.shift))
            values = np.array([self.basis.level(self.frame.read(spectrum, charge)) for charge in charges])
            amounts = np.array([free_amounts(shapes, each) for each in values])
            fitted = amounts @ shapes.T
            noise = np.array([noise_level(each) for each in values])
            least = np.maximum(fitted.max(axis=1), _OVERLAY * part.values.max())
            areas.append(amounts)
            # What lies below the window gets into the template, and from there under the complexes.
            below = np.array(
                [zero_charge(spectrum, lower_edges, [charge], self.peak.sign) for charge in charges]
            )
            foreign = np.maximum((values - fitted).max(axis=1), below.max(axis=1) - np.median(below, axis=1))
            overlaid.append(foreign > least + _STRAY_DEVIATIONS * noise)
        return np.array(areas), np.mean(overlaid, axis=0) > 0.5

    def restored(self, part: Unmixed) -> np.ndarray:
        """The fractions with what lies beyond the scan put back; they sum to more than 1 if anything does."""
        return part.fractions if self.recovery is None else part.fractions / self.recovery

    def area(self, part: Unmixed) -> float:
        """The area of the protein's peaks; 0 if they do not rise above the noise."""
        total = part.components.sum(axis=1)
        noise = noise_level(part.values) * np.sqrt(len(total))
        rounding = 1e-9 * np.abs(part.values).sum()
        clear = part.amounts.sum() > 0 and total.sum() > max(3 * noise, rounding)
        return float(total.sum() * (part.mass[1] - part.mass[0])) if clear else 0.0

    def summarise(self, part: Unmixed) -> np.ndarray:
        """The fractions of the states, or for the mass shift the mean number bound (Wendt's Figure 3)."""
        if self.method == "shift":
            mass = mean_mass(part)
            masses, counts = self._calibration
            outside = mass - np.clip(mass, masses[0], masses[-1])
            return np.array([np.interp(mass, masses, counts) + outside / self.ligand_mass])
        restored = self.restored(part)
        return restored / max(restored.sum(), TINY)

    def fractions(self, part: Unmixed) -> np.ndarray:
        """As `summarise`, but a mean number bound is spread binomially."""
        if self.method != "shift":
            return self.summarise(part)
        n_sites = self.n_peaks - 1
        return binomial_fractions(n_sites, np.clip(self.summarise(part) / n_sites, 0, 1))

    @cached_property
    def _template_error(self) -> TemplateError:
        draws = np.random.RandomState(0).standard_normal((len(self.frame.template), _DRAWS))
        return TemplateError(
            noise=Z_95 * self.frame.template_noise * draws / np.sqrt(_DRAWS),
            offset=Z_95 * self.drift / np.sqrt(2),  # `drift` is that between two spectra
        )

    def doubt(self, part: Unmixed) -> np.ndarray:
        """What the ligand-free spectrum's noise and drift, and the recovery, do to `summarise` in all spectra."""
        error = self._template_error
        if self.method == "shift":
            return np.append(self._noise_in_mean_mass, -error.offset)[:, None] / self.ligand_mass
        effects = template_effects(self.basis, part, error, self.drift, binomial=self.method == "binomial")
        return np.vstack([effects, _RECOVERY_ERROR * (self.summarise(part) - part.fractions)])

    @cached_property
    def _noise_in_mean_mass(self) -> np.ndarray:
        template = self.basis.shapes()[:, 0]
        noisy = template + self._template_error.noise[-len(template) :].T
        noisy_masses = np.array([mean_mass(self._integrate(each)) for each in noisy])
        return mean_mass(self._integrate(template)) - noisy_masses

    def _is_whole(self, spectrum: Spectrum) -> bool:
        peak = self.peak
        low, high = peak.apex - peak.width / 2, peak.apex + self.reach + peak.width / 2
        return all(covers(spectrum, low, high, charge, peak.sign) for charge in self.frame.charges)

    def inspect(self, spectra: Sequence[Spectrum], parts: Sequence[Unmixed]) -> Inspection:
        """Whatever the method, a free fit with one more state shows what each spectrum holds."""
        longer = self.frame.basis(self.ligand_mass, self.n_peaks + 1)
        fits = [unmix(longer, part.values, self.drift) for part in parts]
        return Inspection(
            whole=np.array([self._is_whole(spectrum) for spectrum in spectra]),
            fractions=np.array([fit.fractions for fit in fits]),
            error=np.array([fraction_error(longer, fit) for fit in fits]),
            misfit=np.array([part.misfit for part in parts]),
            stray=np.array([self._stray(fit) for fit in fits]),
            missed=np.array([self._missed(*pair) for pair in zip(parts, fits, strict=True)]),
            shift=np.array([fit.shift for fit in fits]),
        )

    def _stray(self, fit: Unmixed) -> float:
        blur = self.peak.width / 2 / (fit.mass[1] - fit.mass[0])
        left, signal = gaussian_filter1d([fit.residuals, fit.values - fit.baseline], blur)
        noise = noise_level(fit.residuals) / np.sqrt(max(2 * np.sqrt(np.pi) * blur, 1))
        return float(left.max() / max(signal.max(), TINY)) if left.max() > _STRAY_DEVIATIONS * noise else 0.0

    def _missed(self, part: Unmixed, fit: Unmixed) -> float:
        """Fixed windows lose a peak that has moved or widened, and a baseline through a peak takes from all."""
        if self.method != "integrate":
            return 0.0
        expected = fit.amounts[:-1] * self._integrate(self.basis.shapes()[:, 0]).amounts.sum()
        return float(np.abs(expected - part.amounts).max() / max(expected.sum(), TINY))
