"""The part of the report that compares each state with the reference."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...hdx import largest_differences, quantities, residue_differences, t50_ratios
from .._analysis import Analysis, Section
from . import figures
from .state import State, stack

_SHOWN_COLUMNS = ["start", "end", "sequence", "variant", "time", "difference", "se", "q_value"]
_SHOWN_PEPTIDES = 6
_TESTED = (quantities.DIFFERENCE, quantities.SIGNIFICANCE)


def add_differences(
    analysis: Analysis, states: Sequence[State], comparisons: Mapping[str, pd.DataFrame]
) -> None:
    reference, *others = states
    averager = reference.averager
    all_counts, by_residue = [], {}
    for state in others:
        differences = comparisons[state.name]
        suffix = f": {state.name}" if len(others) > 1 else ""
        verdicts = _verdicts(differences)
        counts = {
            "Compared with": state.name,
            "Peptides compared": len(largest_differences(differences)),
            "Points tested": int(differences["p_value"].notna().sum()),
            **verdicts,
        }
        all_counts.append(counts)
        analysis.headline |= {label + suffix: n for label, n in (verdicts if suffix else counts).items()}
        analysis.quantities |= {label + suffix: _TESTED for label in verdicts}
        residues = residue_differences(differences, averager.n_skipped, averager.weight_exponent)
        if state.is_matched:
            residues = residues.join(t50_ratios(averager, state.averager))
        by_residue[state.name] = residues.reset_index()
        analysis.sections += _sections(reference, state, differences, suffix)
    analysis.results |= {"difference": all_counts[0], "differences": all_counts}
    analysis.tables |= {"differences.csv": stack(comparisons), "residue_differences.csv": stack(by_residue)}


def _is_judged(differences: pd.DataFrame) -> bool:
    """Whether a test or a threshold classified any point."""
    return bool((differences["basis"] != "not tested").any())


def _verdicts(differences: pd.DataFrame) -> dict[str, Any]:
    largest = largest_differences(differences)
    changed = largest[largest["significant"]]
    # Without a test or a threshold, 0 would read as "no difference".
    is_judged = _is_judged(differences)
    verdicts: dict[str, Any] = {
        "Peptides protected": int((changed["difference"] < 0).sum()) if is_judged else None,
        "Peptides deprotected": int((changed["difference"] > 0).sum()) if is_judged else None,
    }
    if (differences["basis"] == "threshold").any():
        verdicts["Of those, by size alone (no test)"] = int((changed["basis"] == "threshold").sum())
    return verdicts


def _sections(reference: State, state: State, differences: pd.DataFrame, suffix: str) -> list[Section]:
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
