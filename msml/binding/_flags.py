"""What the data of a titration cannot support. A flag's ``about`` holds names of constants, and "cooperativity"."""

from collections.abc import Iterator

import numpy as np

from .._core.flags import Flag, note, unsafe
from ._fitting.adducts import Ratios, successive_ratios
from ._fitting.constants import WIDEST, Outcome, constant_names, is_determined, step_names
from ._fitting.model import Model
from ._fitting.selection import Selection
from ._spectra.reading import Inspection, Reader
from ._titration.fractions import statistical_factors
from ._titration.table import Points, list_values

# Sites this many times more concentrated than their Kd bind all ligand until they are full.
_TOO_TIGHT = 50.0
# Root mean square distance between a point's fitted and observed fractions, beyond any ordinary noise.
_POOR_FIT = 0.15
# What noise can feign: an occupancy without ligand, a share in each peak, and an occupancy with ligand.
_BLANK_OCCUPANCY, _PEAK_NOISE, _OCCUPANCY_NOISE = 0.15, 0.01, 0.1
_CONCENTRATION_ERROR = 1.25  # the factor by which a stock may be off
_MOST_LISTED = 8
_OVERSHOOT = 0.1  # a corrected fraction further below zero than this is no noise
_MOST_SPILL = 0.05  # of the free protein's area, into the windows of the complexes
# A fraction beyond the last peak counts if it exceeds both this share and this many standard errors.
_LEAST_BEYOND, _BEYOND_ERRORS = 0.03, 4
_MOST_MISFIT = 0.03  # of a spectrum, as a share of its tallest point
_MOST_FRACTION_ERROR = 0.1


def kd_flags(
    model: Model, selection: Selection, outcome: Outcome, distance: np.ndarray, forced_binomial: bool
) -> Iterator[Flag]:
    """The flags of a `KdEstimator`; ``distance`` is that of each used point from the fit."""
    used = selection.used
    if selection.excess:
        fate = "The model cannot describe it" if used.is_mean else "Those peaks were left out"
        yield unsafe(
            "binding.excess_signal",
            f"Up to {selection.excess:.0%} of the signal shows more ligand than {model.n_sites} site(s) can "
            f"hold. {fate}, and adducts would make the constants too tight: fit or correct for nonspecific "
            "binding, or allow more sites.",
        )
    if forced_binomial:
        yield unsafe(
            "binding.forced_binomial",
            "The peaks were unmixed as binomial, which supposes identical sites, so they cannot show "
            "how the steps differ. Unmix free amplitudes, or fit the identical-site model.",
            about=_site_constants(model),
        )
    protein = model.value(outcome.theta, "protein") * used.protein
    yield from _method_flags(used, outcome)
    yield from _balance_flags(used, protein, model.n_sites)
    yield from _misfit_flags(used, distance, outcome.outlying)
    yield from _interval_flags(constant_names(model), outcome.limits)
    yield from _tightness_flags(model, outcome, sites=protein.min() * model.n_sites)


def _site_constants(model: Model) -> list[str]:
    """All that a fit says of the specific sites."""
    own = [name for name in model.site_names if name in constant_names(model)]
    return [*step_names(model), *own, "cooperativity"]


def _method_flags(points: Points, outcome: Outcome) -> Iterator[Flag]:
    if outcome.stalled:
        yield unsafe("binding.not_converged", "The fit did not converge; try a model with fewer parameters.")
    if outcome.replicates_differ:
        finding = "The replicates differ by more than their points scatter"
        if outcome.allows_for_replicates:
            yield note("binding.replicates_differ", f"{finding}, so the intervals were widened to match.")
        else:
            yield unsafe("binding.intervals_ignore_replicates", f"{finding}, which these intervals ignore.")
    if outcome.point_kd is not None:
        silent = (points.ligand > 0) & np.isnan(outcome.point_kd).any(axis=1)
        if silent.any():
            yield note(
                "binding.points_without_kd",
                f"{silent.sum()} point(s), at {list_values(points.ligand[silent])} µM ligand, give no "
                "positive Kd of their own for some step: a peak is missing, or no ligand is left free.",
            )


