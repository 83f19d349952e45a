"""Protein sequences and their annotated phosphopantetheine sites."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from .._core.errors import InputError, StrPath
from .._core.flags import note, warn
from .._core.origin import reader
from ._tables import ColumnRoles, Grid, Roles, Table, key, name_columns, read_grid
from ._tables.workbook import is_workbook
from ._text import detect_encoding, iter_lines, open_bytes
from ._xml import parse_xml

_ACCESSION = ("entry", "accession", "protein_id", "protein", "uniprot")
_ROLES = Roles(("protein", "site", "note", "feature", "sequence", "description", "modified residue"))
_MODIFIED = re.compile(r"MOD_RES\s+(\d+)\b((?:(?!MOD_RES).)*)", re.DOTALL)
_OTHER_RESIDUE = re.compile(
    r"(?i)^(?!.*(?:pantetheine|ppant)).*(?:\wserine|phosphorylat|\w(?:lysine|threonine|tyrosine))"
)


@dataclass
class _Entry:
    protein: str = ""
    description: str = ""
    sequence: str = ""
    sites: list[int] = field(default_factory=list)


@reader
def read_proteins(
    path: StrPath,
    sites: StrPath | None = None,
    *,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
) -> pd.DataFrame:
    """Read a protein database.

    Parameters
    ----------
    path : path
        FASTA, or UniProt's XML, flat file or TSV, plain or gzipped.
    sites : path, optional
        More annotation: any of those UniProt files, UniProt's GFF, or a feature table with a protein, a
        position (``site`` or ``start``) and, if it lists other features too, a ``note``.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1. It is that of ``sites`` if those are given.
    columns : dict, list or str, optional
        Which column of that table is "protein", "site", "note", "feature", "sequence" or "description", by its
        own name or its number from 1; or the names of all columns in order.

    Returns
    -------
    DataFrame
        ``protein`` (the accession), ``description``, ``sequence``, and ``sites``: a tuple of the positions,
        counted from 1, of the serines that are annotated to carry phosphopantetheine.
    """
    entries = list(_entries(path) if sites is not None else _entries(path, sheet, columns))
    if not any(entry.sequence for entry in entries):
        raise InputError("it holds no sequences; give a FASTA file, and this one as its sites", path)
    if empty := [entry.protein for entry in entries if not entry.sequence]:
        warn(
            note(
                "io.empty_entries",
                f"{path}: {len(empty)} entries without a sequence were left out, the first being {empty[0]!r}.",
            )
        )
    entries = [entry for entry in entries if entry.sequence]
    if sites is not None:
        _add_sites(entries, _entries(sites, sheet, columns, only_sites=True), path, sites)
    rows = [vars(entry) | {"sites": tuple(sorted(set(entry.sites)))} for entry in entries]
    return pd.DataFrame(rows)


def _add_sites(entries: list[_Entry], annotated: Iterator[_Entry], path: StrPath, sites: StrPath) -> None:
    extra = defaultdict(list)
    for entry in annotated:
        for site in entry.sites:
            extra[entry.protein].append(site)
    if not extra:
        raise InputError("it annotates no phosphopantetheine site", sites)
    if absent := sorted(set(extra) - {entry.protein for entry in entries}):
        warn(
            note(
                "io.absent_proteins",
                f"{sites}: {len(absent)} annotated proteins are not in {path}, the first being {absent[0]!r}.",
            )
        )
    for entry in entries:
        entry.sites += extra.get(entry.protein, [])


def _entries(
    path: StrPath,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    only_sites: bool = False,
) -> Iterator[_Entry]:
    read = _reader_of(path)
    if read is None:
        return _from_table(name_columns(read_grid(path, sheet), columns, _ROLES), only_sites)
    if sheet is not None or columns is not None:
        raise InputError("it is no table; leave the sheet and the columns out", path)
    return read(path)


def _reader_of(path: StrPath) -> Callable[[StrPath], Iterator[_Entry]] | None:
    """None for a table."""
    if is_workbook(path):
        return None
    with open_bytes(path) as stream:
        raw = stream.read(4096)
    head = raw.decode(detect_encoding(raw), "replace").replace("\r", "\n").lstrip()
    if head.startswith("<"):
        return _from_xml
    if head.startswith("##gff"):
        return _from_gff
    if re.search(r"(?m)^ID   ", head):
        return _from_flat_file
    return _from_fasta if re.search(r"(?m)^\s*>", head) else None


def _accession(name: str) -> str:
    uniprot = re.fullmatch(r"(?:sp|tr)\|([^|]+)\|.*", name)
    return uniprot[1] if uniprot else name


def _is_ppant(text: str) -> bool:
    return "pantetheine" in text.lower() or "ppant" in text.lower()


def _residues(text: str, path: StrPath, line: int | None) -> str:
    letters = "".join(text.split()).upper()
    if stray := re.search(r"[^A-Z*]", letters):
        raise InputError(f"{stray[0]!r} is no amino acid", path, line)
    return letters


def _from_fasta(path: StrPath) -> Iterator[_Entry]:
    entry = None
    parts: list[str] = []
    for at, raw in enumerate(iter_lines(path), 1):
        line = raw.strip()
        if line.startswith(">"):
            if entry:
                entry.sequence = "".join(parts).rstrip("*")
                yield entry
            name, *description = line[1:].split(maxsplit=1) or [f"line {at}"]
            entry, parts = _Entry(_accession(name), "".join(description)), []
        elif line and line[0] not in ";#`\x1a":
            if entry is None:
                raise InputError("text stands before the first > header", path, at)
            parts.append(_residues(line, path, at))
    if entry is None or not parts:
        raise InputError("the last header has no sequence: the file is cut short", path)
    entry.sequence = "".join(parts).rstrip("*")
    yield entry


def _sites_in(features: str) -> list[int]:
    return [int(position) for position, text in _MODIFIED.findall(features) if _is_ppant(text)]


def _from_flat_file(path: StrPath) -> Iterator[_Entry]:
    entry, features, at = None, "", 0
    in_modified_residue = False
    for at, line in enumerate(iter_lines(path), 1):
        tag, rest = line[:2], line[5:].rstrip()
        if tag == "ID":
            entry, features = _Entry(), ""
        elif entry is None:
            continue
        elif tag == "AC" and not entry.protein:
            entry.protein = rest.split(";")[0].strip()
        elif tag == "DE" and not entry.description:
            entry.description = re.sub(r"^.*?Full=|\s*\{.*|;$", "", rest)
        elif tag == "FT":
            if not rest.startswith(" "):  # an indented line continues the feature above
                in_modified_residue = rest.startswith("MOD_RES")
            if in_modified_residue:
                features += f"{rest} "
        elif tag == "  ":
            entry.sequence += _residues(line, path, at)
        elif tag == "//":
            entry.sites = _sites_in(features)
            yield entry
            entry = None
    if entry:
        raise InputError("the last entry does not end with //: the file is cut short", path, at)


def _from_xml(path: StrPath) -> Iterator[_Entry]:
    entries: list[_Entry] = []
    tags: list[str] = []
    parts: list[str] = []
    in_site = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal in_site
        tags.append(tag)
        parts.clear()
        if tag == "entry":
            entries.append(_Entry())
        elif tag == "feature":
            modified = attributes.get("type") == "modified residue"
            in_site = modified and _is_ppant(attributes.get("description", ""))
        elif tag == "location" and "sequence" in attributes:  # on another isoform
            in_site = False
        elif (
            in_site
            and entries
            and tags[-3:] == ["feature", "location", "position"]
            and "position" in attributes
        ):
            entries[-1].sites.append(int(attributes["position"]))

    def end(tag: str) -> None:
        tags.pop()
        if tag == "fullName" and entries:
            entries[-1].description = entries[-1].description or "".join(parts)
        elif tag == "accession" and tags[-1:] == ["entry"]:
            entries[-1].protein = entries[-1].protein or "".join(parts).strip()
        elif tag == "sequence" and tags[-1:] == ["entry"]:
            entries[-1].sequence = _residues("".join(parts), path, None)

    parse_xml(path, start, end, parts.append)
    return iter(entries)


def _from_gff(path: StrPath) -> Iterator[_Entry]:
    for at, line in enumerate(iter_lines(path), 1):
        cells = line.split("\t")
        if line.strip() and not line.startswith("#") and (len(cells) < 9 or not cells[3].isdecimal()):
            raise InputError("a GFF line needs nine fields, the fourth a position", path, at)
        if len(cells) >= 9:
            protein, _, feature, start, _, _, _, _, attributes = cells[:9]
            if feature == "Modified residue" and _is_ppant(attributes):
                yield _Entry(protein, sites=[int(start)])


def _from_table(grid: Grid, only_sites: bool) -> Iterator[_Entry]:
    names = {name.replace("_", "") for name in _ACCESSION}
    table = grid.table(lambda keys: not names.isdisjoint(keys), "a protein or Entry column (nor FASTA)")
    position = table.find("site", "position", "start")
    sequence, modified = table.find("sequence"), table.find("modified residue")
    if position is not None and (sequence is None or only_sites):
        yield from _from_site_list(table, position)
        return
    accession, title = table.require(*_ACCESSION), table.find("protein names", "description")
    for row, line in zip(table.rows, table.lines, strict=True):
        yield _Entry(
            row[accession],
            "" if title is None else row[title],
            "" if sequence is None else _residues(row[sequence], grid.path, line),
            [] if modified is None else _sites_in(row[modified]),
        )


def _from_site_list(table: Table, position: int) -> Iterator[_Entry]:
    """A table of all features is filtered by its notes; in a plain list they may say anything."""
    feature, remark = table.find("feature", "type"), table.find("note", "description")
    if remark is not None:
        marked = [_is_ppant(text) for text in table.text(remark)]
        if feature is not None or "start" in map(key, table.header):
            table = table.select(marked)
        elif other := [text for text in table.text(remark) if _OTHER_RESIDUE.search(text)]:
            warn(
                note(
                    "io.other_modifications",
                    f"{table.path}: {len(other)} rows name another modification and were left out: {other[0]!r}.",
                )
            )
            table = table.select([text not in other for text in table.text(remark)])
    if feature is not None:
        table = table.select([bool(re.search("(?i)mod|pant", text)) for text in table.text(feature)])
    if (isoform := table.find("isoform_id")) is not None:
        table = table.select([not text for text in table.text(isoform)])
    accession = table.require(*_ACCESSION)
    for row, cells in enumerate(table.rows):
        site = table.number(row, position, re.sub(r"(?i)^S(?:er)?[ -]?", "", cells[position]))
        if site < 1 or site % 1:
            raise table.error(f"a site is a residue's number, from 1, not {cells[position]!r}", row)
        yield _Entry(_accession(cells[accession]), sites=[int(site)])
