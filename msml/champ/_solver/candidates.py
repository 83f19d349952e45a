"""The candidates of the selection: each is the current model with one thing added or taken away, and fitted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._forward.baseline import BASELINES, FLEXIBLE_RESOLUTION, KNOT_SPACING
from .._forward.conditions import LAW, SECOND, TAIL, Limits, positions
from .fine_structure import fit_satellites
from .grid import Coarse, line_minima
from .harmonics import without_own_peaks
from .ladder import CLOSE_MATCH, Ladder, ladders
from .linear import LARGE_FIT, Fit, lowest
from .moves import axis, shifted
from .prior import prior_penalty
from .refine import EFFORT, ROUGH_EFFORT, refine
from .search import Minima, same_basin, search
from .series import MOST_SERIES, is_plausible, owners, series_starts

_NEAR_SHIFTS = (-3, -2, -1, 1)  # steps of a ladder


class Candidate(NamedTuple):
    name: str
    setting: str  # the parameter of `ChampFitter` that it concerns
    model: Minima
    is_required: bool = False  # it meets a constraint that the current model breaks
    ladder: Ladder | None = None  # whose counts it shifts


Proposal = Callable[[Minima], Iterator[Candidate]]


def _refit(model: Minima, /, *starts: Fit, limits: Limits | None = None, **changes: object) -> Minima:
    """Fit a model with other limits, or other fields of its measurement, from the best of some starts."""
    limits = limits or model.limits
    measured = replace(model.measured, **changes)  # type: ignore[arg-type]
    problem = measured.problem(model.problem.bins) if changes else model.problem
    if len(starts) > 1:
        starts = (lowest(refine(problem, each, limits, ROUGH_EFFORT) for each in starts),)
    return Minima(measured, problem, limits, [refine(problem, starts[0], limits, EFFORT)])


def _freeing(model: Minima, *names: str) -> Limits | None:
    """Return limits in which the named conditions vary, if the first is fixed now and need not be."""
    if model.limits.varies(names[0]) or not model.measured.limits.varies(names[0]):
        return None
    return model.limits.taking(model.measured.limits, positions(*names))


def shifted_ladders(model: Minima) -> Iterator[Candidate]:
    """Shift all counts of a ladder to where the prior favours them, or to take in a step below the lowest."""
    yield from likely_shifts(model, slack=0.0)
    if model.misfit:
        yield from (_shift(model, each, 1, _loose(model)) for each in ladders(model.measured, model.best))


def likely_shifts(model: Minima, slack: float) -> Iterator[Candidate]:
    """Shift a ladder to the given masses, to start at 0, or where the prior's chi-square rises by under ``slack``."""
    measured, best = model.measured, model.best
    for ladder in ladders(measured, best):
        given = math.floor(ladder.excess(best) + CLOSE_MATCH)
        for steps in sorted({given, given + 1, *_NEAR_SHIFTS} - {0}):
            start = ladder.shift(best, model.limits, steps)
            if steps == given or prior_penalty(measured, start) < prior_penalty(measured, best) + slack:
                yield _shift(model, ladder, steps, model.limits)
        if first := ladder.abrupt_start(best):
            yield _shift(model, ladder, -first, _loose(model))


def _shift(model: Minima, ladder: Ladder, steps: int, limits: Limits) -> Candidate:
    found = _refit(model, ladder.shift(model.best, limits, steps), limits=limits)
    return Candidate(f"shift the counts of a ladder by {steps:+}", "adducts", found, ladder=ladder)


def tail(model: Minima) -> Iterator[Candidate]:
    if (limits := _freeing(model, *TAIL)) is None:
        return
    best = model.best
    # A fit without a tail has approximated a short one by wider peaks at a higher mass.
    here = shifted(model.measured.model, best.conditions, limits, -0.4 / best.conditions.resolution)
    short = best.moved_to(here._replace(resolution=1.3 * here.resolution, tail=0.6, tail_length=2.0))
    long = best.changed(tail=0.2, tail_length=6.0)
    yield Candidate("add a peak tail", "tail", _refit(model, long, short, limits=limits))


