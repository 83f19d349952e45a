"""Put the report together: the sections on the states' differences, on each state and on the structure."""

import pandas as pd

from ...hdx import Study
from ...hdx import _quantities as quantities
from ...hdx._study.naming import list_states
from ...io._structure import Structure
from .._analysis import Analysis, Section
from .._headline import headline_values
from .._text import show
from .curves import curves_pdf
from .differences import add_differences
from .disagreements import add_disagreements
from .journal import add_journal_tables
from .maps import averaging_sections, rate_sections, track_sections
from .methods import hdx_methods
from .state import MEDIAN_LABEL, is_large, of_states, state_summary, state_tables
from .structure import add_structure

_MATCHED = (
    "The residue maps use only the peptides and times that all states have, with the same weights. A peptide that "
    "never reaches the threshold counts with its last time, as a bound."
)


def hdx_analysis(study: Study, structure: Structure | None, tracks: pd.DataFrame | None) -> Analysis:
    first = study.states[0]
    protein = first.X.attrs.get("protein")
    names = f"{list_states(study.differences)} against {first.name}" if study.differences else first.name
    summaries = [state_summary(study, state.name) for state in study.states]
    analysis = Analysis(
        title=f"HDX: {names} ({protein})" if protein and protein not in names else f"HDX: {names}",
        headline=summaries[0],
        results={"protein": protein, "states": list(map(headline_values, summaries))},
        tables=state_tables(study),
        pictures={"uptake_curves.pdf": lambda: curves_pdf({each.name: each.uptake for each in study.states})},
        methods=hdx_methods(study),
        quantities={MEDIAN_LABEL: quantities.MEDIAN_T50} if study.averagers else {},
        command="hdx",
        choices=study.choices,
    )
    if study.differences:
        analysis.headline = {label: summaries[0][label] for label in ("State", MEDIAN_LABEL)}
        if any(flag.code == "hdx.maps_uncorrected" for flag in study.flags):
            analysis.headline["Control"] = "none, so t50 and rates are not corrected for back exchange"
        add_differences(analysis, study)
        by_state = pd.DataFrame(summaries, dtype=object).map(show, digits=3)
        analysis.sections.append(
            Section(
                "The states",
                _MATCHED if study.is_matched else "",
                table=by_state if is_large(study) else by_state.set_index("State").T.reset_index(names=""),
                quantities=of_states(study, quantities.MEDIAN_T50),
            )
        )
    add_disagreements(analysis, study)
    analysis.sections += (
        track_sections(study, tracks) + averaging_sections(study, tracks) + rate_sections(study)
    )
    if tracks is not None:
        analysis.tables["residue_tracks.csv"] = tracks.reset_index()
    add_journal_tables(analysis, study)
    if structure is not None:
        add_structure(analysis, study, structure)
    return analysis
