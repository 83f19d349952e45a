"""The summary and data tables that journals ask for (Masson et al. 2019, Nature Methods 16, 595)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...hdx import ProteinState, Study
from ...hdx._summary import describe_data
from .._analysis import Analysis, Section

_DATA_COLUMNS = {
    "state": "Protein state",
    "start": "Start",
    "end": "End",
    "sequence": "Sequence",
    "modification": "Modification",
    "retention_time": "Retention time (s)",
    "time": "HDX time (s)",
    "uptake": "Uptake (Da)",
    "sd": "Uptake SD (Da)",
    "n": "Replicates",
    "control": "FD uptake (Da)",
}


def add_journal_tables(analysis: Analysis, study: Study) -> None:
    states, columns = study.states, {}
    for state in states:
        fitter = study.fitters.get(state.name)
        n_skipped = (fitter or study.averagers[state.name]).n_skipped
        c_terminus = (fitter and fitter.c_terminus) or states[0].X.attrs.get("c_terminus")
        entries = {"Labelling": _labelling(state, fitter)} | describe_data(
            state.uptake, n_skipped, c_terminus
        )
        if state.name in study.differences:
            entries["Significant difference"] = _criterion(study.differences[state.name], study.criteria)
        elif study.differences:
            entries["Significant difference"] = "the reference"
        columns[state.name] = entries
    summary = pd.DataFrame(columns).reset_index(names="Data set", allow_duplicates=True)
    data = pd.concat([state.uptake.assign(state=state.name) for state in states], ignore_index=True)
    data = data[[name for name in _DATA_COLUMNS if name in data]].rename(columns=_DATA_COLUMNS)
    analysis.tables |= {"hdx_summary.csv": summary, "hdx_data.csv": data}
    text = (
        "The summary that Masson et al. (2019) recommend, also in hdx_summary.csv; add the buffer, and whether "
        "the replicates are biological or technical. hdx_data.csv has every peptide's uptake in Da, not "
        "corrected for back exchange, and uptake_curves.pdf draws them all."
    )
    analysis.sections.append(Section("Summary for publication", text, table=summary))


def _labelling(state: ProteinState, conditions: Any) -> str:
    d2o, origin = state.uptake.attrs["d2o"]
    parts = [] if origin == "assumed" else [f"{d2o:.0%} D2O"]
    if conditions and conditions.ph is not None:
        parts.append(f"pH(read) {conditions.ph:g}, {conditions.temperature:g} °C")
    return ", ".join(parts) or "not given"


def _criterion(comparison: pd.DataFrame, criteria: Mapping[str, Any]) -> str:
    tested = comparison[comparison["basis"] == "test"]
    least = f"at least {criteria['min_difference']:g} Da"
    if tested.empty:
        return f"{least}; no test, for want of replicates" if criteria["min_difference"] else "not tested"
    text = f"Welch's test at a false discovery rate of {100 * criteria['alpha']:g}%"
    if criteria["min_difference"]:
        text += f", and {least}"
    found = tested.loc[tested["significant"], "difference"].abs()
    text += f"; smallest found: {found.min():.2f} Da" if len(found) else "; none found"
    return f"{text}; standard error of a difference (median): {np.median(tested['se']):.3f} Da"
