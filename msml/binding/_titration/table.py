"""The titration table that the three estimators share: checks, and its columns as arrays."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.numbers import number
from ..._core.samples import as_pandas, check_sample_weight
from ..._core.spectrum import Spectrum
from ..._core.table_estimator import numbers
from .fractions import mean_count
from .shared_errors import read_errors

MAX_SITES = 50
MAX_BOUND = 100
TOTAL = "total "  # before a component, the name of its column
_TOTAL_COLUMN = re.compile(rf"{TOTAL}(\S+)(?: \([uµμ]M\))?")

# Baseline subtraction leaves peaks slightly below zero; more than this share of the base peak is a fault.
_MOST_NEGATIVE = 0.3
# Noise and adducts take an occupancy outside 0 to 1, but not this far; percentages go further.
_LEAST_OCCUPANCY, _MOST_OCCUPANCY = -0.5, 10


@dataclass(frozen=True)
class Points:
    """A titration as arrays with one row per point.

    ``totals`` has a column for each component, of which the protein is the first. ``observed`` holds peak
    fractions, or the mean number bound per site as its only column. ``errors`` are those that all points share,
    in the values of ``observed``: see `read_errors`.
    """

    totals: np.ndarray
    observed: np.ndarray
    replicate: np.ndarray
    weight: np.ndarray
    errors: np.ndarray
    titrant: int = 1  # the component that is varied
    titrant_name: str = "ligand"

    @property
    def protein(self) -> np.ndarray:
        return self.totals[:, 0]

    @property
    def ligand(self) -> np.ndarray:
        return self.totals[:, self.titrant]

    @property
    def has_competitor(self) -> bool:
        """Whether there is a third component. Its complex is then the third peak."""
        return self.totals.shape[1] > 2

    @property
    def is_mean(self) -> bool:
        return self.observed.shape[1] == 1

    def count_bound(self, values: np.ndarray, n_sites: int) -> np.ndarray:
        """Ligands per protein at each point, from values in the form of ``observed``."""
        return values[:, 0] * n_sites if self.is_mean else mean_count(values)

    def mean_bound(self, n_sites: int) -> np.ndarray:
        return self.count_bound(self.observed, n_sites)

    def take(self, rows: np.ndarray) -> "Points":
        by_row = (self.totals, self.observed, self.replicate, self.weight, self.errors)
        return Points(*(each[rows] for each in by_row), self.titrant, self.titrant_name)  # type: ignore[call-arg, arg-type]


def check_sites(n_sites: int) -> int:
    check_number("n_sites", n_sites, 1, MAX_SITES, integer=True)
    return int(n_sites)


def peak_names(n_peaks: int, prefix: str = "I") -> list[str]:
    return [f"{prefix}{count}" for count in range(n_peaks)]


def as_table(X: Any) -> pd.DataFrame:
    """``X`` as a DataFrame with rows and distinct column names."""
    X = as_pandas(X)
    if isinstance(X, dict):
        X = pd.DataFrame(X)
    if not isinstance(X, pd.DataFrame):
        raise InputError(
            f"a titration is a DataFrame with the columns 'protein' and 'ligand', not a {type(X).__name__}; "
            "msml.io.read_titration makes one from a file"
        )
    if not len(X):
        raise InputError("the titration has no rows")
    if not X.columns.is_unique:
        raise InputError(f"the column {X.columns[X.columns.duplicated()][0]!r} occurs twice")
    if "spectrum" in X.columns and isinstance(X["spectrum"].iloc[0], dict):
        X = X.assign(spectrum=[_from_struct(each) for each in X["spectrum"]])
    return X


def _from_struct(fields: Any) -> Any:
    """polars takes a `Spectrum` apart into its fields, unless the column's type is Object."""
    if not isinstance(fields, dict) or not {"mz", "intensity"} <= fields.keys():
        return fields
    return Spectrum(fields["mz"], fields["intensity"], ms_level=1, polarity=fields.get("polarity"))


