"""Put the report together: the sections on each state, on their difference and on the structure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...hdx import Study
from ...hdx import _quantities as quantities
from .._analysis import Analysis, Section
from .._headline import headline_values
from .._text import show
from . import figures
from .curves import curves_pdf
from .differences import add_differences
from .journal import add_journal_tables
from .methods import hdx_methods
from .state import MEDIAN_LABEL, of_states, state_summary, state_tables

if TYPE_CHECKING:
    from ...io._structure import Structure

_TRIANGLES = "A triangle is only a bound and points to where the truth lies; a diamond is open on both sides."
_CHANGES = (
    "A rate has changed only if its intervals part. One that would change against all its peptides keeps the "
    "reference's value, and is marked as held in residues.csv. "
)
_CURVE_PANELS = 8  # for all states together


def hdx_analysis(study: Study, structure: Structure | None = None) -> Analysis:
    first = study.states[0]
    protein = first.X.attrs.get("protein")
    names = f"{', '.join(study.differences)} against {first.name}" if study.differences else first.name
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
        analysis.headline = {label: analysis.headline[label] for label in ("State", MEDIAN_LABEL)}
        side_by_side = pd.DataFrame(summaries, dtype=object).set_index("State").T.map(show, digits=3)
        analysis.sections.append(
            Section(
                "The states",
                "The residue maps use only the peptides and times that all states have, with the same weights. A "
                "peptide that never reaches the threshold counts with its last time, as a bound."
                if study.is_matched
                else "",
                table=side_by_side.reset_index(names=""),
                quantities=of_states(study, quantities.MEDIAN_T50),
            )
        )
        add_differences(analysis, study)
    analysis.sections += _averaging_sections(study) + _rate_sections(study)
    add_journal_tables(analysis, study)
    if structure is not None:
        from .structure import add_structure  # loads gemmi

        add_structure(analysis, study, structure)
    return analysis


def _averaging_sections(study: Study) -> list[Section]:
    averagers = study.averagers
    if not averagers:
        return []
    level = f"{100 * next(iter(averagers.values())).threshold:g}%"
    sections = [
        Section(
            "Residue profile",
            f"The time to {level} exchange (t50), averaged over the peptides that report on each residue. "
            f"Higher is more protected. A dot is an amide that no other shares its peptides with. "
            f"{_TRIANGLES} The band allows for noise and for the spacing of the "
            "times; it is the range of the average, not of the single amide.",
            [figures.profile(averagers, "residue profile", overlaid=True)],
            quantities=of_states(study, quantities.T50),
            featured=True,
        )
    ]
    t50 = pd.concat([averager.peptides_.query("used")["t50"] for averager in averagers.values()])
    limits = (t50.min(), t50.max()) if len(t50) else None
    for name, averager in averagers.items():
        suffix = f": {name}" if len(averagers) > 1 else ""
        sections += [
            Section(
                f"Peptide map{suffix}",
                "Each bar is a peptide, coloured by its t50 from yellow (fast) to blue (slow).",
                [figures.peptide_map(averager, limits, f"peptide map{suffix}")],
                quantities=of_states(study, quantities.T50, [name]),
            ),
            Section(
                f"Uptake curves{suffix}",
                f"Uptake with its standard error. A peptide's t50 is where its curve first crosses {level}. "
                "Of a large map an even choice is drawn; uptake_curves.pdf has them all.",
                [
                    figures.uptake_curves(
                        averager, max(_CURVE_PANELS // len(averagers), 2), f"uptake curves{suffix}"
                    )
                ],
                quantities=of_states(study, quantities.UPTAKE, [name]),
            ),
        ]
    return sections


def _rate_sections(study: Study) -> list[Section]:
    fitters = study.fitters
    if not fitters:
        return []
    first = next(iter(fitters.values()))
    sections = [
        Section(
            "Fitted residue rates",
            "Each amide's half-life, from a fit of all curves at once, with its 95% interval. A dot is "
            "an amide that the peptides resolve. A box is a segment that no peptide divides, from its fastest "
            f"to its slowest amide; the order within it is the model's guess. {_TRIANGLES}\n\n"
            f"{_CHANGES if len(fitters) > 1 else ''}Below, the fit (lines) to some peptides of {next(iter(fitters))}.",
            [figures.profile(fitters, "fitted rates"), figures.uptake_curves(first, 2, "fitted curves")],
            quantities=of_states(study, quantities.RATE),
        )
    ]
    if "delta_g" in first.residues_:
        text = "ΔG = RT ln P, where P is the intrinsic rate over the fitted one. This assumes EX2 exchange."
        figure = figures.profile(fitters, "protection", "delta_g")
        sections.append(
            Section("Protection", text, [figure], quantities=of_states(study, quantities.PROTECTION))
        )
    return sections
