"""A deconvolution as the tables of `MassDeconvolver`."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.choices import Choice, choice_table
from .._core.numbers import number
from ._deconvolve import Deconvolution

FWHM = np.sqrt(8 * np.log(2))  # over the standard deviation
_LEAST_CHARGE_STATE = 0.01  # of its species
_LEAST_RIVAL = 0.01  # its probability
_SPECIES = (
    *("mass", "low", "high", "abundance", "height", "width"),
    *("charge", "lowest_charge", "highest_charge", "confidence", "rival"),
)


def reported(found: Deconvolution, min_height: float) -> list[int]:
    """Return the species to report, the most abundant first. The joint fit may have reduced some to almost zero."""
    tallest = found.fit.ions["height"].max(initial=0)
    kept = [k for k, each in enumerate(found.species) if each.heights.max() > 0.25 * min_height * tallest]
    return sorted(kept, key=lambda k: -found.species[k].area)


def species_tables(found: Deconvolution, order: list[int], scale: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of the species and of their rivals."""
    species = [found.species[k] for k in order]
    total, rows, rivals = sum(each.area for each in species), [], []
    for row, each in enumerate(species):
        confidence = each.confidence
        others = sorted(((confidence * np.exp(odds), mass) for mass, odds in each.rivals), reverse=True)
        others = [(probability, mass) for probability, mass in others if probability >= _LEAST_RIVAL]
        rivals += [(row, each.mass, mass, probability) for probability, mass in others]
        held = each.charges[each.areas >= min(_LEAST_CHARGE_STATE * each.area, each.areas.max())]
        charges = (each.mean_charge, held[0], held[-1]) if found.axis == "mz" else (0, 0, 0)
        mass = each.mass, each.mass - each.margin, each.mass + np.hypot(each.margin, each.trail)
        size = each.area / total, scale * each.heights.sum(), FWHM * each.width * each.mass
        rows.append((*mass, *size, *charges, confidence, others[0][1] if others else np.nan))
    return (
        _table(rows, _SPECIES, whole=("lowest_charge", "highest_charge")),
        _table(rivals, ("species", "mass", "rival", "probability"), whole=("species",)),
    )


def _table(rows: list[Any], names: tuple[str, ...], whole: tuple[str, ...]) -> pd.DataFrame:
    columns = np.array(rows, dtype=float).reshape(-1, len(names)).T
    return pd.DataFrame(
        {
            name: column.astype(int) if name in whole else column
            for name, column in zip(names, columns, strict=True)
        }
    )


def charge_table(found: Deconvolution, order: list[int], scale: float) -> pd.DataFrame:
    fit = found.fit
    row = np.full(len(found.species), -1)
    row[order] = np.arange(len(order))
    row, areas = row[fit.ions["species"]], fit.ion_areas
    kept = np.flatnonzero(
        (row >= 0) & (areas > 0.1 * _LEAST_CHARGE_STATE * fit.by_species(areas)[fit.ions["species"]])
    )
    kept = kept[np.argsort(row[kept], kind="stable")]
    ions = fit.ions[kept]
    mass = np.array([each.mass for each in found.species])[ions["species"]]
    columns = {
        "species": row[kept],
        "mass": mass,
        "charge": ions["charge"] * (found.axis == "mz"),
        "mz": mass / ions["charge"] + fit.grid.carrier,
        "height": scale * ions["height"],
        "abundance": areas[kept] / (areas[row >= 0].sum() or 1),
    }
    return pd.DataFrame(columns)


def unassigned_table(found: Deconvolution, scale: float) -> pd.DataFrame:
    peaks = found.unassigned
    share = peaks.area / (peaks.area.sum() + found.fit.ion_areas.sum() or 1)
    return pd.DataFrame(
        {"mz": found.fit.grid.to_mz(peaks.position), "height": scale * peaks.height, "share": share}
    )


def choices(fit: Any, found: Deconvolution) -> pd.DataFrame:
    """Return a row for each parameter of the estimator ``fit`` that is "auto"."""
    species, rows = fit.species_, []
    if found.axis == "mass":
        rows.append(
            Choice(
                "axis", "mass", "The peaks lie beyond the m/z of ions, or far out and in no charge series."
            )
        )
    else:
        rows.append(Choice("axis", "mz", "The tallest peak lies in the usual m/z range of ions."))
    if len(species):
        mass, lowest, highest = (
            species[name].to_numpy() for name in ("mass", "lowest_charge", "highest_charge")
        )
        masses = [float(round(mass.min())), float(round(mass.max()))]
        rows.append(Choice("mass_range", masses, "All masses from 2 kDa were tried; the species span these."))
        if found.axis == "mz":
            charges = [int(lowest.min()), int(highest.max())]
            rows.append(
                Choice("charge_range", charges, "All plausible charges were tried; the species span these.")
            )
        reason = "Each species was fitted with its own width; this is that of the most abundant."
        rows.append(Choice("resolution", number(fit.resolution_), reason))
    reason = (
        f"The median of the residual, over stretches of {100 * found.fit.baseline_length:.2g}% of the m/z."
    )
    rows.append(Choice("baseline", "smooth", reason))
    reason = (
        "The scatter of the heights of peaks, measured for each width; this is for that of the tallest peak."
    )
    rows.append(Choice("noise", number(fit.noise_), reason))
    is_auto = {name for name, value in vars(fit).items() if isinstance(value, str) and value == "auto"}
    return choice_table(row for row in rows if row.setting in is_auto)
