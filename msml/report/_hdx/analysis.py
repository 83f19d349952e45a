"""Put the report together: the sections on each state, on their difference and on the structure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...hdx import quantities
from .._analysis import Analysis, Section
from .._headline import headline_values
from .._text import show
from . import figures
from .curves import curves_pdf
from .differences import add_differences
from .journal import Conditions, add_journal_tables
from .methods import hdx_methods
from .state import MEDIAN_LABEL, State, stack

if TYPE_CHECKING:
    from ...io import Structure

_TRIANGLES = "A triangle is only a bound and points to where the truth lies; a diamond is open on both sides."
_CHANGES = (
    "A rate has changed only if its intervals part. One that would change against all its peptides keeps the "
    "reference's value, and is marked as held in residues.csv. "
)
_CURVE_PANELS = 8  # for all states together


def hdx_analysis(
    states: Sequence[State],
    comparisons: Mapping[str, pd.DataFrame],
    conditions: Conditions,
    structure: Structure | None = None,
) -> Analysis:
    """The analysis of one state, or of several with the ``comparisons`` of the others to the first."""
    first = states[0]
    protein = first.X.attrs.get("protein")
    names = f"{', '.join(comparisons)} against {first.name}" if comparisons else first.name
    summaries = [state.summary() for state in states]
    analysis = Analysis(
        title=f"HDX: {names} ({protein})" if protein and protein not in names else f"HDX: {names}",
        headline=first.summary(),
        results={"protein": protein, "states": list(map(headline_values, summaries))},
        tables=_stacked_tables(states),
        pictures={"uptake_curves.pdf": lambda: curves_pdf({state.name: state.uptake for state in states})},
        methods=hdx_methods(states, comparisons, conditions),
        quantities={MEDIAN_LABEL: quantities.MEDIAN_T50},
    )
    if comparisons:
        analysis.headline = {label: analysis.headline[label] for label in ("State", MEDIAN_LABEL)}
        side_by_side = pd.DataFrame(summaries, dtype=object).set_index("State").T.map(show, digits=3)
        analysis.sections.append(
            Section(
                "The states",
                "The residue maps use only the peptides and times that all states have, with the same weights. A "
                "peptide that never reaches the threshold counts with its last time, as a bound."
                if first.is_matched
                else "",
                table=side_by_side.reset_index(names=""),
                quantities=_of_all(states, quantities.MEDIAN_T50),
            )
        )
        add_differences(analysis, states, comparisons)
    analysis.sections += _averaging_sections(states) + _rate_sections(states)
    add_journal_tables(analysis, states, comparisons, conditions)
    if structure is not None:
        from .structure import add_structure  # loads gemmi

        add_structure(analysis, first, structure)
    return analysis


def _of_all(states: Sequence[State], quantity: str) -> tuple[str, ...]:
    return tuple(state.own(quantity) for state in states)


def _stacked_tables(states: Sequence[State]) -> dict[str, pd.DataFrame]:
    by_state = {state.name: state.tables() for state in states}
    files = by_state[states[0].name]
    return {file: stack({name: tables[file] for name, tables in by_state.items()}) for file in files}


def _averaging_sections(states: Sequence[State]) -> list[Section]:
    level = f"{100 * states[0].averager.threshold:g}%"
    sections = [
        Section(
            "Residue profile",
            f"The time to {level} exchange (t50), averaged over the peptides that report on each residue. "
            f"Higher is more protected. A dot is an amide that no other shares its peptides with. "
            f"{_TRIANGLES} The band allows for noise and for the spacing of the "
            "times; it is the range of the average, not of the single amide.",
            [
                figures.profile(
                    {state.name: state.averager for state in states}, "residue profile", overlaid=True
                )
            ],
            quantities=_of_all(states, quantities.T50),
            featured=True,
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
                [figures.peptide_map(state.averager, limits, f"peptide map{suffix}")],
                quantities=(state.own(quantities.T50),),
            ),
            Section(
                f"Uptake curves{suffix}",
                f"Uptake with its standard error. A peptide's t50 is where its curve first crosses {level}. "
                "Of a large map an even choice is drawn; uptake_curves.pdf has them all.",
                [
                    figures.uptake_curves(
                        state.averager, max(_CURVE_PANELS // len(states), 2), f"uptake curves{suffix}"
                    )
                ],
                quantities=(state.own(quantities.UPTAKE),),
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
            "Each amide's half-life, from a fit of all curves at once, with its 95% interval. A dot is "
            "an amide that the peptides resolve. A box is a segment that no peptide divides, from its fastest "
            f"to its slowest amide; the order within it is the model's guess. {_TRIANGLES}\n\n"
            f"{_CHANGES if len(fitters) > 1 else ''}Below, the fit (lines) to some peptides of {states[0].name}.",
            [figures.profile(fitters, "fitted rates"), figures.uptake_curves(first, 2, "fitted curves")],
            quantities=_of_all(states, quantities.RATE),
        )
    ]
    if "delta_g" in first.residues_:
        text = "ΔG = RT ln P, where P is the intrinsic rate over the fitted one. This assumes EX2 exchange."
        figure = figures.profile(fitters, "protection", "delta_g")
        sections.append(
            Section("Protection", text, [figure], quantities=_of_all(states, quantities.PROTECTION))
        )
    return sections
