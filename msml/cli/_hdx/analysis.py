"""The steps of ``msml hdx``: read, fit, compare, colour."""

from dataclasses import asdict
from pathlib import Path

from ...hdx import ResidueAverager, ResidueRateFitter, compare_states
from ...report._analysis import Analysis
from ...report._hdx import State, hdx_analysis
from .reading import Source, naming, read_states
from .settings import Settings


def analyse_file(path: Path, settings: Settings) -> Analysis:
    sources = read_states(path, settings.states, settings.averaging.n_skipped)
    is_pair = len(sources) == 2
    states = []
    for source in sources:
        is_second = source is not sources[0]
        with naming(source.path, source.name if is_pair else None, is_second):
            averager = ResidueAverager(**asdict(settings.averaging)).fit(source.X, source.y)
            fitter = _fit_rates(source, settings) if settings.rate_fit.rates else None
        states.append(State(source.name, source.X, source.y, averager, fitter, is_second))

    differences = None
    if is_pair:
        first, second = states
        with naming(path):
            differences = compare_states(
                (first.X, first.y), (second.X, second.y), **asdict(settings.comparison)
            )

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
    return hdx_analysis(states, differences, structure)


def _fit_rates(source: Source, settings: Settings) -> ResidueRateFitter:
    fitter = ResidueRateFitter(
        settings.rate_fit.smoothing,
        ph=settings.rate_fit.ph,
        temperature=settings.rate_fit.temperature,
        c_terminus=settings.rate_fit.c_terminus,
        n_skipped=settings.averaging.n_skipped,
        y_ions=settings.averaging.y_ions,
    )
    if settings.states.d2o is not None:
        fitter.set_params(d2o=settings.states.d2o)
    return fitter.fit(source.X, source.y)
