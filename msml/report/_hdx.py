"""The tables and the report of an HDX analysis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..hdx import ResidueAverager, ResidueRateFitter
from ..hdx._difference import residue_differences
from . import _hdx_figures as figures
from ._analysis import Analysis, Section
from ._text import show

if TYPE_CHECKING:
    from ..io._structure import Structure

_TRIANGLES = "A triangle is only a bound and points to where the truth lies; a diamond is open on both sides."


@dataclass
class State:
    """One state's samples and what was fitted to them."""

    name: str
    X: pd.DataFrame
    y: np.ndarray
    averager: ResidueAverager
    fitter: ResidueRateFitter | None


def hdx_analysis(
    states: Sequence[State], differences: pd.DataFrame | None = None, structure: Structure | None = None
) -> Analysis:
    """The analysis of one state, or of two with their ``differences``."""

    def stacked(table: Callable[[State], pd.DataFrame]) -> pd.DataFrame:
        parts = pd.concat([table(state) for state in states], keys=[s.name for s in states], names=["state"])
        return parts.reset_index("state").reset_index(drop=True)

    summaries = [_summary(state) for state in states]
    protein, names = states[0].X.attrs.get("protein"), " against ".join(s.name for s in reversed(states))
    analysis = Analysis(
        title=f"HDX: {names}" + (f" ({protein})" if protein and protein not in names else ""),
        headline=dict(summaries[0]),
        results={"protein": protein, "states": summaries},
        tables={
            "peptides.csv": stacked(_peptide_table),
            "residues.csv": stacked(_residue_table),
            "uptake.csv": stacked(lambda state: state.X.assign(fraction=state.y)),
            "residue_uptake.csv": stacked(_residue_uptake),
        },
        sections=_averaging_sections(states) + _rate_sections(states),
    )
    if differences is not None:
        side_by_side = pd.DataFrame(summaries, dtype=object).set_index("State").T.map(show)
        analysis.sections.insert(0, Section("The two states", table=side_by_side.reset_index(names="")))
        analysis.headline = {name: summaries[0][name] for name in ("State", "Median t50 (s)")}
        _add_differences(analysis, states, differences)
    if structure is not None:
        _add_structure(analysis, states[0], structure)
    return analysis


def _summary(state: State) -> dict[str, Any]:
    peptides, residues = state.averager.peptides_, state.averager.residues_
    summary = {
        "State": state.name,
        "Control": state.X.attrs.get("control"),
        "Peptides": len(peptides),
        "Peptides with a measured t50": int((peptides["bound"] == "").sum()),
        "Residues with a t50": int(residues["t50"].notna().sum()),
        "Residues free of bounds": int((residues["bound"] == "").sum()),
        "Median t50 (s)": residues["t50"].dropna().median(),
    }
    if state.fitter is not None:
        summary["Rate fit RMSE (%)"] = 100 * np.sqrt((state.fitter.peptides_["rmse"] ** 2).mean())
    return summary


def _peptide_table(state: State) -> pd.DataFrame:
    table = state.averager.peptides_
    return table if state.fitter is None else table.assign(fit_rmse=state.fitter.peptides_["rmse"])


def _residue_table(state: State) -> pd.DataFrame:
    table = state.averager.residues_
    if state.fitter is not None:
        fitted = state.fitter.residues_.drop(columns=["amino_acid", "redundancy", "resolution"])
        table = table.join(fitted.rename(columns=lambda name: f"fit_{name}" if name in table else name))
    return table.reset_index()


def _residue_uptake(state: State) -> pd.DataFrame:
    return state.averager.uptake_.reset_index().melt("residue", value_name="fraction").dropna()