def _balance_flags(points: Points, protein: np.ndarray, n_sites: int) -> Iterator[Flag]:
    """Signs that the table is not what it claims to be."""
    bound = points.mean_bound(n_sites)
    feigned = _BLANK_OCCUPANCY * n_sites + _PEAK_NOISE * points.observed.shape[1] ** 2
    preloaded = (points.ligand == 0) & (bound > feigned)
    if preloaded.any():
        yield unsafe(
            "binding.bound_without_ligand",
            f"Without ligand the protein already carries {bound[preloaded].max():.2g} on average: it may have "
            "been purified with ligand, or the peaks are misassigned. The model cannot describe that.",
        )
    surely_bound = protein * (bound - _OCCUPANCY_NOISE * n_sites)
    excess = (points.ligand > 0) & (surely_bound > _CONCENTRATION_ERROR * points.ligand)
    if excess.any():
        yield unsafe(
            "binding.more_bound_than_added",
            f"More ligand is bound than was added at {list_values(points.ligand[excess])} µM. Check the "
            "units and the protein concentration, or fit that concentration.",
        )


def _misfit_flags(points: Points, distance: np.ndarray, outlying: np.ndarray) -> Iterator[Flag]:
    """Points, or a whole titration, that the model does not describe."""
    if outlying.any():
        yield note(
            "binding.outlier",
            f"The point at {list_values(points.ligand[outlying])} µM ligand lies far from the fit of the "
            "others. It was kept; check its concentration and its spectrum.",
        )
    ordinary = distance[(points.ligand > 0) & ~outlying]
    misfit = np.sqrt(np.mean(ordinary**2))
    if misfit > _POOR_FIT:
        yield unsafe(
            "binding.poor_fit",
            f"The model fits poorly: a typical point is {misfit:.2f} away from it, as a fraction of the "
            "protein. Check the number of sites, the units and whether there are adducts.",
        )


def _interval_flags(names: list[str], limits: np.ndarray) -> Iterator[Flag]:
    """Constants that the titration does not measure."""
    unknown, loose = [], {}
    for name, (low, high), determined in zip(names, limits, is_determined(limits), strict=True):
        if np.isnan(low):
            unknown.append(name)
        elif not determined:
            loose[name] = f"{name} ({low:.2g} to {high:.2g})"
    if unknown:
        text = f"There are too few points to give an interval for {', '.join(unknown)}."
        yield unsafe("binding.no_interval", text, about=unknown)
    if loose:
        ranges = ", ".join(list(loose.values())[:_MOST_LISTED])
        if len(loose) > _MOST_LISTED:
            ranges += f" and {len(loose) - _MOST_LISTED} more"
        yield unsafe(
            "binding.not_determined",
            f"The data do not determine {ranges}: the 95% interval spans more than a factor of "
            f"{WIDEST:g}. Quote a limit, not the estimate.",
            about=loose,
        )


def _tightness_flags(model: Model, outcome: Outcome, sites: float) -> Iterator[Flag]:
    """``sites`` is the least concentration of sites, in µM."""
    site_kd = outcome.estimates[: model.n_sites] / statistical_factors(model.n_sites)
    # A tight step after weak ones fills only when they do, hence the running geometric mean.
    tightest = np.exp(np.cumsum(np.log(site_kd)) / np.arange(1, model.n_sites + 1)).min()
    if sites > _TOO_TIGHT * tightest:
        yield unsafe(
            "binding.too_tight",
            f"Binding is too tight for this protein concentration: {sites:.3g} µM of sites against a Kd of "
            f"{tightest:.2g} µM. A small error in either concentration changes Kd greatly; dilute the protein.",
            about=_site_constants(model),
        )


def kn_flags(n_ratios: int, n_sites: int, threshold: float) -> Iterator[Flag]:
    """Whether a `NonspecificCorrector` had enough ratios of peaks to estimate Kn."""
    if n_ratios == 0:
        yield note(
            "binding.no_adducts",
            f"No peak beyond I{n_sites} reaches {threshold:.0%} of its spectrum's tallest, so "
            "Kn is taken as 0 and no adducts are removed. Lower the threshold if weaker peaks are real.",
            about="Kn",
        )
    elif n_ratios == 1:
        text = "Kn rests on a single ratio of peaks, so its error is unknown."
        yield unsafe("binding.single_ratio", text, about="Kn")


