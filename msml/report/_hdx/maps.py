"""The sections on the residue maps and the uptake of the states."""

from collections.abc import Mapping
from typing import TypeVar

import pandas as pd

from ...hdx import ResidueAverager, Study
from ...hdx import _quantities as quantities
from .._analysis import Section
from . import figures
from .state import is_large, of_states

Fit = TypeVar("Fit")

_TRIANGLES = "A triangle is only a bound and points towards the true value; a diamond is open on both sides."
_CHANGES = (
    "A rate has changed only if its intervals do not overlap. One that would change against all its peptides keeps the "
    "reference's value, and is marked as held in residues.csv. "
)
_OTHERS = " The line is the first state's, and the heat map has all."
_CURVE_PANELS = 8  # for all states together


def _drawn(study: Study, fits: Mapping[str, Fit]) -> dict[str, Fit]:
    """The states that get plots of their own."""
    return dict(list(fits.items())[: 1 if is_large(study) else None])


def averaging_sections(study: Study, tracks: pd.DataFrame | None) -> list[Section]:
    drawn = _drawn(study, study.averagers)
    with_t50 = {name: averager for name, averager in drawn.items() if averager.labelling_ != "pulsed"}
    sections = _profile_sections(study, with_t50) if with_t50 else []
    t50 = [value for averager in with_t50.values() for value in averager.peptides_.query("used")["t50"]]
    limits = (min(t50), max(t50)) if t50 else None
    for name, averager in drawn.items():
        suffix = f": {name}" if len(study.averagers) > 1 else ""
        text = "Uptake with its standard error."
        if name in with_t50:
            text += f" A peptide's t50 is where its curve first crosses {_level(averager)}."
            sections.append(
                Section(
                    f"Peptide map{suffix}",
                    "Each bar is a peptide, coloured by its t50 from yellow (fast) to blue (slow).",
                    [figures.peptide_map(averager, limits, f"peptide map{suffix}", tracks, is_large(study))],
                    quantities=of_states(study, quantities.T50, [name]),
                )
            )
        panels = max(_CURVE_PANELS // len(study.averagers), 2)
        sections.append(
            Section(
                f"Uptake curves{suffix}",
                f"{text} For a large map, evenly spaced peptides are drawn; uptake_curves.pdf has them all. The "
                "heat map averages all of them onto residues, and is grey where no peptide reports.",
                [
                    figures.uptake_curves(averager, panels, f"uptake curves{suffix}"),
                    figures.uptake_map(averager, f"uptake map{suffix}"),
                ],
                quantities=of_states(study, quantities.UPTAKE, [name]),
            )
        )
    return sections


def _level(averager: ResidueAverager) -> str:
    return f"{100 * averager.threshold:g}%"


def _profile_sections(study: Study, averagers: Mapping[str, ResidueAverager]) -> list[Section]:
    others = [figures.state_maps(study, "t50 of all states", "t50")] if is_large(study) else []
    sections = [
        Section(
            "Residue profile",
            f"The time to {_level(next(iter(averagers.values())))} exchange (t50), averaged over the peptides that "
            "report on each residue. Higher is more protected. A dot is an amide that the peptides resolve. "
            f"{_TRIANGLES} The band allows for noise and for the spacing of the times; it is the range of the "
            f"average, not of the single amide.{_OTHERS if others else ''}",
            [figures.profile(averagers, "residue profile", overlaid=True), *others],
            quantities=of_states(study, quantities.T50),
            featured=True,
        )
    ]
    if corrected := {name: each for name, each in averagers.items() if "relative_t50" in each.residues_}:
        sections.append(
            Section(
                "Relative to an unfolded chain",
                "The t50 over that which the same peptides would have with their intrinsic rates, averaged in the "
                "same way. This corrects a disordered protein's map for its sequence. Intrinsic rates come from "
                "model peptides, and disordered chains often exchange somewhat faster: compare stretches with one "
                "another rather than with 1.",
                [figures.profile(corrected, "relative t50", "relative_t50", overlaid=True)],
                quantities=of_states(study, quantities.PROTECTION),
            )
        )
    return sections


def track_sections(study: Study, tracks: pd.DataFrame | None) -> list[Section]:
    if tracks is None:
        return []
    name = study.states[0].name
    return [
        Section(
            "Beside other tracks",
            f"The t50 of {name} beside each residue's values from the structure and your table. An α carbon with "
            "many others near it is buried. Secondary structure is that of the file's records or, if it has none, "
            "that of the α carbons' geometry.",
            [figures.beside_tracks(study.averagers.get(name) or study.fitters[name], tracks)],
            quantities=(quantities.T50, "tracks", "structure"),
        )
    ]


def rate_sections(study: Study) -> list[Section]:
    fitters = _drawn(study, study.fitters)
    if not fitters:
        return []
    name, first = next(iter(fitters.items()))
    others = [figures.state_maps(study, "fitted rates of all states", "fit_t50")] if is_large(study) else []
    sections = [
        Section(
            "Fitted residue rates",
            "Each amide's half-life, from a fit of all curves at once, with its 95% interval. A dot is "
            "an amide that the peptides resolve. A box is a segment that no peptide divides, from its fastest "
            f"to its slowest amide; the order within it is not determined. {_TRIANGLES}{_OTHERS if others else ''}"
            f"\n\n{_CHANGES if len(study.fitters) > 1 else ''}Last, the fit (lines) to some peptides of {name}.",
            [
                figures.profile(fitters, "fitted rates"),
                *others,
                figures.uptake_curves(first, 2, "fitted curves"),
            ],
            quantities=of_states(study, quantities.RATE),
        )
    ]
    if protected := {name: each for name, each in fitters.items() if "delta_g" in each.residues_}:
        text = "ΔG = RT ln P, where P is the intrinsic rate over the fitted one. This assumes EX2 exchange."
        plots = [figures.profile(protected, "protection", "delta_g")]
        plots += [figures.state_maps(study, "protection of all states", "delta_g")] if others else []
        sections.append(
            Section("Protection", text, plots, quantities=of_states(study, quantities.PROTECTION))
        )
    return sections
