"""Put the report together: the sections on each state, on their difference and on the structure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...hdx import quantities
from .._analysis import Analysis, Section
from .._text import show
from . import figures
from .differences import add_differences
from .state import MEDIAN_LABEL, State

if TYPE_CHECKING:
    from ...io import Structure

_TRIANGLES = "A triangle is only a bound and points to where the truth lies; a diamond is open on both sides."
_CURVE_PANELS = 8  # for all states together


def hdx_analysis(
    states: Sequence[State], differences: pd.DataFrame | None = None, structure: Structure | None = None
) -> Analysis:
    """The analysis of one state, or of two with their ``differences``."""
    first = states[0]
    protein = first.X.attrs.get("protein")
    names = " against ".join(state.name for state in reversed(states))
    summaries = [state.summary() for state in states]
    analysis = Analysis(
        title=f"HDX: {names} ({protein})" if protein and protein not in names else f"HDX: {names}",
        headline=first.summary(),
        results={"protein": protein, "states": summaries},
        tables=_stacked_tables(states),
        quantities={MEDIAN_LABEL: quantities.MEDIAN_T50},
    )
    if differences is not None:
        analysis.headline = {label: analysis.headline[label] for label in ("State", MEDIAN_LABEL)}
        side_by_side = pd.DataFrame(summaries, dtype=object).set_index("State").T.map(show)
        analysis.sections.append(
            Section(
                "The two states",
                table=side_by_side.reset_index(names=""),
                quantities=_of_all(states, quantities.MEDIAN_T50),
            )
        )
        add_differences(analysis, states, differences)
    analysis.sections += _averaging_sections(states) + _rate_sections(states)
    if structure is not None:
        from .structure import add_structure  # loads gemmi

        add_structure(analysis, first, structure)
    return analysis


def _of_all(states: Sequence[State], quantity: str) -> tuple[str, ...]:
    return tuple(state.own(quantity) for state in states)


def _stacked_tables(states: Sequence[State]) -> dict[str, pd.DataFrame]:
    """Each file's rows, state after state, with the state's name in the first column."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for state in states:
        for file, table in state.tables().items():
            parts.setdefault(file, []).append(table.assign(state=state.name).set_index("state"))
    return {file: pd.concat(tables).reset_index() for file, tables in parts.items()}


def _averaging_sections(states: Sequence[State]) -> list[Section]:
    level = f"{100 * states[0].averager.threshold:g}%"
    sections = [
        Section(
            "Residue profile",
            f"The time to {level} exchange (t50), averaged over the peptides that report on each residue. "
            f"Higher is more protected. {_TRIANGLES} The band allows for noise and for the spacing of the "
            "times; it is the range of the average, not of the single amide.",
            [figures.profile({state.name: state.averager for state in states})],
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
                [figures.peptide_map(state.averager, limits)],
                quantities=(state.own(quantities.T50),),
            ),
            Section(
                f"Uptake curves{suffix}",
                f"Uptake with its standard error. A peptide's t50 is where its curve first crosses {level}. "
                "Of a large map an even choice is drawn; uptake.csv holds every point.",
                [figures.uptake_curves(state.averager, _CURVE_PANELS // len(states))],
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
            "Each amide's half-life, from a fit of all curves at once, with its 95% interval. Where no "
            f"peptide ends between two residues, their order is the model's guess. {_TRIANGLES}\n\n"
            f"Below it, the fit (lines) to some peptides of {states[0].name}.",
            [figures.profile(fitters), figures.uptake_curves(first, panels=2)],
            quantities=_of_all(states, quantities.RATE),
        )
    ]
    if "delta_g" in first.residues_:
        text = "ΔG = RT ln P, where P is the intrinsic rate over the fitted one. This assumes EX2 exchange."
        figure = figures.profile(fitters, "delta_g")
        sections.append(
            Section("Protection", text, [figure], quantities=_of_all(states, quantities.PROTECTION))
        )
    return sections
