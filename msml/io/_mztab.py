"""Peptide-spectrum matches as mzTab 1.0 (an identification summary)."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from .._core.masses import PROTON

_SOFTWARE = f"[MS, MS:1000799, custom unreleased software tool, msml {__version__}]"
_SCORES = ("[MS, MS:1001153, search engine specific score, ]", "[MS, MS:1002354, PSM-level q-value, ]")
_UNIMOD = {
    "+57.0215": ("UNIMOD:4", "Carbamidomethyl"),
    "+15.9949": ("UNIMOD:35", "Oxidation"),
    "+42.0106": ("UNIMOD:1", "Acetyl"),
    "+79.9663": ("UNIMOD:21", "Phospho"),
    "+340.0858": ("UNIMOD:49", "Phosphopantetheine"),
}
Stacked = Mapping[str, tuple[float, float]]
_EXTRA = ("site", "site_probability", "known_site", "delta", "accepted")
_NEWER = ("thiol", "combined_score", "e_value", "site_q_value", "confident")  # msml 0.1 had none of these


def mztab_text(
    matches: pd.DataFrame,
    runs: Sequence[Path],
    sequences: Mapping[str, str],
    database: str,
    fixed: Sequence[float],
    variable: Sequence[float],
) -> str:
    """The file's text.

    ``matches`` has the columns of `PPantSearch.search`, and ``run_index`` (in ``runs``), ``reference`` (the
    spectrum's native id), ``retention_time`` and ``precursor_mz``.
    """
    meta = {
        "mzTab-version": "1.0.0",
        "mzTab-mode": "Summary",
        "mzTab-type": "Identification",
        "description": "Phosphopantetheine peptides: the best target of each spectrum, not filtered",
        "software[1]": _SOFTWARE,
    }
    meta |= {f"psm_search_engine_score[{number}]": score for number, score in enumerate(_SCORES, 1)}
    for kind, masses, none in (("fixed", fixed, "MS:1002453"), ("variable", variable, "MS:1002454")):
        terms = list(dict.fromkeys(map(_term, masses)))
        terms = terms or [f"[MS, {none}, No {kind} modifications searched, ]"]
        meta |= {f"{kind}_mod[{number}]": term for number, term in enumerate(terms, 1)}
    meta |= {f"ms_run[{number}]-location": run.absolute().as_uri() for number, run in enumerate(runs, 1)}
    lines = [f"MTD\t{name}\t{value}" for name, value in meta.items()]
    stacked = _stacked(fixed, variable)
    records = enumerate(matches.to_dict("records"), 1)
    rows = [_row(number, match, sequences, database, stacked) for number, match in records]
    if rows:
        lines += ["", "\t".join(["PSH", *rows[0]])]
        lines += ["\t".join(["PSM", *map(_cell, row.values())]) for row in rows]
    return "\n".join(lines) + "\n"


def _row(
    number: int, match: dict[str, Any], sequences: Mapping[str, str], database: str, stacked: Stacked
) -> dict[str, Any]:
    start, end = match["start"], match["start"] + len(match["peptide"]) - 1
    protein = f"-{sequences[match['protein']]}-"
    return {
        "sequence": match["peptide"],
        "PSM_ID": number,
        "accession": match["protein"],
        "unique": match["proteins"] == match["protein"],
        "database": database,
        "database_version": None,
        "search_engine": _SOFTWARE,
        "search_engine_score[1]": match["score"],
        "search_engine_score[2]": match["q_value"],
        "modifications": _modifications(match["modified_peptide"], stacked),
        "retention_time": match["retention_time"],
        "charge": match["charge"],
        "exp_mass_to_charge": match["precursor_mz"],
        "calc_mass_to_charge": (match["mh"] - PROTON) / match["charge"] + PROTON,
        "spectra_ref": f"ms_run[{match['run_index'] + 1}]:{match['reference']}",
        "pre": protein[start - 1 : start],
        "post": protein[end + 1 : end + 2],
        "start": start,
        "end": end,
    } | {f"opt_global_{name}": match[name] for name in (*_EXTRA, *_NEWER) if name in match}


def _modification(mass: float) -> tuple[str, str]:
    """The accession and the name of a mass shift, for the header and the rows alike."""
    shift = f"{mass:+.4f}"
    return _UNIMOD.get(shift, (f"CHEMMOD:{shift}", "unknown modification"))


def _term(mass: float) -> str:
    accession, name = _modification(mass)
    return f"[{accession.partition(':')[0]}, {accession}, {name}, ]"


def _stacked(fixed: Sequence[float], variable: Sequence[float]) -> Stacked:
    """A peptide shows a variable modification on top of a fixed one as their sum; the header lists the parts."""
    declared = {f"{mass:+.4f}" for mass in (*fixed, *variable)}
    sums = {f"{first + second:+.4f}": (first, second) for first in fixed for second in variable}
    return {shift: parts for shift, parts in sums.items() if shift not in declared}


def _modifications(peptide: str, stacked: Stacked) -> str | None:
    found = []
    for shift in re.finditer(r"\[([^]]+)\]", peptide):
        position = sum(map(str.isalpha, peptide[: shift.start()]))
        for mass in stacked.get(shift[1], [float(shift[1])]):
            accession, _ = _modification(mass)
            found.append(f"{position}-{accession}")
    return ",".join(found) or None


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "null"
    if isinstance(value, str):
        text = " ".join(value.split()) or "null"
        return f"'{text}" if len(text) > 1 and text[0] in "=+-@" else text  # it is often opened in Excel
    return f"{value:.10g}"
