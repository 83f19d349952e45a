"""Read the PSM section of mzTab 1.0."""

import re
from urllib.parse import unquote

from ..._core.errors import InputError, StrPath
from .._text import iter_lines
from .match import Match, are_decoys, number
from .notation import modification, with_modifications

_RUN = re.compile(r"(ms_run\[\d+\])-location")
_Q_VALUE = re.compile(r"(?i)q-?_?value")
_PARAMETER = re.compile(r"\[[^\]]*\]")  # a site's probability or a neutral loss, with commas of its own
_MODIFICATION = re.compile(r"(?:(\d+|null)(?:\|\d+)*-)?(.*)")


def read_mztab(path: StrPath) -> list[Match]:
    runs, header, q_columns = {}, None, []
    matches: dict[tuple[str, str, str], Match] = {}
    for at, line in enumerate(iter_lines(path), 1):
        kind, *cells = (cell.strip() for cell in line.split("\t"))
        if kind == "MTD" and len(cells) > 1:
            if run := _RUN.fullmatch(cells[0]):
                runs[run[1]] = unquote(cells[1])
            elif cells[0].startswith("psm_search_engine_score") and _Q_VALUE.search(cells[1]):
                q_columns.append(cells[0].removeprefix("psm_"))
        elif kind == "PSH":
            header = cells
            q_columns += [name for name in cells if re.fullmatch(r"(?i)opt_global_(psm_)?q-?_?value", name)]
        elif kind == "PSM":
            if header is None or len(cells) < len(header):
                raise InputError("this PSM lacks its header or some cells; is the file cut short?", path, at)
            try:
                match = _match(dict(zip(header, cells, strict=False)), runs, q_columns)
            except (KeyError, ValueError) as error:
                raise InputError(f"this PSM cannot be read ({error})", path, at) from None
            # A peptide has a row for each of its proteins.
            first = matches.setdefault((match.run, match.spectrum, str(match.peptide)), match)
            first.is_decoy &= match.is_decoy
    return list(matches.values())


def _match(row: dict[str, str], runs: dict[str, str], q_columns: list[str]) -> Match:
    run, _, spectrum = row["spectra_ref"].split("|")[0].partition(":")
    found = []
    for text in _PARAMETER.sub("", row["modifications"]).split(","):
        position, name = _MODIFICATION.findall(text.strip())[0]
        if name not in ("", "null", "0"):
            found.append(modification(int(position) if position.isdecimal() else 0, name))
    is_marked = any(
        name.endswith("decoy_peptide") and cell.lower() in ("1", "true") for name, cell in row.items()
    )
    accepted = row.get("opt_global_accepted")
    return Match(
        spectrum,
        with_modifications(row["sequence"], found),
        runs.get(run, run),
        is_decoy=is_marked or are_decoys([row.get("accession", "")]),
        q_value=number(row.get(q_columns[0]) if q_columns else None),
        precursor_mz=number(row.get("exp_mass_to_charge")),
        accepted=None if accepted is None else accepted == "1",
        scores={name: number(cell) for name, cell in row.items() if name.startswith("search_engine_score")},
    )