def weighted_rows(X: Any, sample_weight: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows of ``X`` that have weight, and their weights."""
    table = as_table(X)
    weight = check_sample_weight(sample_weight, len(table))
    return (table, weight) if weight.all() else (table[weight > 0], weight[weight > 0])


def column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table.columns:
        hint = (
            ". Such totals are for EquilibriumEstimator"
            if name == "protein" and total_columns(table.columns)
            else ""
        )
        raise InputError(
            f"the titration has no column {name!r}; it has {', '.join(map(str, table.columns))}{hint}"
        )
    return table[name]


def finite(table: pd.DataFrame, name: str) -> np.ndarray:
    """A column of finite numbers."""
    column(table, name)
    values = numbers(table, name)
    refuse_rows(table, ~np.isfinite(values), f"{name} is missing, NaN or infinite")
    return values


def finite_columns(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Several such columns side by side. Taking them from pandas one by one would cost a quarter of a fit."""
    with suppress(KeyError, TypeError, ValueError):
        values = table.to_numpy()[:, [table.columns.get_loc(name) for name in names]].astype(float)
        if np.isfinite(values).all():
            return values
    return np.column_stack([finite(table, name) for name in names])  # which names the fault


def refuse_rows(table: pd.DataFrame, bad: Any, cause: str) -> None:
    if bad.any():
        raise InputError(f"row {table.index[bad.argmax()]}: {cause}")


def concentrations(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Total protein and total ligand in µM."""
    protein, ligand = finite_columns(table, ["protein", "ligand"]).T
    refuse_rows(table, protein <= 0, "the protein concentration must be above 0")
    refuse_rows(table, ligand < 0, "the ligand concentration is negative")
    return protein, ligand


def total_columns(columns: Any) -> dict[str, str]:
    """The columns such as ``total P``, by their component."""
    matches = (_TOTAL_COLUMN.fullmatch(str(name)) for name in columns.tolist())
    return {match[1]: match[0] for match in matches if match}


def titrant_levels(table: pd.DataFrame) -> np.ndarray:
    """A number that is the same for replicates, rises along the titration, and is 0 where nothing can bind.

    It is the total ligand, or else a sum of all totals with weights that tell mixtures apart.
    """
    columns = [] if "ligand" in table.columns else sorted(total_columns(table.columns).values())
    if not columns:
        return finite(
            table, "ligand" if "ligand" in table.columns or "protein" not in table.columns else "protein"
        )
    totals = finite_columns(table, columns)
    levels = (totals * np.sqrt(np.arange(len(columns)) + np.pi)).sum(axis=1)
    return np.where((totals > 0).sum(axis=1) >= min(len(columns), 2), levels, 0)


def competitor_totals(table: pd.DataFrame) -> np.ndarray:
    competitor = finite(table, "competitor")
    refuse_rows(table, competitor < 0, "the competitor's concentration is negative")
    return competitor


def has_competitor(table: pd.DataFrame) -> bool:
    return "competitor" in table.columns and bool(competitor_totals(table).any())


def is_marked(table: pd.DataFrame, mark: str) -> bool:
    """Whether a transformer has set this column, which says something of all its rows."""
    return mark in table.columns and bool(numbers(table, mark).any())


def count_peaks(columns: Any, prefix: str = "I") -> int:
    """How many of the columns ``I0``, ``I1``... there are; a gap among them is an error."""
    found = set(filter(re.compile(rf"{prefix}\d+").fullmatch, map(str, np.asarray(columns, dtype=object))))
    if len(found) > MAX_BOUND + 1:
        raise InputError(f"{len(found)} peaks are too many; the last may be {prefix}{MAX_BOUND}")
    for name in peak_names(len(found), prefix):
        if name not in found:
            raise InputError(f"the peak {name} is missing; give a column of zeros if it was not seen")
    return len(found)


def peak_columns(columns: Any, prefix: str = "I") -> list[str]:
    return peak_names(count_peaks(columns, prefix), prefix)


def peak_fractions(table: pd.DataFrame, prefix: str = "I", more: tuple[str, ...] = ()) -> np.ndarray:
    """The peaks of each row, and any ``more`` columns, scaled to sum 1."""
    names = peak_columns(table.columns, prefix)
    if len(names) < 2:
        raise InputError(
            f"the titration needs the peak columns {prefix}0, {prefix}1...; it has "
            f"{', '.join(map(str, table.columns))}. To predict from concentrations alone, call a "
            "pipeline's last step: pipeline[-1].predict"
        )
    return fractions_of(table, [*names, *more])


def fractions_of(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    peaks = finite_columns(table, names)
    base = peaks.max(axis=1, keepdims=True)
    refuse_rows(table, (peaks < -_MOST_NEGATIVE * base).any(axis=1), "a peak is far below zero (negative)")
    refuse_rows(table, peaks.sum(axis=1) <= 0, f"the peaks {names[0]} to {names[-1]} hold no signal")
    return peaks / peaks.sum(axis=1, keepdims=True)


def replicate_labels(table: pd.DataFrame) -> np.ndarray:
    if "replicate" not in table.columns:
        return np.full(len(table), "1")
    return np.array([str(label) for label in table["replicate"].tolist()])


def charge_shares(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The point that each row belongs to, and the row's share of its signal.

    Rows that differ only in ``charge`` are one point; without that column each row is its own.
    """
    if "charge" not in table.columns:
        return np.arange(len(table)), np.ones(len(table))
    _, replicate = np.unique(replicate_labels(table), return_inverse=True)
    keys = [replicate, *concentrations(table), numbers(table, "competitor", 0)]
    _, point = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    point = point.ravel()
    totals = finite_columns(table, peak_columns(table.columns)).sum(axis=1) + numbers(table, "IC", 0)
    return point, totals / np.bincount(point, totals)[point]


def _read_occupancy(table: pd.DataFrame, n_sites: int) -> np.ndarray:
    if "charge" in table.columns:
        raise InputError("means of single charge states cannot be summed; give one mean per spectrum")
    name = "mean_bound" if "mean_bound" in table.columns else "occupancy"
    values = finite(table, name) / (n_sites if name == "mean_bound" else 1)
    hint = "occupancy is the fraction of sites filled, mean_bound the ligands per protein"
    outside = (values < _LEAST_OCCUPANCY) | (values > _MOST_OCCUPANCY)
    refuse_rows(table, outside, f"{name} is out of range; {hint}")
    return values[:, None]


def read_points(
    table: pd.DataFrame, n_sites: int, weight: np.ndarray | None = None, competing: bool = False
) -> Points:
    """The table as arrays, with the charge states of each point summed."""
    totals = np.column_stack([*concentrations(table), *([competitor_totals(table)] if competing else [])])
    weight = np.ones(len(table)) if weight is None else weight
    if competing and (count_peaks(table.columns) != 2 or "IC" not in table.columns or n_sites != 1):
        raise InputError(
            "a competition is for one site, and needs the peaks I0 (free protein), I1 (with the ligand) and "
            "IC (with the competitor), and no others"
        )
    has_mean = "mean_bound" in table.columns or "occupancy" in table.columns
    if has_mean and not count_peaks(table.columns):
        errors = read_errors(table, 1) / (n_sites if "mean_bound" in table.columns else 1)
        return Points(totals, _read_occupancy(table, n_sites), replicate_labels(table), weight, errors)

    fractions = peak_fractions(table, more=("IC",) if competing else ())
    errors = read_errors(table, fractions.shape[1])
    rows = Points(totals, fractions, replicate_labels(table), weight, errors)
    return sum_charges(rows, *charge_shares(table)) if "charge" in table.columns else rows


def sum_charges(rows: Points, point: np.ndarray, shares: np.ndarray) -> Points:
    """Join the rows of each ``point``, by their shares of its signal."""
    _, first_row = np.unique(point, return_index=True)
    summing = (point == point[first_row, None]) * shares  # of shape (n_points, n_rows)
    return replace(
        rows.take(first_row),
        observed=summing @ rows.observed,
        weight=summing @ rows.weight,
        errors=np.tensordot(summing, rows.errors, axes=1),
    )


def replace_columns(
    table: pd.DataFrame, dropped: list[str], added: list[str], values: np.ndarray
) -> pd.DataFrame:
    """A copy of the table without some columns, and with others that hold ``values``."""
    kept = table.drop(columns=dropped, errors="ignore")
    kept.attrs = {}
    return pd.concat([kept, pd.DataFrame(values, index=table.index, columns=added)], axis=1)


def list_values(values: np.ndarray, most: int = 6) -> str:
    """Some concentrations, for a message."""
    distinct = np.unique(values)
    text = ", ".join(number(value, 4) for value in distinct[:most])
    return text + "…" if len(distinct) > most else text
