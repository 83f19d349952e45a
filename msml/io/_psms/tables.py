"""The tables of Sage, Percolator, FragPipe, MaxQuant, MS²PIP and msml's own search."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._core.masses import PROTON
from .._tables import Grid, Table, key
from .match import LEAST_OFFSET, Match, are_decoys, number
from .notation import Modification, Peptide, modification, parse_peptide, with_modifications

_TRUE = ("1", "1.0", "true", "yes", "+")
_ASSIGNED = re.compile(r"(?:(\d+)[A-Z]|([NC])-term)\(([+-]?[\d.]+)\)")
_SPEC_ID = re.compile(r"(.*?)(?:_(\d+)_\d+_\d+|\.(\d+)\.\d+\.\d+(?:_\d+)?)")  # run, scan, charge and rank
_NO_FEATURES = {
    "specid",
    "psmid",
    "label",
    "scannr",
    "expmass",
    "calcmass",
    "filename",
    "peptide",
    "proteins",
}


class _Columns:
    """A table whose absent columns are empty."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def text(self, *names: str) -> list[str]:
        column = self.table.find(*names)
        return [""] * len(self.table) if column is None else self.table.text(column)

    def numbers(self, *names: str) -> np.ndarray:
        column = self.table.find(*names)
        return (
            np.full(len(self.table), np.nan) if column is None else self.table.numbers(column, missing=True)
        )

    def truths(self, *names: str) -> np.ndarray:
        return np.array([cell.lower() in _TRUE for cell in self.text(*names)])

    def peptides(self, read: Callable[..., Peptide], *columns: list[str]) -> list[Peptide]:
        peptides = []
        for row, cells in enumerate(zip(*columns, strict=True)):
            try:
                peptides.append(read(*cells))
            except ValueError as error:
                raise self.table.error(str(error), row) from None
        return peptides

    def matches(self, **columns: list | np.ndarray) -> Iterator[Match]:
        """Those of rank 1."""
        is_lower = self.numbers("rank") > 1
        for row, values in enumerate(zip(*columns.values(), strict=True)):
            if not is_lower[row]:
                yield Match(**dict(zip(columns, values, strict=True)))


def _sage(table: _Columns) -> Iterator[Match]:
    return table.matches(
        spectrum=table.text("scannr"),
        peptide=table.peptides(parse_peptide, table.text("peptide")),
        run=table.text("filename"),
        is_decoy=table.numbers("label") < 1,
        q_value=table.numbers("spectrum_q"),
        precursor_mz=table.numbers("expmass") / table.numbers("charge") + PROTON,
    )


def _percolator(table: _Columns) -> Iterator[Match]:
    """Its input, which has features and no q-values; its output; and that of mokapot."""
    names = table.text("SpecId", "PSMId")
    parts = [_SPEC_ID.fullmatch(name) for name in names]
    scans = [(each[2] or each[3]) if each else name for each, name in zip(parts, names, strict=True)]
    runs = [re.sub(r"^(target|decoy)_", "", each[1]) if each else "" for each in parts]
    features = {
        name: [number(cell.replace(",", ".")) for cell in table.table.text(column)]
        for column, name in enumerate(table.table.header)
        if key(name) not in _NO_FEATURES
    }
    return table.matches(
        spectrum=[stated or scan for stated, scan in zip(table.text("ScanNr"), scans, strict=True)],
        peptide=table.peptides(parse_peptide, table.text("Peptide")),
        run=[stated or run for stated, run in zip(table.text("FileName"), runs, strict=True)],
        is_decoy=[cell.lower() in ("-1", "-1.0", "0", "false") for cell in table.text("Label")],
        q_value=table.numbers("q-value", "mokapot q-value"),
        scores=[{name: values[row] for name, values in features.items()} for row in range(len(names))],
    )


