"""Read a titration: a table of peaks or occupancies, or a sheet that lists spectra."""

import math
import re
from collections.abc import Sequence
from numbers import Real
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..._core.errors import InputError, StrPath
from ..._core.flags import note, warn
from .._tables import ColumnRoles, Roles, Table, name_columns, read_grid
from .concentrations import (
    find_competitor,
    find_concentrations,
    micromolar,
    read_concentrations,
    split_unit,
    states_unit,
    unit_in_column,
)
from .conditions import (
    ROOM_TEMPERATURE,
    TEMPERATURE_DRIFT,
    find_compound,
    find_conditions,
    find_mass,
    find_proteins,
    find_temperature,
    read_names,
    read_temperatures,
)
from .layouts import MEASUREMENTS, PEAKS, WANTED, find_layout, intensities, recognised

# The columns that tell one spectrum from another, in the order of the result.
_KEYS = ("protein", "ligand", "competitor", "compound", "condition", "temperature", "replicate")
_ROLES = Roles((*_KEYS, "unit", "charge", "ligand mass", "IC", *MEASUREMENTS), PEAKS)
_PEAK = r"^(I\d+|ref\d+|IC)$"
_COMPETITOR_PEAK = ("IC", "PC", "competitor bound", "competitor complex")
_PASSED_ON = r"^(error\d+_\d+|binomial)$"  # what one estimator of msml.binding tells the next
_MOST_LIGAND, _MOST_PROTEIN = 2e7, 1e5  # µM; more cannot be dissolved, so it shows a wrong unit
_BASELINE_ERROR = 0.1  # how far below 0 the subtraction of a baseline may leave a peak, of the largest


def read_titration(
    path: StrPath | Sequence[StrPath],
    protein: float | None = None,
    unit: str | None = None,
    *,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    scans: str | int | None = None,
) -> pd.DataFrame:
    """Read a titration as the table that the estimators of `msml.binding` take.

    Beside the total ligand concentration, the file (text or xlsx) has one of:

    - the peaks as columns ``I0``, ``I1``... (or ``C0``..., or the ratios ``R1``... to the free protein), and
      perhaps a reference protein's as ``ref0``, ``ref1``...;
    - one peak a row, in the columns ``bound`` and ``intensity``;
    - ``occupancy`` (fraction of sites filled) or ``mean bound`` (ligands per protein);
    - ``spectrum``, the name of each point's file (two-column text, mzML or mzXML), from the sheet's folder.

    The columns ``protein``, ``unit``, ``replicate`` and ``charge`` are optional. Charge states are summed.
    So are ``temperature``, ``compound`` and ``condition``, which may tell many titrations apart, and
    ``competitor`` with the peak of its complex, ``IC``.

    Parameters
    ----------
    path : path or sequence of paths
        Several files are pooled as replicates.
    protein : float, optional
        Total protein in µM, whatever ``unit`` is, if the file has no such column.
    unit : {"M", "mM", "uM", "µM", "nM", "pM"}, optional
        The unit of the file's concentrations, where neither header nor cell gives one.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1.
    columns : dict, list or str, optional
        Which column has which of the names above, by its own name or its number from 1, as
        ``{"ligand (mM)": "ADP", "I0": 3, "I1": 4}``; or the names of all columns in order.
    scans : str or int, optional
        The function, scan filter or experiment to sum in the listed runs; see `read_profile`.

    Returns
    -------
    DataFrame
        ``protein`` and ``ligand`` in µM; ``replicate`` if there are any; and ``I0``, ``I1``..., or
        ``occupancy``, or ``mean_bound``, or ``spectrum`` (`msml.Spectrum` objects). Also ``compound`` and
        ``condition`` if there are several, ``temperature`` (°C) unless it is 25 throughout, and ``competitor``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "titration.csv")
    ...     _ = path.write_text("ADP (mM);I0;I1\\n0,01;80;20\\n0,04;50;50\\n")
    ...     read_titration(path, protein=4)
       protein  ligand    I0    I1
    0      4.0    10.0  80.0  20.0
    1      4.0    40.0  50.0  50.0
    """
    if protein is not None and not (isinstance(protein, Real) and 0 < float(protein) < math.inf):
        raise InputError(f"the protein concentration must be a number of µM above 0, not {protein!r}")
    if unit is not None:
        micromolar(unit)
    paths = [path] if isinstance(path, str | PathLike) else list(path)
    if not paths:
        raise InputError("no file was given")
    tables = [_read(_table(each, sheet, columns), protein, unit, scans) for each in paths]
    return _without_constants(tables[0] if len(tables) == 1 else _pool(paths, tables))