def masses_and_charge_law(model: Minima) -> Iterator[Candidate]:
    """Free them together, since each can hide the other. Later steps fix again what was not needed."""
    measured, limits = model.measured, _loose(model)
    if len(model.best.amounts) > LARGE_FIT and not model.misfit:
        return
    near = model
    if len(limits.varied) > len(model.limits.varied):
        near = _refit(model, measured.within(model.best, limits), limits=limits)
        yield Candidate("fit the masses and the charge law", "mass_tolerance", near)
    if model.misfit or near.rss < model.rss - model.margin:
        far = search(measured, limits, near.best)
        yield Candidate("search the masses and the charge law", "mass_tolerance", far)


def _loose(model: Minima) -> Limits:
    """Return a model's limits with the masses and the charge law free."""
    measured = model.measured
    return model.limits.taking(measured.loose_limits, [*measured.mass_positions, *positions(*LAW)])


def ligand_charge(model: Minima) -> Iterator[Candidate]:
    if (limits := _freeing(model, "ligand_charge")) is not None:
        found = _refit(model, model.best, limits=limits)
        yield Candidate("fit the charge of the ligands", "ligand_charge", found)


def second_population(model: Minima) -> Iterator[Candidate]:
    measured, best = model.measured, model.best
    if (limits := _freeing(model, *SECOND)) is None or not model.misfit or not best.amounts.any():
        return
    here = limits.clip(best.conditions._replace(second_share=0.15, second_width=best.conditions.charge_width))
    coarse = Coarse.of(measured, here, highest_resolution=2000)
    step = measured.model.natural_steps(here).second_scale
    line = [coarse.blurred._replace(second_scale=scale) for scale in axis(*limits.of("second_scale"), step)]
    # The first population alone, which is a minimum of its own, is the one to leave out.
    starts = line_minima(coarse, line, coarse.blurred._replace(second_scale=1.0))
    starts += [best.moved_to(here._replace(second_scale=1 + side * step)) for side in (-1.5, 1.5)]
    found = _refit(model, *starts, limits=limits)
    yield Candidate("add a second population of charges", "second_share", found)


def fine_structure(model: Minima) -> Iterator[Candidate]:
    """Add side peaks. Those that were given, as by a reference, may be taller or lower in this spectrum."""
    if "fine_structure" in model.measured.optional and model.misfit and (fit := fit_satellites(model)):
        name = f"give each peak {len(fit.conditions.satellites)} side peaks"
        yield Candidate(name, "fine_structure", replace(model, fits=[fit]))
    if model.measured.satellites and "heights" not in model.limits.local:
        limits = model.limits._replace(local=model.limits.local | {"heights"})
        found = _refit(model, model.best, limits=limits)
        yield Candidate("fit the heights of the side peaks", "fine_structure", found)


def flexible_baseline(model: Minima) -> Iterator[Candidate]:
    measured = model.measured
    if "baseline" not in measured.optional or measured.baseline == "flexible" or not model.misfit:
        return
    # It could take the place of wide peaks, and could do anything in a gap.
    has_gaps = np.diff(np.log(measured.mz)).max() > KNOT_SPACING["flexible"] / 2
    if model.best.conditions.resolution > FLEXIBLE_RESOLUTION and not has_gaps:
        yield _with_baseline(model, "flexible")


def charge_series(model: Minima) -> Iterator[Candidate]:
    """Add the ions of a listed species with charges of their own, or those of an unlisted species."""
    measured, best = model.measured, model.best
    is_wanted = measured.optional & {"unlisted", "own_charges"} and measured.model.sign
    is_large = len(best.amounts) > LARGE_FIT and not model.misfit
    if not is_wanted or is_large or len(best.conditions.series) == MOST_SERIES:
        return
    for start in series_starts(model):
        found = _refit(model, start)
        if is_plausible(found):
            yield (first := _series_candidate("add", found, -1, found))
            # Another minimum may need two series to overtake this one.
            if any(same_basin(measured.model, other, found.best) for other in model.close_fits[1:]):
                yield from (each._replace(name=f"{first.name}; {each.name}") for each in charge_series(found))


