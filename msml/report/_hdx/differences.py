"""The part of the report that compares each state with the reference."""

from typing import Any

import pandas as pd

from ..._core.numbers import number
from ...hdx import ProteinState, Study
from ...hdx import _quantities as quantities
from ...hdx._compare.summaries import disagrees, largest_differences
from ...hdx._prepare.conditions import conditions_text, differing
from ...hdx._prepare.peptides import span
from .._analysis import Analysis, Section
from . import figures
from .curves import MOST_OVERLAID
from .state import is_large, of_states, stack

_SHOWN_COLUMNS = ["start", "end", "sequence", "variant", "time", "difference", "se", "q_value"]
_SHOWN_PEPTIDES, _SHOWN_REGIONS = 6, 4
_TESTED = (quantities.DIFFERENCE, quantities.SIGNIFICANCE)
_CHANGES = ("protected", "deprotected")
_TESTS = {
    "moderated": "The moderated test takes each peptide's whole time course, and holds the false discovery rate "
    "over the peptides.",
    "hybrid": "The hybrid test requires a significant Welch's test and a difference beyond the dashed limit.",
    "welch": "The test is Welch's, with the false discovery rate held over all peptides and times.",
}


def add_differences(analysis: Analysis, study: Study) -> None:
    """The regions that change lead the headline and the page."""
    reference, *others = study.states
    headline, all_counts = _conditions(study), []
    numbers: dict[str, Any] = {}
    for state in others:
        suffix = f": {state.name}" if len(others) > 1 else ""
        counts = _counts(study, state.name)
        verdicts = {
            label + suffix: n
            for label, n in counts.items()
            if label.startswith(("Peptides pro", "Peptides de", "Of"))
        }
        regions = _regions(study, state.name, suffix)
        if "Conditions" in headline and "delta_delta_g" in (
            by_residue := study.residue_differences[state.name]
        ):
            headline[f"Median ΔΔG{suffix} (kJ/mol)"] = by_residue["delta_delta_g"].median()
            analysis.quantities[f"Median ΔΔG{suffix} (kJ/mol)"] = of_states(study, quantities.PROTECTION)
        headline |= regions
        if not suffix:
            headline["Difference"] = f"{state.name} minus {reference.name}"
        numbers |= verdicts if suffix else counts
        analysis.quantities |= dict.fromkeys([*regions, *verdicts], _TESTED)
        all_counts.append(counts)
    analysis.headline = headline | numbers | analysis.headline
    analysis.results |= {"difference": all_counts[0], "differences": all_counts}
    analysis.tables["regions.csv"] = stack(study.regions)
    analysis.tables["differences.csv"] = stack(study.differences)
    analysis.tables["residue_differences.csv"] = stack(
        {name: table.reset_index() for name, table in study.residue_differences.items()}
    )

    analysis.sections.append(_regions_section(study, analysis.tables["regions.csv"]))
    if is_large(study):
        analysis.sections += _overview_sections(study, analysis.tables["differences.csv"])
    else:
        for state in others:
            analysis.sections += _sections(
                study, reference, state, f": {state.name}" if len(others) > 1 else ""
            )


def _conditions(study: Study) -> dict[str, Any]:
    conditions = [state.uptake.attrs.get("conditions", {}) for state in study.states]
    if not differing(conditions):
        return {}
    stated = "; ".join(dict.fromkeys(map(conditions_text, conditions)))
    return {"Conditions": f"differ ({stated}), so a change in uptake need not be one in protection"}


def _counts(study: Study, name: str) -> dict[str, Any]:
    row: Any = study.verdicts.loc[name]
    counts = {
        "Compared with": name,
        "Peptides compared": int(row["peptides"]),
        "Points tested": int(row["points_tested"]),
        **{f"Peptides {change}": None if pd.isna(row[change]) else int(row[change]) for change in _CHANGES},
    }
    if (study.differences[name]["basis"] == "threshold").any():
        counts["Of those, by size alone (no test)"] = int(row["by_size_alone"])
    return counts


def _regions(study: Study, name: str, suffix: str) -> dict[str, Any]:
    """The largest few, along the sequence; or else what could have been found."""
    regions, differences = study.regions[name], study.differences[name]
    if not _is_judged(differences):
        top = differences.loc[differences["difference"].abs().mask(disagrees(differences), 0).idxmax()]
        largest = f"{top['difference']:+.2f} Da in peptide {span(top['start'], top['end'])}"
        text = f"not tested without replicates (see --min-difference); the largest difference is {largest}"
        return {f"Regions that change{suffix}": text}
    if not differences["significant"].any():
        least = study.verdicts["detectable"][name]
        found = (
            f"; a lasting change of {number(least, 2)} Da would be found in the median peptide (80% power)"
        )
        return {f"Regions that change{suffix}": "none" + ("" if pd.isna(least) else found)}
    if suffix:
        return {f"Regions that change{suffix}": _listed(regions, _SHOWN_REGIONS - 1)}
    return {
        f"Regions {change}": _listed(regions[regions["change"] == change], _SHOWN_REGIONS)
        for change in _CHANGES
    }


