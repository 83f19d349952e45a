"""Read a titration: a table of peaks or occupancies, or a sheet that lists spectra."""

import math
from collections.abc import Sequence
from numbers import Real
from os import PathLike
from pathlib import Path

import pandas as pd

from ..._core.errors import InputError, StrPath
from ..._core.origin import reader
from .._tables import ColumnRoles
from .concentrations import micromolar
from .conditions import ROOM_TEMPERATURE, note_similar_names
from .file import read_table
from .layouts import SpectrumChoice
from .peaks import fill_gaps
from .rows import find_table
from .species import has_species, read_species


@reader
def read_titration(
    path: StrPath | Sequence[StrPath],
    protein: float | None = None,
    unit: str | None = None,
    *,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    scans: str | int | None = None,
    accept_short: bool = False,
    by_charge: bool = False,
    species: bool = False,
) -> pd.DataFrame:
    """Read a titration as the table that the estimators of `msml.binding` take.

    Beside the total ligand concentration, the file (text or xlsx) has one of:

    - the peaks as columns ``I0``, ``I1``... (or ``C0``..., or the ratios ``R1``... to the free protein), and
      perhaps a reference protein's as ``ref0``, ``ref1``...;
    - one row per peak, in the columns ``bound`` and ``intensity``;
    - ``occupancy`` (fraction of sites filled) or ``mean bound`` (ligands per protein);
    - ``spectrum``, the name of each point's file (two-column text, mzML or mzXML), from the sheet's folder.

    These columns are optional: ``protein``, ``unit`` and ``replicate``; ``charge``, over which the peaks are
    summed; ``temperature``, ``compound`` and ``condition``, which tell many titrations apart; and
    ``competitor`` with the peak of its complex, ``IC``; and ``pool``, the mixture that a compound was in.

    A table for a reaction scheme has instead a column such as ``total P`` for each component, and the intensity
    of each species under its name, or ``spectrum``.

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
    accept_short : bool, default=False
        Read a listed spectrum that has fewer points than its header declares.
    by_charge : bool, default=False
        Keep the column ``charge`` and a row for each charge state. Otherwise they are summed, and listed in the
        table's ``attrs["charges"]``.
    species : bool, default=False
        Take columns such as ``total P`` for those of a reaction scheme, whatever the names of the species. By
        default that is done if these are spelt from the components, as "P2" or "PLT".

    Returns
    -------
    DataFrame
        ``protein`` and ``ligand`` in µM; ``replicate`` if there are any; and ``I0``, ``I1``..., or
        ``occupancy``, or ``mean_bound``, or ``spectrum`` (`msml.Spectrum` objects). Also ``compound`` and
        ``condition`` if there are several, ``temperature`` (°C) unless it is 25 throughout, ``competitor``
        and ``pool``. For a reaction scheme, ``total P``... in µM and the species.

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
    choice = SpectrumChoice(scans, accept_short)
    tables = []
    for each in paths:
        table = find_table(each, sheet, columns)
        if has_species(table, is_expected=species):
            tables.append(read_species(table, protein, unit, choice))
        else:
            tables.append(read_table(table, protein, unit, choice, by_charge))
    frame = _without_constants(tables[0] if len(tables) == 1 else _pool(paths, tables))
    if all("charges" in table.attrs for table in tables):
        frame.attrs["charges"] = list(
            dict.fromkeys(each for table in tables for each in table.attrs["charges"])
        )
    note_similar_names(frame)
    return frame


def _without_constants(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the optional columns that say nothing."""
    idle = []
    if "temperature" in frame and (frame["temperature"].dropna() == ROOM_TEMPERATURE).all():
        idle.append("temperature")
    if "compound" in frame and frame["compound"].nunique() == 1:
        idle += ["compound", "ligand_mass", "pool"]
    frame = frame.drop(columns=idle, errors="ignore")
    for name in ("competitor", "compound", "condition", "temperature"):
        if name in frame and frame[name].isna().any():
            raise InputError(f"only some of the files give the {name}, so they cannot be pooled")
    return frame


def _pool(paths: list[StrPath], tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack the files, with a replicate for each file or for each replicate within one."""
    stems = [Path(path).stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else [f"{n}: {stem}" for n, stem in enumerate(stems, 1)]
    kinds = [set(table.columns) & {"I0", "ref0", "occupancy", "mean_bound", "spectrum"} for table in tables]
    if not all("ligand" in table for table in tables):  # a scheme's files must have the same species
        kinds = [set(table.columns) - {"replicate"} for table in tables]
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
    return fill_gaps("the pooled files", pd.concat(parts, ignore_index=True))