def _series_candidate(verb: str, having: Minima, index: int, model: Minima) -> Candidate:
    here = having.best.conditions
    is_own = owners(having.measured.model, having.best)[index] >= 0
    what = "own charges" if is_own else "an unlisted species"
    series = here.series[index]
    name = (
        f"{verb} a lone peak at m/z {series.mass:.0f}"
        if series.is_lone_peak
        else f"{verb} {what} at {series.mass:,.0f} Da"
    )
    return Candidate(name, "own_charges" if is_own else "unlisted", model)


def fewer_series(model: Minima) -> Iterator[Candidate]:
    series = model.best.conditions.series
    for index in range(len(series)):
        start = model.best.changed(series=series[:index] + series[index + 1 :])
        yield _series_candidate("drop", model, index, _refit(model, start))


def fewer_parameters(model: Minima) -> Iterator[Candidate]:
    """Fix each optional parameter at its stated value."""
    measured, limits, best = model.measured, model.limits, model.best
    masses = measured.mass_positions
    groups = [
        ("drop the peak tail", "tail", positions(*TAIL)),
        ("drop the second population of charges", "second_share", positions(*SECOND)),
        ("give ligands the usual charge", "ligand_charge", positions("ligand_charge")),
        ("keep the empirical charge law", "charge_scale", positions("charge_offset", *LAW)),
        ("keep the empirical exponent", "charge_exponent", positions("charge_exponent")),
        ("keep the given masses", "mass_tolerance", masses),
    ]
    if limits.free_masses.sum() > 1:
        for number, place in enumerate(masses[1:], 1):
            groups.append((f"keep the mass of subunit {number}", "mass_tolerance", [place]))
    options = [
        (name, setting, limits.taking(measured.stated_limits, places)) for name, setting, places in groups
    ]
    is_lighter = limits.free_masses.any() and measured.model.excess(best.amounts, best.conditions) < 0
    if is_lighter and "adducts" in measured.optional:
        options.append(("drop the adducts", "adducts", limits.fixing(adducts=0.0)))
    for name, setting, fixed in options:
        if not np.isin(limits.varied, fixed.varied).all():
            yield Candidate(name, setting, _refit(model, measured.within(best, fixed), limits=fixed))
    if "fine_structure" in measured.optional and best.conditions.satellites:
        yield Candidate("drop the side peaks", "fine_structure", _refit(model, best.changed(satellites=())))


def simpler_baselines(model: Minima) -> Iterator[Candidate]:
    if "baseline" in model.measured.optional:
        for kind in BASELINES[: BASELINES.index(model.measured.baseline)]:
            yield _with_baseline(model, kind)


def _with_baseline(model: Minima, kind: str) -> Candidate:
    return Candidate(f"use the baseline '{kind}'", "baseline", _refit(model, model.best, baseline=kind))


def fewer_species(model: Minima) -> Iterator[Candidate]:
    """Leave out the species that show only where the peaks of smaller ones are."""
    species, here = model.measured.model, model.best.conditions
    if (unproven := without_own_peaks(model)).any():
        allowed, owner = np.asarray(species.allowed) & ~unproven, owners(species, model.best)
        start = model.best.changed(series=tuple(compress(here.series, (owner < 0) | allowed[owner])))
        found = _refit(model, start, model=replace(species, allowed=allowed))
        yield Candidate("leave out species without peaks of their own", "counts", found, is_required=True)


# Each step takes the best candidate of the first group that has an improvement. A tail comes early, because
# everything else would approximate it.
STEPS: tuple[tuple[Proposal, ...], ...] = (
    (shifted_ladders,),
    (tail,),
    (
        masses_and_charge_law,
        ligand_charge,
        charge_series,
        fine_structure,
        second_population,
        flexible_baseline,
    ),
    (fewer_parameters, fewer_series),
    (fewer_species,),
    (simpler_baselines,),
)