def ratio_flags(ratios: Ratios, n_sites: int, series: str, exhausted: np.ndarray) -> Iterator[Flag]:
    """Whether the ratios suit the series; ``exhausted`` holds the concentrations that leave no ligand free."""
    factor, agree = successive_ratios(ratios, n_sites)
    if agree is False:
        yield unsafe(
            "binding.ratios_disagree",
            f"Successive ratios disagree: the later ones give {factor:.2g} times the Kn of the first. "
            f"The adducts may not follow the {series} series, or the protein has more than {n_sites} site(s).",
        )
    if len(exhausted):
        yield note(
            "binding.no_free_ligand",
            f"At {list_values(exhausted)} µM the peaks hold all the ligand that was added, or more. "
            "With none free, these points say nothing of Kn.",
            about="Kn",
        )


def correction_flags(ligand: np.ndarray, specific: np.ndarray) -> Iterator[Flag]:
    """The flags of `NonspecificCorrector.transform`, from the corrected fractions."""
    overshot = specific.min(axis=1) < -_OVERSHOOT
    if overshot.any():
        yield unsafe(
            "binding.overcorrected",
            f"At {list_values(ligand[overshot])} µM ligand the correction takes more from a peak than "
            "it holds; that population was set to 0. Kn may be too high for these points.",
        )


def extractor_flags(reader: Reader, rival_mass: float | None, left_out: list[int]) -> Iterator[Flag]:
    """What the free protein's peak rules out, whatever the spectrum."""
    peak, highest = reader.peak, max(reader.frame.charges)
    if rival_mass is not None:
        yield unsafe(
            "binding.other_species",
            f"The protein was taken to weigh {peak.apex:.0f} Da, but the spectrum is mostly another species; "
            f"its strongest charge series has {rival_mass:.0f} Da. Check the mass and the number of subunits.",
        )
    if left_out:
        charges = ", ".join(map(str, left_out))
        text = f"The charge state(s) {charges} lie partly outside the m/z range and were left out."
        yield unsafe("binding.charges_left_out", text)
    if highest and reader.reach + 2 * peak.width > peak.apex / (highest + 1):
        yield unsafe(
            "binding.charges_overlap",
            f"The bound states of one charge reach into the next ({reader.reach:.0f} Da of ligand at charge "
            f"{highest}), so their sum mixes them. Deconvolve the spectra first and give mass spectra.",
        )
    if reader.method == "integrate" and reader.spill > _MOST_SPILL:
        yield unsafe(
            "binding.not_resolved",
            f"The peaks are not resolved: {reader.spill:.0%} of the free protein's area falls in the windows "
            "of the complexes. Unmix them instead of integrating.",
        )


def spectrum_flags(reader: Reader, found: Inspection, ligand: np.ndarray) -> Iterator[Flag]:
    """The flags of `BoundStateExtractor.transform`: one for each kind of trouble, with where it occurs."""

    def at(where: np.ndarray, text: str) -> str:
        return f"At {list_values(ligand[where])} µM ligand {text}."

    cut = ~found.whole & (ligand > 0)
    if cut.any():
        text = "the spectrum ends before the last bound state; what lies outside was taken as absent"
        yield unsafe("binding.spectrum_cut_short", at(cut, text))
    beyond = found.beyond > np.maximum(_LEAST_BEYOND, _BEYOND_ERRORS * found.error)
    if beyond.any():
        text = f"there is signal beyond I{reader.n_peaks - 1}, the last peak measured; allow adducts or sites"
        yield unsafe("binding.signal_beyond_last_peak", at(beyond, text))
    misshapen = found.misfit > _MOST_MISFIT
    if reader.unmixes and misshapen.any():
        text = (
            "shifted copies of the free protein's peak describe the spectrum poorly; check the ligand's "
            "mass and the plot of the unmixed peaks"
        )
        yield unsafe("binding.poor_peak_shape", at(misshapen, text))
    blurred = found.error > _MOST_FRACTION_ERROR
    if reader.method == "free" and blurred.any():
        text = "the peaks overlap too much for free amplitudes; use a binomial occupancy or the mass shift"
        yield unsafe("binding.peaks_overlap", at(blurred, text))
