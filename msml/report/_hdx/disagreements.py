"""The section on the points whose measurements disagree."""

from typing import Any

import pandas as pd

from ...hdx import Study
from ...hdx._compare.summaries import disagrees
from .._analysis import Analysis, Section
from . import figures
from .state import is_large, stack

_SHOWN_PEPTIDES = 6
_COLUMNS = ["start", "end", "sequence", "time", "disagreement", "uptake", "sd"]


def add_disagreements(analysis: Analysis, study: Study) -> None:
    found = {state.name: _disagreeing(state.uptake) for state in study.states}
    for name, differences in study.differences.items():
        between = _disagreeing(differences).query("disagreement == 'undeuterated masses'")
        found[name] = pd.concat([found[name], between]) if len(between) else found[name]
    if not any(map(len, found.values())):
        return
    analysis.tables["disagreements.csv"] = table = stack(
        {name: rows for name, rows in found.items() if len(rows)}
    )
    worst = (
        table.groupby(["start", "end"])["state"]
        .agg(list)
        .sort_values(key=lambda s: -s.map(len), kind="stable")
    )
    context = [state.name for state in study.states[: 1 if is_large(study) else None]]
    panels: list[Any] = [
        (*ends, [*context, *list(dict.fromkeys(names))[:2]])
        for ends, names in worst.head(_SHOWN_PEPTIDES).items()
    ]
    analysis.sections.append(
        Section(
            "Measurements that disagree",
            f"Charge states, replicates or undeuterated masses disagree at {len(table)} points, which "
            "disagreements.csv lists. A comparison does not test them; the residue maps still use their means. "
            "Below are the peptides with the most such points. Beside each mean, a single run is a cross, or the "
            "number of its charge.",
            [figures.overlaid_curves(study, panels, "disagreements", with_measurements=True)],
        )
    )


def _disagreeing(table: pd.DataFrame) -> pd.DataFrame:
    return table[disagrees(table)].reindex(columns=_COLUMNS)
