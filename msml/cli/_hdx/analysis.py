"""The steps of ``msml hdx``: read, fit, compare, colour."""

from dataclasses import asdict
from pathlib import Path

from sklearn.base import clone

from ..._core.errors import InputError
from ..._core.flags import unsafe, warn
from ...hdx import (
    ResidueAverager,
    ResidueRateFitter,
    compare_states,
    is_uncounted,
    keeping_bounds,
    match_states,
    quantities,
    with_own_sequence,
)
from ...report._analysis import Analysis
from ...report._hdx import Conditions, State, hdx_analysis
from .reading import Source, naming, read_states
from .settings import Settings


def analyse_file(path: Path, settings: Settings) -> Analysis:
    n_skipped = settings.averaging.n_skipped
    reference, *others = sources = read_states(path, settings.states, n_skipped)
    comparisons = {}
    for other in others:
        with naming(other.path, other.name if len(others) > 1 else None):
            comparisons[other.name] = compare_states(
                reference.uptake, other.uptake, **asdict(settings.comparison), n_skipped=n_skipped
            )
    if settings.comparison.replicates is not None:  # for the journals' tables
        for source in sources:
            source.uptake.loc[is_uncounted(source.uptake), "n"] = settings.comparison.replicates
    fit = settings.rate_fit
    c_terminus = reference.c_terminus if fit.c_terminus is None else fit.c_terminus
    states = _map_states(sources, settings, c_terminus)

    structure = None
    colouring = settings.colouring
    if colouring.structure is not None:
        from ...io import read_structure  # loads gemmi

        averager = states[0].averager
        first_residue = int(averager.peptides_["start"].min())
        structure = read_structure(
            colouring.structure,
            averager.sequence_,
            first_residue,
            colouring.chain,
            colouring.structure_offset,
        )
    comparison = settings.comparison
    conditions = Conditions(fit.ph, fit.temperature, c_terminus, comparison.alpha, comparison.min_difference)
    return hdx_analysis(states, comparisons, conditions, structure)


def _map_states(sources: list[Source], settings: Settings, c_terminus: int | None) -> list[State]:
    """Fit each state; several on the points that all have, so that their maps can be compared."""
    samples = {source.name: (source.X, source.y) for source in sources}
    averager = ResidueAverager(**asdict(settings.averaging))
    is_matched = False
    if len(sources) > 1:
        averager = keeping_bounds(averager)
        try:
            samples, is_matched = match_states(samples), True
        except InputError as error:  # pairs of them may still have much in common
            text = f"The residue maps cannot be compared, since {error.cause}; compare fewer states at once."
            warn(
                unsafe(
                    "hdx.maps_unmatched", text, about=(quantities.T50, quantities.MEDIAN_T50, quantities.RATE)
                )
            )

    states: list[State] = []
    for source in sources:
        X, y = samples[source.name]
        is_reference = source is sources[0]
        with naming(source.path, source.name if len(sources) > 1 else None, is_reference):
            averaged = clone(averager).fit(X, y)
            fitter = None
            if settings.rate_fit.rates:
                reference = states[0].fitter if is_matched and not is_reference else None
                fitter = _fitter(settings, source, c_terminus)
                fitter.fit(with_own_sequence(X), y, reference=reference)
        states.append(
            State(source.name, source.X, source.y, source.uptake, averaged, fitter, is_reference, is_matched)
        )
    return states


def _fitter(settings: Settings, source: Source, c_terminus: int | None) -> ResidueRateFitter:
    d2o, _ = source.uptake.attrs["d2o"]  # as given, or else from the file
    return ResidueRateFitter(
        settings.rate_fit.smoothing,
        ph=settings.rate_fit.ph,
        temperature=settings.rate_fit.temperature,
        d2o=d2o,
        c_terminus=c_terminus,
        n_skipped=settings.averaging.n_skipped,
        y_ions=settings.averaging.y_ions,
        method=settings.rate_fit.rate_method,
    )
