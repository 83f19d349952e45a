"""The names that people give to the columns of an uptake table."""

import re
from itertools import product

from .._tables import HINT, Roles, Table, key
from .common import LEADING_COLUMNS, header_unit

ROLES = Roles(
    (*LEADING_COLUMNS, "fraction", "sd", "n", "charge", "retention time", "modification", "fd uptake")
)


def _ends(*words: str) -> tuple[str, ...]:
    """The names of a peptide's first or last residue, such as "start" or "peptide start position"."""
    before = ("", "peptide", "pep", "residue", "seq")
    after = ("", "residue", "res", "position", "pos", "aa", "#", "residue number")
    return tuple(" ".join(filter(None, parts)) for parts in product(before, words, after))


START = (*_ends("start", "first"), "from", "begin", "s")
END = (*_ends("end", "last"), "to", "stop", "e")
RANGE = (
    *("residues", "residue range", "residue numbers", "range", "peptide range", "position", "start-end"),
    *("positions", "peptide position", "peptide residues", "amino acids", "aa range", "region", "segment"),
)
SEQUENCE = (
    *("sequence", "peptide sequence", "seq", "pep sequence", "pep seq", "amino acid sequence", "peptide"),
    *("aa sequence", "peptide seq"),
)
PROTEIN = ("protein", "protein name", "chain")
STATE = (
    *("state", "protein state", "condition", "variant", "mutant", "sample", "hx sample"),
    *("state name", "sample name", "experimental condition"),
)
REPLICATE = ("replicate", "rep", "run", "replicate cnt", "replicate number", "replicate #", "repeat")
COUNT = ("n", "replicates", "n replicates", "#rep", "number of replicates")
CHARGE = ("charge", "z", "pep charge", "charge state", "cs")
RETENTION = ("retention time", "rt", "rt min", "rt s", "retention time min", "retention time s")
PH = ("ph", "ph read", "ph reading")
TEMPERATURE = ("temperature", "temperature c", "temperature k", "temp", "temp c")
TIME_UNIT = ("time unit", "exposure unit")
_DESCRIBING = (
    *(START, END, RANGE, SEQUENCE, ("modification",), ("peptide",), CHARGE, RETENTION),
    *(PROTEIN, STATE, REPLICATE, COUNT, TIME_UNIT),
)

START_KEYS, _END_KEYS, _RANGE_KEYS, _SEQUENCE_KEYS = (
    frozenset(map(key, names)) for names in (START, END, RANGE, SEQUENCE)
)

_PROCESS = r"(deut|deuteration|deuterium|labell?ing|exchange|exposure|incubation|reaction|hdx|hx|d2o)"
_TIME = re.compile(rf"{_PROCESS}{{0,2}}(time(point)?s?|exposure|duration|t)")
_DEUTERIUM = r"(d|deut|deuterium)"
_MEAN = r"(mean|average|avg)"
_USUAL = rf"({_MEAN}|rel|relative)?({_DEUTERIUM}|deuteration|exchange|{_DEUTERIUM}?(uptake|incorporation))"
QUANTITY = (
    rf"{_MEAN}?(rel|relative|abs|absolute)?#?"
    rf"({_USUAL}|({_DEUTERIUM}|deuteration)(level|content|incorporated)|deuterons|hdx|mass(shift|increase)){_MEAN}?"
)
SHARE = r"(fraction(al)?|frac)"
PERCENT = r"(%|percent(age)?|pct)"
_DALTONS = r"(da|daltons?|amu|d|#d)?"
# In order of preference: the unit, and how a column's name shows it.
_UPTAKES = (
    ("Da", rf"#?{_USUAL}{_DALTONS}"),
    ("percent", rf"{_MEAN}?{PERCENT}{QUANTITY}|(rel|relative)?{SHARE}?{QUANTITY}{PERCENT}d?|(rfu)?{PERCENT}"),
    ("fraction", rf"(rel|relative)?{SHARE}({QUANTITY})?|{QUANTITY}{SHARE}|rfu|ddmax"),
    ("Da", rf"{QUANTITY}{_DALTONS}"),
)


def is_header(keys: list[str]) -> bool:
    """Whether a row names the peptides' positions."""
    has_ends = not (START_KEYS.isdisjoint(keys) or _END_KEYS.isdisjoint(keys))
    sequences = _SEQUENCE_KEYS.intersection(keys)
    has_range = not _RANGE_KEYS.isdisjoint(keys) or sequences > {"peptide"}  # as in "Peptide: 12-25"
    return has_ends or (has_range and bool(sequences))


def names_sequence(keys: list[str]) -> bool:
    return len(keys) > 1 and not _SEQUENCE_KEYS.isdisjoint(keys)


def peptide_column(header: list[str]) -> int:
    """A column that every row of data fills: the start, or else the range or the sequence."""
    keys = [key(name) for name in header]
    for wanted in (START_KEYS, _RANGE_KEYS, _SEQUENCE_KEYS):
        if not wanted.isdisjoint(keys):
            return next(column for column, name in enumerate(keys) if name in wanted)
    return 0


def describing_columns(table: Table) -> list[int]:
    """The columns that say of which peptide and sample a row is."""
    found = {table.find(*names) for names in _DESCRIBING} | {time_column(table)}
    return sorted(column for column in found if column is not None)


def time_column(table: Table) -> int | None:
    found = []
    for column, name in enumerate(table.header):
        bare = key(name).removesuffix(key(table.unit(column) or header_unit(name) or ""))
        if _TIME.fullmatch(bare.removesuffix("in")):
            found.append(column)
    found = table.prefer_chosen(found)
    if len(found) > 1:
        raise table.error(f"several columns give a time ({table.names(found)}). {HINT}")
    return found[0] if found else None


def uptake_columns(table: Table) -> tuple[list[int], str]:
    """The columns that are named like the uptake, in the best unit that any has."""
    for header in (table.only_chosen().header, table.header):
        for unit, pattern in _UPTAKES:
            if found := [column for column, name in enumerate(header) if re.fullmatch(pattern, key(name))]:
                return found, unit
    return [], ""