def _averaging_sections(states: Sequence[State]) -> list[Section]:
    level = f"{100 * states[0].averager.threshold:g}%"
    sections = [
        Section(
            "Residue profile",
            f"The time to {level} exchange (t50), averaged over the peptides that report on each residue. "
            f"Higher is more protected. {_TRIANGLES} The band allows for noise and for the spacing of the "
            "times; it is the range of the average, not of the single amide.",
            [figures.profile({state.name: state.averager for state in states})],
        )
    ]
    t50 = pd.concat([state.averager.peptides_.query("used")["t50"] for state in states])
    limits = (t50.min(), t50.max()) if len(t50) else None
    for state in states:
        suffix = f": {state.name}" if len(states) > 1 else ""
        sections += [
            Section(
                f"Peptide map{suffix}",
                "Each bar is a peptide, coloured by its t50 from yellow (fast) to blue (slow).",
                [figures.peptide_map(state.averager, limits)],
            ),
            Section(
                f"Uptake curves{suffix}",
                f"Uptake with its standard error. A peptide's t50 is where its curve first crosses {level}. "
                "Of a large map an even choice is drawn; uptake.csv holds every point.",
                [figures.uptake_curves(state.averager, 8 // len(states))],
            ),
        ]
    return sections


def _rate_sections(states: Sequence[State]) -> list[Section]:
    fitters = {state.name: state.fitter for state in states if state.fitter is not None}
    if not fitters:
        return []
    first = next(iter(fitters.values()))
    sections = [
        Section(
            "Fitted residue rates",
            "Each amide's half-life, from a fit of all curves at once, with its 95% interval. Where no "
            f"peptide ends between two residues, their order is the model's guess. {_TRIANGLES}\n\n"
            f"Below it, the fit (lines) to some peptides of {states[0].name}.",
            [figures.profile(fitters), figures.uptake_curves(first, 2)],
        )
    ]
    if "delta_g" in first.residues_:
        text = "ΔG = RT ln P, where P is the intrinsic rate over the fitted one. This assumes EX2 exchange."
        sections.append(Section("Protection", text, [figures.profile(fitters, "delta_g")]))
    return sections


def _add_differences(analysis: Analysis, states: Sequence[State], differences: pd.DataFrame) -> None:
    first, second = (state.name for state in states)
    significant = differences[differences["significant"]]
    keys = [name for name in ("start", "sequence", "modification") if name in differences]
    # A peptide counts once, by its largest difference.
    largest = significant.sort_values("difference", key=abs).drop_duplicates(keys, keep="last")["difference"]
    counts: dict[str, Any] = {
        "Compared with": second,
        "Peptides compared": len(differences.drop_duplicates(keys)),
        "Points tested": int(differences["p_value"].notna().sum()),
        "Peptides protected": int((largest < 0).sum()),
        "Peptides deprotected": int((largest > 0).sum()),
    }
    if not counts["Points tested"]:  # 0 would read as "no difference"
        counts |= {"Peptides protected": None, "Peptides deprotected": None}
    analysis.headline |= counts
    analysis.results["difference"] = counts
    averager = states[0].averager
    by_residue = residue_differences(differences, averager.n_skipped, averager.weight_exponent)
    analysis.tables |= {"differences.csv": differences, "residue_differences.csv": by_residue.reset_index()}
    shown = ["start", "end", "sequence", "time", "difference", "se", "q_value"]
    analysis.sections[1:1] = [
        Section(
            "Difference",
            f"Uptake in “{second}” less that in “{first}” (Woods plots). Blue bars are protected and "
            "orange ones deprotected, by Welch's test with the false discovery rate held over all peptides "
            "and times. The test sees only the scatter between replicates: a small shift that all peptides "
            "share is more likely a difference between days or buffers (see --min-difference).",
            [figures.woods(differences)],
        ),
        Section(
            "Largest differences",
            "Time is in s, the difference and its standard error in Da. differences.csv holds every point.",
            [figures.differing_curves(differences, [first, second])],
            significant.sort_values("difference", key=abs, ascending=False)[shown].head(12)
            if len(significant)
            else None,
        ),
    ]


def _add_structure(analysis: Analysis, state: State, structure: Structure) -> None:
    from ..io._structure import NO_VALUE
    from ._hdx_structure import coloured_files

    residues = state.averager.residues_
    # The most protected residues have no average, only a limit; they must not look uncovered.
    t50 = residues["t50"].fillna(
        residues["t50_low"].where(residues["bound"] == "lower", residues["t50_high"])
    )
    maps = {"t50": ("log10 of the averaged t50 in s, or of its limit", np.log10(t50[t50 > 0]))}
    if state.fitter is not None:
        fitted = state.fitter.residues_
        maps["fit_t50"] = ("log10 of the fitted half-life in s", np.log10(fitted["t50"]))
        if "delta_g" in fitted:
            maps["delta_g"] = ("delta G in kJ/mol", fitted["delta_g"])
    if (table := analysis.tables.get("residue_differences.csv")) is not None:
        percent = 100 * table.set_index("residue")["fractional_difference"]
        maps["difference"] = ("the mean difference in uptake in percent", percent)
    for name, (meaning, values) in maps.items():
        analysis.files |= coloured_files(
            structure, f"structure_{name}", meaning, values, name == "difference"
        )

    chains = [
        {
            "chain": chain,
            "residues coloured": len(set(numbering.values()) & set(residues.index)),
            "structure's number less the peptides'": sorted({at[0] - own for at, own in numbering.items()})[
                :6
            ],
        }
        for chain, numbering in structure.numbering.items()
    ]
    analysis.results["structure"] = chains
    files = "; ".join(f"structure_{name}{structure.suffix}: {meaning}" for name, (meaning, _) in maps.items())
    text = (
        f"The B-factors hold the values of {state.name}, and {NO_VALUE:g} where there is none. {files}.\n\n"
        "Open the .pml file of the same name in PyMOL, or the .cxc file in ChimeraX."
    )
    analysis.sections.append(Section("Structure", text, table=pd.DataFrame(chains)))