def _listed(regions: pd.DataFrame, most: int) -> str:
    shown = regions.head(most).sort_values("start")[["start", "end", "difference"]]
    parts = [f"{span(start, end)} ({size:+.2f} Da)" for start, end, size in shown.itertuples(index=False)]
    more = f" and {len(regions) - most} smaller" if len(regions) > most else ""
    return (", ".join(parts) or "none") + more


def _is_judged(differences: pd.DataFrame) -> bool:
    """Whether a test or a threshold classified any point."""
    return bool((differences["basis"] != "not tested").any())


def _regions_section(study: Study, regions: pd.DataFrame) -> Section:
    text = (
        f"The difference in uptake from “{study.states[0].name}”, averaged over the times and onto residues: "
        "all of it, and only what is significant. Blue is less uptake and orange more; "
        "grey was not measured or tested.\n\n"
        "A region is a stretch over which most of the peptides' weight changes one way. The table gives its "
        "significant peptides, and their largest difference (Da) with its time (s)."
    )
    shown = regions if len(study.differences) > 1 else regions.drop(columns="state")
    plot = figures.state_maps(study, "difference map", "fractional_difference", "significant_difference")
    return Section(
        "Regions that change", text, [plot], table=shown if len(shown) else None, quantities=_TESTED
    )


def _sections(study: Study, reference: ProteinState, state: ProteinState, suffix: str) -> list[Section]:
    differences = study.differences[state.name]
    significant = differences[differences["significant"]].sort_values("difference", key=abs, ascending=False)
    names = [reference.name, state.name]
    panels = [
        (start, end, names)
        for start, end in _most_changed(largest_differences(differences))[["start", "end"]].to_numpy()
    ]
    masked = [figures.heat_map(differences, masked=True)] if _is_judged(differences) else []
    return [
        Section(
            f"Difference{suffix}",
            f"Uptake in “{state.name}” less that in “{reference.name}”. {_meaning_of_colours(study, differences)}",
            [
                figures.heat_map(differences, masked=False),
                *masked,
                figures.butterfly(differences, reference.name, state.name),
                *figures.volcano(differences),
                *figures.woods_by_time(differences),
            ],
            quantities=_TESTED,
        ),
        Section(
            f"Largest differences{suffix}",
            "Time is in s, the difference and its standard error in Da. differences.csv holds every point.",
            [figures.overlaid_curves(study, panels, "largest differences")],
            table=significant.filter(_SHOWN_COLUMNS),
            quantities=_TESTED,
        ),
    ]


def _overview_sections(study: Study, differences: pd.DataFrame) -> list[Section]:
    """For many states: one panel of each, in place of its sections."""
    names = [state.name for state in study.states]
    most = _most_changed(
        stack({name: largest_differences(table) for name, table in study.differences.items()})
    )
    panels = [
        (start, end, names if len(names) <= MOST_OVERLAID else [names[0], name])
        for start, end, name in most[["start", "end", "state"]].to_numpy()
    ]
    return [
        Section(
            "Differences",
            f"Each peptide's largest difference from “{names[0]}”. {_meaning_of_colours(study, differences)} "
            "For the plots of each time, compare up to three states.",
            list(figures.woods_by_state(study.differences)),
            quantities=_TESTED,
        ),
        Section(
            "Largest differences",
            "differences.csv holds every point, and uptake_curves.pdf every curve.",
            [figures.overlaid_curves(study, panels, "largest differences")],
            quantities=_TESTED,
        ),
    ]


def _most_changed(largest: pd.DataFrame) -> pd.DataFrame:
    ranked = largest.assign(size=largest["difference"].abs()).sort_values(
        ["significant", "size"], ascending=False
    )
    return ranked.drop_duplicates(["start", "end"]).head(_SHOWN_PEPTIDES)


def _meaning_of_colours(study: Study, differences: pd.DataFrame) -> str:
    if not _is_judged(differences):
        return (
            "Without replicates no difference could be tested. To classify them by their size alone, give "
            "--min-difference."
        )
    bases = set(differences["basis"])
    sentences = ["Blue is protected and orange deprotected."]
    if "test" in bases:
        sentences.append(
            f"{_TESTS[study.criteria['test']]} It allows only for the errors that the replicates show: a small shift "
            "of many peptides is more likely a difference between days or buffers (see --min-difference)."
        )
    if "threshold" in bases:
        sentences.append("Points without replicates are classified by their size alone, which is no test.")
    if bases != {"test"}:
        sentences.append("What is hatched or dotted was not tested.")
    return " ".join(sentences)