def _fragpipe(table: _Columns) -> Iterator[Match]:
    def peptide(sequence: str, assigned: str, offset: float) -> Peptide:
        found = [
            Modification(int(position or 0) if end != "C" else len(sequence), float(mass))
            for position, end, mass in _ASSIGNED.findall(assigned)
        ]
        if len(found) != assigned.count("("):
            raise ValueError(f"{assigned[:80]!r} is not a list of modifications such as 5S(79.9663)")
        # A search by mass offsets, as of labile modifications, may leave the modification unassigned.
        return with_modifications(
            sequence, found + [Modification(0, offset)] * int(abs(offset) > LEAST_OFFSET)
        )

    names, offsets = table.text("Spectrum"), table.numbers("Delta Mass").tolist()
    return table.matches(
        spectrum=names,
        peptide=table.peptides(peptide, table.text("Peptide"), table.text("Assigned Modifications"), offsets),
        run=[name.rsplit(".", 3)[0] if name.count(".") >= 3 else "" for name in names],
        is_decoy=table.truths("Is Decoy") | [are_decoys([name]) for name in table.text("Protein")],
        q_value=table.numbers("Qvalue"),
        error_probability=1 - table.numbers("Probability", "PeptideProphet Probability"),
        precursor_mz=table.numbers("Observed M/Z"),
    )


def _maxquant(table: _Columns) -> Iterator[Match]:
    return table.matches(
        spectrum=table.text("Scan number"),
        peptide=table.peptides(parse_peptide, table.text("Modified sequence")),
        run=table.text("Raw file"),
        is_decoy=table.truths("Reverse", "Decoy"),
        error_probability=table.numbers("PEP"),
        precursor_mz=table.numbers("m/z"),
    )


def _msml(table: _Columns) -> Iterator[Match]:
    return table.matches(
        spectrum=[
            f"position={position}" for position in table.table.integers(table.table.require("spectrum"))
        ],
        peptide=table.peptides(parse_peptide, table.text("modified_peptide")),
        run=table.text("run"),
        q_value=table.numbers("q_value"),
        precursor_mz=table.numbers("precursor_mz"),
        accepted=table.truths("accepted").tolist(),
    )


def _peprec(table: _Columns) -> Iterator[Match]:
    def peptide(sequence: str, listed: str) -> Peptide:
        cells = [] if listed in ("", "-") else listed.split("|")
        pairs = zip(cells[::2], cells[1::2], strict=True)
        return with_modifications(
            sequence, (modification(int(at) % (len(sequence) + 1), name) for at, name in pairs)
        )

    return table.matches(
        spectrum=table.text("spec_id"),
        peptide=table.peptides(peptide, table.text("peptide"), table.text("modifications")),
    )


@dataclass(frozen=True)
class _Layout:
    name: str
    marks: set[str]  # the keys of columns that it must have
    read: Callable[[_Columns], Iterator[Match]]
    is_ragged: bool = False  # the last column may have several cells


_LAYOUTS = (
    _Layout("Percolator", {"specid", "label", "scannr", "peptide"}, _percolator, is_ragged=True),
    _Layout("Sage", {"scannr", "label", "peptide", "spectrumq"}, _sage),
    _Layout("Percolator", {"psmid", "label", "scannr", "peptide"}, _percolator, is_ragged=True),
    _Layout("Percolator", {"psmid", "qvalue", "peptide"}, _percolator, is_ragged=True),
    _Layout("FragPipe", {"spectrum", "peptide", "assignedmodifications"}, _fragpipe),
    _Layout("MaxQuant", {"rawfile", "scannumber", "modifiedsequence"}, _maxquant),
    _Layout("msml", {"spectrum", "modifiedpeptide", "qvalue", "accepted"}, _msml),
    _Layout("PEPREC", {"specid", "modifications", "peptide"}, _peprec),
)


def read_table(grid: Grid) -> tuple[str, list[Match]] | None:
    """The name of the table's layout and its matches; None if it has none of these layouts."""
    header = grid.find_header(lambda keys: any(layout.marks <= set(keys) for layout in _LAYOUTS))
    if header is None:
        return None
    layout = next(each for each in _LAYOUTS if each.marks <= set(map(key, grid.rows[header])))
    table = grid.table_at(header + 1, grid.rows[header], ragged=layout.is_ragged)
    table = table.select([key(row[0]) != "defaultdirection" for row in table.rows])
    return layout.name, list(layout.read(_Columns(table)))
