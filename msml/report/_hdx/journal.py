"""The summary and data tables that journals ask for (Masson et al. 2019, Nature Methods 16, 595)."""

import pandas as pd

from ...hdx import ProteinState, Study
from ...hdx._base import ResidueEstimator
from ...hdx._prepare.conditions import GIVEN, Stated, conditions_text
from ...hdx._summary import describe_data
from .._analysis import Analysis, Section
from .._text import percent
from .state import is_large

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
        estimator = study.fitters.get(state.name) or study.averagers[state.name]
        entries = {"Labelling": _labelling(state, estimator)}
        entries |= describe_data(state.uptake, estimator.n_skipped, estimator.conditions_["c_terminus"])
        if state.name in study.differences:
            entries["Significant difference"] = _criterion(study, state.name)
        elif study.differences:
            entries["Significant difference"] = "the reference"
        columns[state.name] = entries
    summary = pd.DataFrame(columns).reset_index(names="Data set", allow_duplicates=True)
    data = pd.concat([state.uptake.assign(state=state.name) for state in states], ignore_index=True)
    data = data[[name for name in _DATA_COLUMNS if name in data]].rename(columns=_DATA_COLUMNS)
    analysis.tables |= {"hdx_summary.csv": summary, "hdx_data.csv": data}
    by_state = pd.DataFrame(columns).T.reset_index(names="Data set")
    text = (
        "The summary that Masson et al. (2019) recommend, also in hdx_summary.csv; add the buffer, and whether "
        "the replicates are biological or technical. hdx_data.csv has every peptide's uptake in Da, not "
        "corrected for back exchange, and uptake_curves.pdf draws them all."
    )
    analysis.sections.append(
        Section("Summary for publication", text, table=by_state if is_large(study) else summary)
    )


def _labelling(state: ProteinState, estimator: ResidueEstimator) -> str:
    conditions = state.uptake.attrs.get("conditions", {})
    if estimator.conditions_["ph"] is not None:
        conditions = conditions | {
            name: Stated(estimator.conditions_[name], GIVEN) for name in ("ph", "temperature")
        }
    return conditions_text(conditions) or "not given"


def _criterion(study: Study, name: str) -> str:
    criteria, tested = study.criteria, study.differences[name].query("basis == 'test'")
    least = f"at least {criteria['min_difference']:g} Da"
    if tested.empty:
        return (
            f"{least}; not tested, since there are no replicates"
            if criteria["min_difference"]
            else "not tested"
        )
    if criteria["test"] == "hybrid":
        text = f"hybrid test at {percent(criteria['confidence'])}, with a limit of {tested['limit'].median():.2f} Da"
    else:
        test = "Welch's test" if criteria["test"] == "welch" else "moderated test of time courses"
        text = f"{test} at a false discovery rate of {percent(criteria['alpha'])}"
    if criteria["min_difference"]:
        text += f", and {least}"
    found = tested.loc[tested["significant"], "difference"].abs()
    text += f"; smallest found: {found.min():.2f} Da" if len(found) else "; none found"
    return (
        f"{text}; standard error of a difference (median): {tested['se'].median():.3f} Da; lasting change that is "
        f"found with 80% power (median): {study.verdicts['detectable'][name]:.2f} Da"
    )
