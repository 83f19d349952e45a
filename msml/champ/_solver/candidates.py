"""The candidates of the selection: each is the current model with one thing added or taken away, and fitted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._forward.baseline import BASELINES, FLEXIBLE_RESOLUTION, KNOT_SPACING
from .._forward.conditions import LAW, SECOND, TAIL, TINY, Limits, positions
from .._forward.model import UNSEEN
from .fine_structure import fit_satellites
from .grid import Coarse, line_minima
from .harmonics import without_own_peaks
from .ladder import CLOSE_MATCH, ladders
from .linear import CROWDED, Fit, lowest
from .moves import axis, shifted
from .prior import prior_penalty
from .refine import EFFORT, ROUGH_EFFORT, covariance, refine
from .search import Minima, search
from .series import MOST_SERIES, add_series, is_plausible, owners
from .signal import estimate_resolution

_SEARCH_AGAIN = 0.6  # times the sum of squares at the last global search
_SHARPER = 1.8  # times the fitted resolution
_MOST_HIDDEN = 0.05  # of the abundance, that a second population may move to species mostly out of the window


class Candidate(NamedTuple):
    name: str
    setting: str  # the parameter of `ChampFitter` that it concerns
    model: Minima
    is_required: bool = False  # it meets a constraint that the current model breaks
    is_shift: bool = False  # it has the same peaks, so that a small gain or loss is chance


@dataclass
class History:
    """What the candidates need to know of earlier steps."""

    stated: Fit  # the fit with the given masses and the empirical charge law
    searched_at: float | None = None  # the sum of squares at the last global search


Proposal = Callable[[Minima, History], Iterator[Candidate]]


def _refit(model: Minima, /, *starts: Fit, limits: Limits | None = None, **changes: object) -> Minima:
    """Fit a model with other limits, or other fields of its measurement, from the best of some starts."""
    limits = limits or model.limits
    measured = replace(model.measured, **changes)  # type: ignore[arg-type]
    problem = measured.problem(model.problem.bins) if changes else model.problem
    start = (
        starts[0]
        if len(starts) == 1
        else lowest(refine(problem, each, limits, ROUGH_EFFORT) for each in starts)
    )
    return Minima(measured, problem, limits, [refine(problem, start, limits, EFFORT)])


def _freeing(model: Minima, *names: str) -> Limits | None:
    """Return limits in which the named conditions vary, if the first is fixed now and need not be."""
    if model.limits.varies(names[0]) or not model.measured.limits.varies(names[0]):
        return None
    return model.limits.taking(model.measured.limits, positions(*names))


def shifted_ladders(model: Minima, _: History) -> Iterator[Candidate]:
    """Shift all counts of a ladder: to where the given masses have them, or to start at the bare protein."""
    measured, best = model.measured, model.best
    for ladder in ladders(measured, best):
        nearest = math.floor(ladder.excess(best) + CLOSE_MATCH)
        first = ladder.abrupt_start(best)
        shifts = [(steps, model.limits) for steps in sorted({nearest, nearest + 1, -first})]
        for steps, limits in [*shifts, (-first, _loose(model)), (1, _loose(model))]:
            start = ladder.climb(best, limits, steps)
            is_likelier = prior_penalty(measured, start) < prior_penalty(measured, best)
            if steps and (is_likelier or (steps == 1 and model.misfit)):  # a step may lie below the lowest
                yield Candidate(
                    f"shift the counts of a ladder by {steps:+}",
                    "adducts",
                    _refit(model, start, limits=limits),
                    is_shift=True,
                )


def tail(model: Minima, _: History) -> Iterator[Candidate]:
    if (limits := _freeing(model, *TAIL)) is None:
        return
    starts = [model.best.changed(tail=0.2, tail_length=6.0)]
    for fit in model.fits[:2]:
        # A fit without a tail has imitated a short one by wider peaks at a higher mass.
        here = shifted(model.measured.model, fit.conditions, limits, -0.4 / fit.conditions.resolution)
        starts.append(
            fit.moved_to(here._replace(resolution=1.3 * here.resolution, tail=0.6, tail_length=2.0))
        )
    yield Candidate("add a peak tail", "tail", _refit(model, *starts, limits=limits))


def masses_and_charge_law(model: Minima, history: History) -> Iterator[Candidate]:
    """Free them together, since each can hide the other. Later steps fix again what was not needed."""
    measured, limits = model.measured, _loose(model)
    if len(model.best.amounts) > CROWDED and not model.misfit:
        return
    near = model
    if len(limits.varied) > len(model.limits.varied):
        near = _refit(model, measured.within(model.best, limits), limits=limits)
        yield Candidate("fit the masses and the charge law", "mass_tolerance", near)
    if history.searched_at is None and (model.misfit or near.rss < model.rss - model.margin):
        yield _search(near, history)


def new_search(model: Minima, history: History) -> Iterator[Candidate]:
    """Look for a minimum that was hidden as long as the model lacked something else."""
    if model.misfit and model.rss < _SEARCH_AGAIN * (history.searched_at or np.inf):
        yield _search(model, history)


def _search(model: Minima, history: History) -> Candidate:
    found = search(model.measured, _loose(model), known=[model.best])
    history.searched_at = found.rss
    return Candidate("search the masses and the charge law", "mass_tolerance", found)


def _loose(model: Minima) -> Limits:
    return model.limits.taking(model.measured.loose_limits, [*model.measured.weighing, *positions(*LAW)])


def ligand_charge(model: Minima, _: History) -> Iterator[Candidate]:
    if (limits := _freeing(model, "ligand_charge")) is not None:
        yield Candidate(
            "fit the charge of the ligands", "ligand_charge", _refit(model, model.best, limits=limits)
        )


def second_population(model: Minima, _: History) -> Iterator[Candidate]:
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
    # Species beyond the window could otherwise be brought into it, to imitate anything.
    if _hidden(found) < _hidden(model) + _MOST_HIDDEN:
        yield Candidate("add a second population of charges", "second_share", found)


def _hidden(model: Minima) -> float:
    """Return the abundance of the species that the window sees, but only a small part of."""
    visibility = model.measured.model.visibility(model.measured.mz, model.best.conditions)
    amounts = model.best.amounts * (visibility > UNSEEN)
    return float(amounts[visibility < 0.3].sum() / (amounts.sum() + TINY))


def fine_structure(model: Minima, _: History) -> Iterator[Candidate]:
    measured, best = model.measured, model.best
    if "fine_structure" not in measured.optional or not model.misfit:
        return
    starts = [model]
    sharp = min(estimate_resolution(measured.mz, measured.intensity), model.limits.high.resolution)
    if sharp > _SHARPER * best.conditions.resolution and not best.conditions.satellites:
        # One wide peak may have taken the place of several.
        problem = measured.binned(sharp)
        fit = refine(problem, best, model.limits.fixing(resolution=sharp), EFFORT)
        starts.append(Minima(measured, problem, model.limits, [fit]))
    for start in starts:
        if fit_with_more := fit_satellites(start):
            name = f"give each peak {len(fit_with_more.conditions.satellites)} side peaks"
            yield Candidate(name, "fine_structure", replace(start, fits=[fit_with_more]))


def flexible_baseline(model: Minima, _: History) -> Iterator[Candidate]:
    is_open = "baseline" in model.measured.optional and model.measured.baseline != "flexible"
    is_open &= (
        np.diff(np.log(model.measured.mz)).max() < KNOT_SPACING["flexible"] / 2
    )  # in a gap it could do anything
    if is_open and model.misfit and model.best.conditions.resolution > FLEXIBLE_RESOLUTION:
        yield Candidate(
            "use the baseline 'flexible'", "baseline", _refit(model, model.best, baseline="flexible")
        )


def charge_series(model: Minima, _: History) -> Iterator[Candidate]:
    """Add the ions of a listed species with charges of their own, or those of an unlisted species."""
    measured, best = model.measured, model.best
    if len(best.conditions.series) == MOST_SERIES or not measured.model.sign:
        return
    if len(best.amounts) > CROWDED and not model.misfit:
        return
    fits = [best]
    if model.is_polydisperse:
        # Free abundances take up most of a contaminant. Against a smooth distribution it stands out.
        fits.append(model.surface)
    starts = [add_series(model, fit) for fit in fits if measured.optional & {"unlisted", "own_charges"}]
    if "own_charges" in measured.optional and (model.misfit or len(fits) == 1):
        starts.append(add_series(model, best, is_listed=True))
    for start in filter(None, starts):
        found = _refit(model, start.freed())
        if is_plausible(found):
            yield _series_candidate("add", found, -1, found)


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


def fewer_series(model: Minima, _: History) -> Iterator[Candidate]:
    species, here = model.measured.model, model.best.conditions
    for index, (series, owner) in enumerate(zip(here.series, owners(species, model.best), strict=True)):
        starts = [model.best.changed(series=here.series[:index] + here.series[index + 1 :])]
        if owner >= 0:  # the charge law may describe this species, if it gives up something less important
            law = shifted(
                species,
                starts[0].conditions,
                model.limits,
                series.mass / species.flying_masses(here)[owner] - 1,
            )
            offset = here.charge_offset + series.charge - species.mean_charges(here)[owner]
            starts.append(
                starts[0]
                .moved_to(law)
                .changed(charge_offset=offset, charge_width=series.charge_width, resolution=series.resolution)
            )
        yield _series_candidate("drop", model, index, _refit(model, *starts))


def fewer_parameters(model: Minima, history: History) -> Iterator[Candidate]:
    """Fix each optional parameter at its stated value."""
    measured, limits, best = model.measured, model.limits, model.best
    stated = measured.stated_limits
    law, masses = positions("charge_offset", *LAW), measured.weighing
    tighter = [
        ("drop the peak tail", "tail", positions(*TAIL)),
        ("drop the second population of charges", "second_share", positions(*SECOND)),
        ("give ligands the usual charge", "ligand_charge", positions("ligand_charge")),
        ("keep the empirical charge law", "charge_scale", law),
        ("keep the given masses", "mass_tolerance", masses),
    ]
    if limits.free_masses.sum() > 1:
        tighter += [
            (f"keep the mass of subunit {n}", "mass_tolerance", [place])
            for n, place in enumerate(masses[1:], 1)
        ]
    options = [(name, setting, limits.taking(stated, places)) for name, setting, places in tighter]
    if "charge_scale" in measured.optional and limits.varies("charge_scale"):
        options.append(
            ("keep the empirical exponent", "charge_exponent", limits.taking(stated, positions(LAW[1])))
        )
        options.append(("drop the charge offset", "charge_offset", limits.fixing(charge_offset=0.0)))
    if (
        "adducts" in measured.optional
        and limits.free_masses.any()
        and measured.model.excess(best.amounts, best.conditions) < 0
    ):
        options.append(("drop the adducts", "adducts", limits.fixing(adducts=0.0)))
    for name, setting, fixed in options:
        if not np.isin(limits.varied, fixed.varied).all():
            # The first start is right along a valley, but can overshoot where a condition lies at its limit.
            yield Candidate(name, setting, _refit(model, _along_the_valley(model, fixed), best, limits=fixed))
    if not np.isin(limits.varied, (fixed := limits.taking(stated, [*law, *masses])).varied).all():
        start = history.stated.changed(satellites=best.conditions.satellites, series=best.conditions.series)
        yield Candidate(
            "keep the given masses and the charge law", "mass_tolerance", _refit(model, start, limits=fixed)
        )
    if "fine_structure" in measured.optional and best.conditions.satellites:
        yield Candidate("drop the side peaks", "fine_structure", _refit(model, best.changed(satellites=())))


def _along_the_valley(model: Minima, limits: Limits) -> Fit:
    """Return a start within tighter limits, in which the other conditions make up for those now fixed."""
    best, varied = model.best, model.limits.varied
    vector = best.conditions.vector()
    spread = covariance(model.problem, best, model.limits, model.variance)
    held = ~np.isin(varied, limits.varied)
    change = limits.low.vector()[varied[held]] - vector[varied[held]]
    vector[varied] += spread[:, held] @ np.linalg.lstsq(spread[np.ix_(held, held)], change, rcond=1e-14)[0]
    return best.moved_to(limits.clip(best.conditions.with_vector(vector)))


def simpler_baselines(model: Minima, _: History) -> Iterator[Candidate]:
    if "baseline" not in model.measured.optional:
        return
    for kind in BASELINES[: BASELINES.index(model.measured.baseline)]:
        yield Candidate(f"use the baseline '{kind}'", "baseline", _refit(model, model.best, baseline=kind))


def fewer_species(model: Minima, _: History) -> Iterator[Candidate]:
    """Leave out the species that show only where the peaks of smaller ones are."""
    species, here = model.measured.model, model.best.conditions
    if (unproven := without_own_peaks(model)).any():
        allowed = ~unproven if species.allowed is None else species.allowed & ~unproven
        series = [
            each
            for each, owner in zip(here.series, owners(species, model.best), strict=True)
            if owner < 0 or allowed[owner]
        ]
        found = _refit(
            model, model.best.changed(series=tuple(series)), model=replace(species, allowed=allowed)
        )
        yield Candidate("leave out species without peaks of their own", "counts", found, is_required=True)


# Each step takes the best candidate of the first group that has an improvement. A tail comes early, because
# everything else would imitate it.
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
    (new_search,),
    (fewer_parameters, fewer_series),
    (fewer_species,),
    (simpler_baselines,),
)
# These are not tried again until the fit has become much better.
COSTLY = (tail, masses_and_charge_law, ligand_charge, second_population)
