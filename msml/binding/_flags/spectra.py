"""The flags of a `BoundStateExtractor`."""

from collections.abc import Iterator

import numpy as np

from ..._core.flags import Flag, note, unsafe
from ..._core.numbers import number
from .._fitting.adducts import grows_like_adducts
from .._spectra.envelope import HARMLESS_BIAS, ChargeFindings
from .._spectra.reading import Inspection, Reader
from .._spectra.species import compositions
from .._spectra.unmix import widest_shift
from .._titration.table import list_values

_MOST_SPILL = 0.05  # of the free protein's area, into the windows of the complexes
# A fraction beyond the last peak counts if it exceeds both this share and this many standard errors.
_LEAST_BEYOND, _BEYOND_ERRORS = 0.03, 4
_MOST_MISFIT = 0.03  # of a spectrum, as a share of its tallest point
_MOST_FRACTION_ERROR = 0.1
_MOST_STRAY = 0.12  # the height of a peak that belongs to no state, as a share of the tallest
_MOST_MISSED = 0.04  # of the protein's area
_AT_THE_END = 0.95  # of the range in which a shift is looked for


def other_species(given: float, strongest: float) -> Flag:
    return unsafe(
        "binding.other_species",
        f"The protein was taken to weigh {given:.0f} Da, but the spectrum is mostly another species; "
        f"its strongest charge series has {strongest:.0f} Da. Check the mass and the number of subunits.",
    )


def extractor_flags(reader: Reader) -> Iterator[Flag]:
    """What the free protein's peak rules out, whatever the spectrum."""
    peak, highest = reader.peak, max(reader.frame.charges)
    if peak.overlaps_next_charge(reader.reach, highest):
        yield unsafe(
            "binding.charges_overlap",
            f"The bound states of one charge reach into the next ({reader.reach:.0f} Da of ligand at charge "
            f"{highest}), so their sum mixes them. If they are resolved, use --extract deconvolve.",
        )
    if reader.method == "integrate" and reader.spill > _MOST_SPILL:
        yield unsafe(
            "binding.not_resolved",
            f"The peaks are not resolved: {reader.spill:.0%} of the free protein's area falls in the windows "
            "of the complexes. Unmix them instead of integrating.",
        )


def unlisted_flags(unlisted: list[tuple[float, float]], components: dict[str, float]) -> Iterator[Flag]:
    """``unlisted`` has the mass and the largest share of each species that was not measured."""
    others = []
    for mass, share in unlisted:
        if name := next(compositions(mass, components), None):
            yield unsafe(
                "binding.excess_signal",
                f"Up to {share:.0%} of a spectrum has {mass:.0f} Da, which may be {name}. The model has no such "
                "species, so it is missing from the mass balance. Add its reaction or site.",
            )
        else:
            others.append(f"{mass:.0f} Da ({share:.0%})")
    if others:
        text = f"These species are no part of the model, and were left out: {', '.join(others)[:300]}."
        yield note("binding.unlisted_species", text)


def unseen_flags(names: list[str]) -> Iterator[Flag]:
    if names:
        text = (
            f"No spectrum shows {', '.join(names)[:300]}, so only the mass balance tells how much there is."
        )
        yield note("binding.species_not_seen", f"{text} Check the masses and the m/z range.")


def reference_flag(mass: float) -> Flag:
    return note(
        "binding.reference_found",
        f"A second protein, of {mass:.0f} Da, takes up ligand only as adducts do, and serves as the reference for "
        'them. If it is no such protein, give reference_mass="none" (--reference-mass none).',
    )


def charge_flags(found: ChargeFindings, left_out: list[int], corrected: bool) -> Iterator[Flag]:
    """``left_out`` are the charge states that the scan holds only in part."""
    if found.inert:
        finding = (
            f"The charge state(s) {', '.join(map(str, found.inert))} hold signal that does not follow the titration: "
            "a dimer, other ions, or complex that broke up."
        )
        if found.inert_matters:
            advice = "They hold protein too, so the sum is biased with them or without. Check the plot of the charges."
            yield unsafe("binding.charges_disagree", f"{finding} {advice}")
        else:
            yield note("binding.inert_charges", f"{finding} They were left out.")
    if found.cut:
        remedy = "What is missing could not be put back"
        if corrected:
            remedy = f"What is missing was extrapolated, which changes the ratio of the peaks by {found.bias - 1:.0%}"
        yield unsafe(
            "binding.charges_left_out",
            f"The m/z range ends within the charge states, and binding shifts them. {remedy}. Record a wider range.",
        )
    elif found.bias > HARMLESS_BIAS:
        yield unsafe(
            "binding.charges_chosen",
            "Binding shifts the charges, so those that were chosen misjudge the ratio of the peaks, by up to a "
            f"factor of {number(min(found.bias, 1000))}. Sum them all.",
        )
    elif left_out:
        yield note(
            "binding.charges_cut",
            f"The charge state(s) {', '.join(map(str, left_out))} lie partly outside the m/z range and were left "
            "out. That does little harm, since all bound states lose about alike.",
        )


def spectrum_flags(reader: Reader, found: Inspection, ligand: np.ndarray, n_adducts: int) -> Iterator[Flag]:
    """One flag per kind of fault in single spectra, with the concentrations at which it occurs."""

    def at(where: np.ndarray, text: str) -> str:
        return f"At {list_values(ligand[where])} µM ligand {text}."

    cut = ~found.whole & (ligand > 0)
    if cut.any():
        text = "the spectrum ends before the last bound state; what lies outside was taken as absent"
        yield unsafe("binding.spectrum_cut_short", at(cut, text))
    last, further = found.fractions[:, -2:].T
    least = np.full(len(ligand), _LEAST_BEYOND)
    if not n_adducts and grows_like_adducts(found.fractions, ligand, reader.n_peaks - 1):
        least = np.maximum(
            _LEAST_BEYOND * last, further.max() / 2
        )  # faint adducts matter beside a faint complex
    beyond = further > np.maximum(least, _BEYOND_ERRORS * found.error)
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
    stray = found.stray > _MOST_STRAY
    if stray.any() and not (reader.unmixes and misshapen.any()):
        text = "a peak belongs to no bound state and was not counted; check the ligand's mass"
        yield unsafe("binding.stray_peak", at(stray, text))
    missed = found.missed > _MOST_MISSED + _BEYOND_ERRORS * found.error
    if missed.any() and reader.spill <= _MOST_SPILL:
        text = "the windows of the integration miss part of a peak, which has moved or widened; unmix instead"
        yield unsafe("binding.peak_missed", at(missed, text))
    moved = np.abs(found.shift) > _AT_THE_END * widest_shift(reader.drift, reader.ligand_mass)
    if reader.drift and reader.peak.width > reader.ligand_mass / 2 and moved.any():
        text = "all peaks have moved as far as drift allows, or further; salt that grows with the ligand mimics binding"
        yield unsafe("binding.peaks_moved", at(moved, text))
    blurred = found.error > _MOST_FRACTION_ERROR
    if reader.method == "free" and blurred.any():
        text = "the peaks overlap too much for free amplitudes; use a binomial occupancy or the mass shift"
        yield unsafe("binding.peaks_overlap", at(blurred, text))