def _without_constants(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the optional columns that say nothing."""
    idle = []
    if "temperature" in frame and (frame["temperature"].dropna() == ROOM_TEMPERATURE).all():
        idle.append("temperature")
    if "compound" in frame and frame["compound"].nunique() == 1:
        idle += ["compound", "ligand_mass"]
    frame = frame.drop(columns=idle, errors="ignore")
    for name in ("competitor", "compound", "condition", "temperature"):
        if name in frame and frame[name].isna().any():
            raise InputError(f"only some of the files give the {name}, so they cannot be pooled")
    return frame


def _table(path: StrPath, sheet: str | int | None, columns: ColumnRoles | None) -> Table:
    grid = name_columns(read_grid(path, sheet), columns, _ROLES)
    header = grid.header
    if header is None:
        scores = [recognised(row) for row in grid.rows[:100]]
        if not max(scores):
            raise InputError(f"no header was found in {grid.likely_header()!r}; {WANTED}", path)
        header = scores.index(max(scores))
    return grid.table_at(header + 1, grid.rows[header])


def _read(table: Table, protein: float | None, unit: str | None, scans: str | int | None) -> pd.DataFrame:
    path = table.path
    layout = find_layout(table, scans)
    labels = {
        "replicate": table.find("replicate", "rep", "repeat", "run", "experiment"),
        "charge": table.find("charge", "charge state", "z"),
    }
    units = table.find("unit", "units", "concentration unit", "conc unit")
    passed_on = [column for column, name in enumerate(table.header) if re.match(_PASSED_ON, name)]
    taken = (*layout.columns, *labels.values(), units, *passed_on)
    rest = [column for column in range(len(table.header)) if column not in taken and any(table.text(column))]
    if units is not None:
        unit = unit_in_column(table, units, unit)
    columns = _read_other_columns(table, rest, protein, unit)
    for name, column in labels.items():
        if column is not None:
            columns[name] = np.array(table.text(column), dtype=object)
            table.refuse(columns[name] == "", f"column {table.header[column]!r}: the cell is empty")
    measured = layout.read()
    if "competitor" in columns and "I0" in measured:
        peak = table.find(*_COMPETITOR_PEAK)
        if peak in rest:
            rest.remove(peak)
            measured["IC"] = intensities(table, peak)
    mass = find_mass(table, rest) if "spectrum" in measured and "compound" in columns else None
    if mass is not None:
        rest.remove(mass)
        columns["ligand_mass"] = table.numbers(mass, missing=True)
    measured |= {table.header[column]: table.numbers(column, missing=True) for column in passed_on}
    if unused := [table.header[column] or f"number {column + 1}" for column in rest]:
        warn(
            note(
                "io.unused_columns",
                f"{path}: the column(s) {', '.join(map(repr, unused))[:300]} were not used.",
            )
        )

    frame = pd.DataFrame(columns | measured)  # its index is the row of `table`
    if scans is not None and "spectrum" not in frame:
        raise table.error("it lists no runs; leave the choice of scans out")
    if "temperature" in frame and ("bound" in frame or "charge" in frame):
        frame["temperature"] = _per_spectrum(frame)
    if "bound" in frame:
        frame = _widen(table, frame)
    if "I0" in frame:
        frame = _check_peaks(table, _sum_charges(table, _fill_gaps(path, frame)))
    elif "charge" in frame:
        raise table.error("a charge column goes only with peak intensities, which can be summed over it")
    return frame.reset_index(drop=True)


def _read_other_columns(
    table: Table, rest: list[int], protein: float | None, unit: str | None
) -> dict[str, np.ndarray]:
    """The concentrations, and what tells titrations apart. Each column that is used leaves ``rest``."""

    def take(column: int | None) -> int | None:
        if column is not None:
            rest.remove(column)
        return column

    temperature = take(find_temperature(table, rest))
    competitor = take(find_competitor(table, rest))
    compound = take(find_compound(table, rest))
    not_totals = (table.find(*_COMPETITOR_PEAK), find_mass(table, rest), table.find("pH"))
    protein_column, ligand_column = find_concentrations(
        table, [each for each in rest if each not in not_totals]
    )
    take(ligand_column)
    columns = _read_totals(table, take(protein_column), ligand_column, protein, unit)
    if (
        competitor is not None
        and (totals := read_concentrations(table, competitor, unit, _MOST_LIGAND)).any()
    ):
        columns["competitor"] = totals
    if compound is not None:
        columns["compound"] = read_names(table, [compound], columns["ligand"])
    conditions = find_proteins(table, rest) + find_conditions(
        table, rest, columns["ligand"], columns.get("compound")
    )
    if conditions:
        columns["condition"] = read_names(table, conditions, columns["ligand"])
        rest[:] = [column for column in rest if column not in conditions]
    if temperature is not None and (celsius := read_temperatures(table, temperature)) is not None:
        columns["temperature"] = celsius
    return columns


def _read_totals(
    table: Table, protein_column: int | None, ligand_column: int, protein: float | None, unit: str | None
) -> dict[str, np.ndarray]:
    ligand = read_concentrations(table, ligand_column, unit, most=_MOST_LIGAND)
    stated = split_unit(table.header[ligand_column])[1]
    needed = protein_column is not None and not states_unit(table, protein_column)
    if unit and stated and not needed and micromolar(unit) != micromolar(stated):
        raise table.error(
            f"the unit was given as {unit}, but the header says {table.header[ligand_column]!r}"
        )
    if protein_column is None:
        if protein is None:
            raise table.error(
                "the protein concentration is missing; add a column 'protein (µM)', or give it in µM "
                "(--protein)"
            )
        return {"protein": np.full(len(table), float(protein)), "ligand": ligand}
    totals = read_concentrations(table, protein_column, unit, most=_MOST_PROTEIN)
    table.refuse(totals == 0, "the protein concentration is 0")
    if protein is not None and not np.allclose(totals, protein, rtol=1e-6, atol=0):
        raise table.error(
            f"the protein concentration was given as {protein:g} µM, but the column "
            f"{table.header[protein_column]!r} says otherwise; leave one out"
        )
    return {"protein": totals, "ligand": ligand}


def _keys(frame: pd.DataFrame, *more: str) -> list[str]:
    return [name for name in (*_KEYS, *more) if name in frame]


def _per_spectrum(frame: pd.DataFrame) -> pd.Series:
    """Readings that drift between the rows of one spectrum must not split it."""
    readings = frame["temperature"]
    return pd.Series(readings.mean(), frame.index) if 0 < np.ptp(readings) <= TEMPERATURE_DRIFT else readings


def _refuse(table: Table, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        raise table.error(cause, wrong.idxmax())


def _widen(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """One row a spectrum from one row a peak."""
    if "competitor" in frame:
        raise table.error("a competition needs its peaks side by side, as the columns I0, I1 and IC")
    keys = _keys(frame, "charge")
    cause = (
        "this peak occurs twice at the same concentrations; tell the two apart in a column 'replicate' "
        "or 'charge'"
    )
    _refuse(table, frame.duplicated([*keys, "bound"]), cause)
    point = frame.groupby(keys, sort=False).ngroup().to_numpy()
    sizes = np.bincount(point)
    if len(sizes) > 2 and sizes[-1] < sizes[:-1].min() == sizes.max():
        raise table.error("the last spectrum has fewer peaks than all others; is the file cut short?", -1)
    if frame["bound"].min() > 0 or frame["bound"].max() == 0:
        raise table.error("the peaks must include the free protein, as 0 bound, and a complex")
    peaks = np.full((len(sizes), frame["bound"].max() + 1), np.nan)
    peaks[point, frame["bound"]] = frame["intensity"]
    points = frame.drop_duplicates(keys)[keys]
    return pd.concat([points, pd.DataFrame(peaks, points.index).add_prefix("I")], axis=1)


def _fill_gaps(path: StrPath, frame: pd.DataFrame) -> pd.DataFrame:
    peaks = frame.filter(regex=_PEAK)
    if missing := int(peaks.isna().to_numpy().sum()):
        warn(
            note(
                "io.missing_peaks",
                f"{path}: {missing} peak(s) have no value and were taken as not detected (0).",
            )
        )
    return frame.fillna(dict.fromkeys(peaks.columns, 0.0))


def _sum_charges(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    if "charge" not in frame:
        return frame
    cause = "this charge state occurs twice at the same concentrations; add a column 'replicate'"
    _refuse(table, frame.duplicated(_keys(frame, "charge")), cause)
    keys = _keys(frame)
    # What is passed on is relative to its row's signal, so it is averaged by that.
    signal, passed_on = frame.filter(regex=r"^I\d+$").sum(axis=1), frame.filter(regex=_PASSED_ON)
    shares = signal / signal.groupby([frame[name] for name in keys]).transform("sum")
    frame = frame.assign(**passed_on.mul(shares, axis=0))
    summed = frame.drop(columns="charge").groupby(keys, sort=False, as_index=False).sum()
    return summed.set_axis(frame.drop_duplicates(keys).index)


def _check_peaks(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    peaks = frame.filter(regex=r"^I(\d+|C)$")
    too_low = peaks.min(axis=1) < -_BASELINE_ERROR * peaks.max(axis=1)
    _refuse(table, too_low, "a peak is negative, by more than the subtraction of a baseline explains")
    _refuse(table, peaks.sum(axis=1) <= 0, "all peaks are 0; delete the row if nothing was measured")
    if negative := int((peaks < 0).to_numpy().sum()):
        warn(
            note(
                "io.negative_peaks",
                f"{table.path}: {negative} peak(s) are slightly negative; they were kept, as noise.",
            )
        )
    if repeats := int((frame.duplicated() & (frame["ligand"] > 0)).sum()):
        warn(
            note(
                "io.repeated_rows",
                f"{table.path}: {repeats} row(s) repeat another exactly. They were kept, which narrows the "
                "intervals.",
            )
        )
    return frame


def _pool(paths: list[StrPath], tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack the files, with a replicate for each file or for each replicate within one."""
    stems = [Path(path).stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else [f"{n}: {stem}" for n, stem in enumerate(stems, 1)]
    kinds = [set(table.columns) & {"I0", "ref0", "occupancy", "mean_bound", "spectrum"} for table in tables]
    parts = []
    for index, (path, table, name) in enumerate(zip(paths, tables, names, strict=True)):
        if kinds[index] != kinds[0]:
            raise InputError(f"its layout differs from that of {paths[0]}, so they cannot be pooled", path)
        for other, earlier in zip(paths[:index], tables, strict=False):
            if Path(other).resolve() == Path(path).resolve() or earlier.equals(table):
                raise InputError(f"it holds the same data as {other}, so it is no replicate", path)
        part = table.drop(columns="replicate", errors="ignore")
        replicate = [f"{name} {own}" for own in table["replicate"]] if "replicate" in table else name
        part.insert(2, "replicate", replicate)
        parts.append(part)
    return _fill_gaps("the pooled files", pd.concat(parts, ignore_index=True))
