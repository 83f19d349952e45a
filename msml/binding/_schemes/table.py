"""A table of totals and species as arrays."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from .._titration.shared_errors import error_columns
from .._titration.table import (
    TOTAL,
    Points,
    finite_columns,
    fractions_of,
    refuse_rows,
    replicate_labels,
    sum_charges,
    total_columns,
)
from .reactions import Scheme

TOTAL_ROLES = ("protein", "ligand", "competitor")  # the totals of a table for KdEstimator
_NO_SPECIES = {
    *TOTAL_ROLES,
    *("replicate", "charge", "temperature", "compound", "condition", "pool", "pH", "spectrum"),
    *("binomial", "has_adducts", "heavy_ligand"),
}


def read_totals(table: pd.DataFrame, scheme: Scheme) -> np.ndarray:
    """In µM, with a column for each component."""
    given = total_columns(table.columns)
    if not given and "protein" in table.columns:
        given = {
            name: role
            for name, role in zip(scheme.components, TOTAL_ROLES, strict=False)
            if role in table.columns
        }
        given |= {role: role for role in TOTAL_ROLES[scheme.n_components :] if role in table.columns}
    if missing := [name for name in scheme.components if name not in given]:
        raise InputError(
            f"the titration has no column '{TOTAL}{missing[0]}' (µM) for the component {missing[0]}; it has "
            f"{', '.join(map(str, table.columns))[:300]}"
        )
    totals = finite_columns(table, [given[name] for name in scheme.components])
    refuse_rows(table, (totals < 0).any(axis=1), "a total concentration is negative")
    refuse_rows(table, ~totals.any(axis=1), "all total concentrations are 0")
    for name in given.keys() - scheme.components:
        if name in scheme.species:
            raise InputError(f"{name} is a complex; add {given[name]!r} to the totals of its components")
    return totals


@dataclass(frozen=True)
class Columns:
    """The columns of intensities."""

    measured: dict[str, str]  # by species, in the order of the scheme
    others: list[str]  # numbers that belong to no species of the scheme

    @classmethod
    def of(cls, table: pd.DataFrame, scheme: Scheme) -> "Columns":
        taken = {*total_columns(table.columns).values(), *error_columns(table.columns), *_NO_SPECIES}
        rest = [name for name in table.select_dtypes("number").columns if name not in taken]
        by_species = {_species_of_peak(str(name), scheme): name for name in rest}
        by_species |= {name: name for name in scheme.species if name in table.columns}
        measured = {name: by_species[name] for name in scheme.species if name in by_species}
        if len(measured) < 2:
            raise InputError(
                f"the titration needs the intensities of two or more of {', '.join(scheme.species)[:200]}, in "
                f"columns of those names; it has {', '.join(map(str, table.columns))[:300]}"
            )
        others = [name for name in rest if name not in measured.values() and np.isfinite(table[name]).all()]
        return cls(measured, others)


def _species_of_peak(column: str, scheme: Scheme) -> str | None:
    """``I2`` is the first component with two of the second, and ``IC`` with one of the third."""
    if not (match := re.fullmatch(r"I(\d+|C)", column)):
        return None
    counts = np.zeros(max(scheme.n_components, 3))
    counts[:3] = (1, 0, 1) if match[1] == "C" else (1, int(match[1]), 0)
    matches = (scheme.composition == counts[: scheme.n_components]).all(axis=1)
    return (
        scheme.species[matches.argmax()]
        if matches.any() and not counts[scheme.n_components :].any()
        else None
    )


def is_species_name(column: str, scheme: Scheme) -> bool:
    return bool(re.fullmatch(r"I(\d+|C)", column)) or scheme.is_composed(column)


def titrant_of(totals: np.ndarray) -> int:
    """The component with most levels; of several, the one that spans most."""
    return max(
        range(totals.shape[1]), key=lambda each: (len(np.unique(totals[:, each])), np.ptp(totals[:, each]))
    )


def read_species(table: pd.DataFrame, scheme: Scheme, columns: list[str], weight: np.ndarray) -> Points:
    """The fractions of these columns, with the charge states of each point summed."""
    totals, replicate = read_totals(table, scheme), replicate_labels(table)
    titrant, no_errors = titrant_of(totals), np.zeros((len(table), 0, len(columns)))
    rows = Points(
        totals,
        fractions_of(table, columns),
        replicate,
        weight,
        no_errors,
        titrant,
        scheme.components[titrant],
    )
    if "charge" not in table.columns:
        return rows
    keys = np.column_stack([np.unique(replicate, return_inverse=True)[1], totals])
    point = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    signal = finite_columns(table, columns).sum(axis=1)
    return sum_charges(rows, point, signal / np.bincount(point, signal)[point])
