"""The part of the report that compares each state with the reference."""

from typing import Any

import pandas as pd

from ...hdx import ProteinState, Study
from ...hdx import _quantities as quantities
from ...hdx._compare.summaries import largest_differences
from .._analysis import Analysis, Section
from . import figures
from .state import stack

_SHOWN_COLUMNS = ["start", "end", "sequence", "variant", "time", "difference", "se", "q_value"]
_SHOWN_PEPTIDES = 6
_TESTED = (quantities.DIFFERENCE, quantities.SIGNIFICANCE)


def add_differences(analysis: Analysis, study: Study) -> None:
    reference, *others = study.states
    all_counts = []
    for state in others:
        differences, row = study.differences[state.name], study.verdicts.loc[state.name]
        suffix = f": {state.name}" if len(others) > 1 else ""
        verdicts = _verdicts(row, differences)
        counts = {
            "Compared with": state.name,
            "Peptides compared": int(row["peptides"]),
            "Points tested": int(row["points_tested"]),
            **verdicts,
        }
        all_counts.append(counts)
        analysis.headline |= {label + suffix: n for label, n in (verdicts if suffix else counts).items()}
        analysis.quantities |= {label + suffix: _TESTED for label in verdicts}
        analysis.sections += _sections(reference, state, differences, suffix)
    by_residue = {name: table.reset_index() for name, table in study.residue_differences.items()}
    analysis.results |= {"difference": all_counts[0], "differences": all_counts}
    analysis.tables["differences.csv"] = stack(study.differences)
    analysis.tables["residue_differences.csv"] = stack(by_residue)


def _is_judged(differences: pd.DataFrame) -> bool:
    """Whether a test or a threshold classified any point."""
    return bool((differences["basis"] != "not tested").any())


def _verdicts(row: Any, differences: pd.DataFrame) -> dict[str, Any]:
    verdicts = {
        f"Peptides {kind}": None if pd.isna(row[kind]) else int(row[kind])
        for kind in ("protected", "deprotected")
    }
    if (differences["basis"] == "threshold").any():
        verdicts["Of those, by size alone (no test)"] = int(row["by_size_alone"])
    return verdicts


def _sections(
    reference: ProteinState, state: ProteinState, differences: pd.DataFrame, suffix: str
) -> list[Section]:
    significant = differences[differences["significant"]].sort_values("difference", key=abs, ascending=False)
    most = largest_differences(differences).iloc[::-1].drop_duplicates(["start", "end"]).head(_SHOWN_PEPTIDES)
    uptake = {each.name: each.uptake for each in (reference, state)}
    heat_map = [figures.heat_map(differences)] if _is_judged(differences) else []  # it colours only verdicts
    return [
        Section(
            f"Difference{suffix}",
            f"Uptake in “{state.name}” less that in “{reference.name}”. {_meaning_of_colours(differences)}",
            [
                *heat_map,
                figures.butterfly(differences, reference.name, state.name),
                *figures.volcano(differences),
                *figures.woods(differences),
            ],
            quantities=_TESTED,
        ),
        Section(
            f"Largest differences{suffix}",
            "Time is in s, the difference and its standard error in Da. differences.csv holds every point.",
            [figures.overlaid_curves(uptake, list(zip(most["start"], most["end"], strict=True)))],
            table=significant.filter(_SHOWN_COLUMNS),
            quantities=_TESTED,
        ),
    ]


def _meaning_of_colours(differences: pd.DataFrame) -> str:
    if not _is_judged(differences):
        return (
            "Without replicates no difference could be tested, so none is coloured and there is no heat map. "
            "To classify them by their size alone, give --min-difference."
        )
    bases = set(differences["basis"])
    sentences = ["Blue is protected and orange deprotected."]
    if "test" in bases:
        sentences.append(
            "The test is Welch's, with the false discovery rate held over all peptides and times. It sees only the "
            "scatter between replicates: a small shift that all peptides share is more likely a difference between "
            "days or buffers (see --min-difference)."
        )
    if "threshold" in bases:
        sentences.append("Points without replicates are classified by their size alone, which is no test.")
    if bases != {"test"}:
        sentences.append("What is hatched or dotted was not tested.")
    return " ".join(sentences)
