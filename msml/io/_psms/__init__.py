"""Read the results of a search engine, told apart by content."""

import re
from dataclasses import fields
from operator import attrgetter

import pandas as pd

from ..._core.errors import InputError, StrPath
from ..._core.origin import reader
from .._tables.grid import read_grid, text_grid
from .._text import detect_encoding, open_bytes, read_lines
from .confidence import best_score, from_error_probabilities
from .match import Match
from .mzid import read_mzid
from .mztab import read_mztab
from .pepxml import read_pepxml
from .tables import read_table

_TABBED = re.compile(r"[\w \"]+\t[^\r\n\x00]*\t")
_FORMATS = {
    "pepXML": (r"<(?:[\w.-]+:)?msms_pipeline_analysis[\s>]", read_pepxml),
    "mzIdentML": (r"<(?:[\w.-]+:)?MzIdentML[\s>]", read_mzid),
    "mzTab": (r"(?m)^MTD\t", read_mztab),
}


@reader
def read_psms(path: StrPath, sheet: str | int | None = None) -> pd.DataFrame:
    """Read the peptide-spectrum matches of rank 1 from the results of a search.

    The formats are pepXML, mzIdentML, mzTab, Percolator's input and output, PEPREC, Sage's ``results.sage.tsv``,
    FragPipe's ``psm.tsv``, MaxQuant's ``msms.txt`` and the ``matches.tsv`` of ``msml ppant search``.

    Parameters
    ----------
    path : path
        The file, plain or gzipped. Its format is told from its content.
    sheet : str or int, optional
        Of a table that was saved as a workbook.

    Returns
    -------
    DataFrame
        One row per match: ``run``, ``spectrum`` and perhaps ``title`` as the file names them, ``peptide``,
        ``modified_peptide`` (in ProForma), ``precursor_mz``, ``is_decoy``, ``accepted`` (the engine's own verdict,
        if any), and ``q_value``, which is computed from posterior error probabilities if only those are given.
        Where it is missing, ``score`` is the one of the file's scores that best tells targets from decoys.
        ``attrs["format"]`` names the format.
    """
    table = try_psms(path, sheet)
    if table is None:
        raise InputError(
            "no search results in pepXML, mzIdentML or mzTab, or in a table of Percolator, Sage, FragPipe, "
            "MaxQuant or msml",
            path,
        )
    return table


def try_psms(path: StrPath, sheet: str | int | None) -> pd.DataFrame | None:
    """As `read_psms`, but None for a table of another kind."""
    with open_bytes(path) as stream:
        head = stream.read(2**16)
    text = head.decode(detect_encoding(head), "replace")
    for name, (mark, read) in _FORMATS.items():
        if re.search(mark, text):
            return _table(name, read(path), path)
    if sheet is None and _TABBED.match(text):  # cells that list with semicolons would mislead a guess
        found = read_table(text_grid(path, read_lines(path), "\t"))
    else:
        found = read_table(read_grid(path, sheet))
    return _table(*found, path) if found else None


def _table(layout: str, matches: list[Match], path: StrPath) -> pd.DataFrame:
    if not matches:
        raise InputError(f"this {layout} file holds no matches", path)
    names = [field.name for field in fields(Match)]
    table = pd.DataFrame(map(attrgetter(*names), matches), columns=names)
    table = table.astype({"is_decoy": bool, "accepted": "boolean"})
    # A table that has been through a spreadsheet or pandas may have scan 2 as 2.0.
    table["spectrum"] = table["spectrum"].str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    table["modified_peptide"] = [str(match.peptide) for match in matches]
    table["peptide"] = [match.peptide.sequence for match in matches]
    table["score"] = float("nan")
    if table["q_value"].isna().all():
        known = table["error_probability"][~table["is_decoy"]].dropna()
        table.loc[known.index, "q_value"] = from_error_probabilities(known.to_numpy())
    if table["q_value"].isna().all():
        table["score"] = best_score(pd.DataFrame(list(table["scores"])), table["is_decoy"].to_numpy())
    shown = [
        "run",
        "spectrum",
        "title",
        "peptide",
        "modified_peptide",
        "precursor_mz",
        "is_decoy",
        "accepted",
    ]
    table = table[[*shown, "q_value", "score"]]
    table.attrs["format"] = layout
    return table
