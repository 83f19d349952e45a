"""Peptide-spectrum matches as mzTab 1.0 (an identification summary)."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from .._core.masses import PROTON, formula_mass
from ._unimod import by_mass

_SOFTWARE = f"[MS, MS:1000799, custom unreleased software tool, msml {__version__}]"
_SCORES = ("[MS, MS:1001153, search engine specific score, ]", "[MS, MS:1002354, PSM-level q-value, ]")
_SAME_MASS = 0.0006  # Da; a mass that was typed with three decimals is still its entry's
Stacked = Mapping[str, tuple[float, float]]
_EXTRA = ("site", "site_probability", "known_site", "delta", "accepted")
_NEWER = ("thiol", "combined_score", "e_value", "site_q_value", "confident")  # msml 0.1 had none of these


def mztab_text(
    matches: pd.DataFrame,
    runs: Sequence[Path | None],
    sequences: Mapping[str, str],
    database: str,
    fixed: Sequence[float],
    variable: Sequence[float],
    formulas: Sequence[str] = (),
) -> str:
    """The file's text.

    ``matches`` has the columns of `PPantSearch.search`, and ``run_index`` (in ``runs``), ``reference`` (the
    spectrum's native id), ``retention_time`` and ``precursor_mz``. ``formulas`` are those of
    modifications that Unimod lacks: the format allows a mass only where neither is known.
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
        terms = list(dict.fromkeys(_term(mass, formulas) for mass in masses))
        terms = terms or [f"[MS, {none}, No {kind} modifications searched, ]"]
        meta |= {f"{kind}_mod[{number}]": term for number, term in enumerate(terms, 1)}
    meta |= {
        f"ms_run[{number}]-location": run.absolute().as_uri() if run else "null"
        for number, run in enumerate(runs, 1)
    }
    lines = [f"MTD\t{name}\t{value}" for name, value in meta.items()]
    stacked = _stacked(fixed, variable)
    rows = []
    for number, match in enumerate(matches.to_dict("records"), 1):
        row = _row(number, match, database, _modifications(match["modified_peptide"], stacked, formulas))
        rows += [row | place for place in _places(match, sequences)]
    if rows:
        lines += ["", "\t".join(["PSH", *rows[0]])]
        lines += ["\t".join(["PSM", *map(_cell, row.values())]) for row in rows]
    return "\n".join(lines) + "\n"


def _places(match: dict[str, Any], sequences: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """The cells that differ between the proteins of a peptide, which each have a row."""
    peptide = match["peptide"]
    for name in dict.fromkeys(
        [match["protein"], *filter(sequences.__contains__, match["proteins"].split(";"))]
    ):
        protein, start = f"-{sequences[name]}-", match["start"]
        if name != match["protein"]:  # it may have isoleucine for leucine
            start = protein.replace("I", "L").index(peptide.replace("I", "L"))
        end = start + len(peptide) - 1
        place = {"sequence": protein[start : end + 1], "accession": name, "pre": protein[start - 1]}
        place |= {"post": protein[end + 1], "start": start, "end": end}
        place["opt_global_site"] = match["site"] and match["site"] + start - match["start"]
        yield place if name == match["protein"] else place | {"opt_global_known_site": None}


def _row(number: int, match: dict[str, Any], database: str, modifications: str | None) -> dict[str, Any]:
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
        "modifications": modifications,
        "retention_time": match["retention_time"],
        "charge": match["charge"],
        "exp_mass_to_charge": match["precursor_mz"],
        "calc_mass_to_charge": (match["mh"] - PROTON) / match["charge"] + PROTON,
        "spectra_ref": f"ms_run[{match['run_index'] + 1}]:{match['reference']}",
        **dict.fromkeys(("pre", "post", "start", "end")),
    } | {f"opt_global_{name}": match[name] for name in (*_EXTRA, *_NEWER) if name in match}


def _modification(mass: float, formulas: Sequence[str]) -> tuple[str, str]:
    """The accession and the name of a mass shift, for the header and the rows alike."""
    if entry := by_mass(mass, _SAME_MASS):
        return f"UNIMOD:{entry.accession}", entry.name
    formula = next((f"+{each}" for each in formulas if abs(formula_mass(each) - mass) <= _SAME_MASS), None)
    return f"CHEMMOD:{formula or format(mass, '+.4f')}", "unknown modification"


def _term(mass: float, formulas: Sequence[str]) -> str:
    accession, name = _modification(mass, formulas)
    return f"[{accession.partition(':')[0]}, {accession}, {name}, ]"


def _stacked(fixed: Sequence[float], variable: Sequence[float]) -> Stacked:
    """A peptide shows a variable modification on top of a fixed one as their sum; the header lists the parts."""
    declared = {f"{mass:+.4f}" for mass in (*fixed, *variable)}
    sums = {f"{first + second:+.4f}": (first, second) for first in fixed for second in variable}
    return {shift: parts for shift, parts in sums.items() if shift not in declared}


def _modifications(peptide: str, stacked: Stacked, formulas: Sequence[str]) -> str | None:
    found = []
    for shift in re.finditer(r"\[([^]]+)\]", peptide):
        position = sum(map(str.isalpha, peptide[: shift.start()]))
        for mass in stacked.get(shift[1], [float(shift[1])]):
            accession, _ = _modification(mass, formulas)
            found.append(f"{position}-{accession}")
    return ",".join(found) or None


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "null"
    if isinstance(value, str):
        text = " ".join(value.split()) or "null"
        return f"'{text}" if len(text) > 1 and text[0] in "=+-@" else text  # it is often opened in Excel
    return f"{value:.10g}"
