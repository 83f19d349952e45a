"""The results of ``msml ppant search``."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import StrPath
from ..._core.spectrum import Spectrum
from ...io._mztab import mztab_text
from ...ppant import PPantSearch, SearchResult
from ...ppant._chemistry.ions import PPANT, arm_formulas
from ...ppant._chemistry.peptides import default_modifications
from ...ppant._detect.tags import run_names
from .._analysis import Analysis, Section
from . import figures
from .groups import add_groups
from .methods import correction, search_methods

_KNOWN = ("calls", "known sites")  # the quantities of whatever counts or marks known sites
_DRAWN = 40  # sites
_SITE_COLUMNS = {
    "protein": "protein",
    "site": "serine",
    "confident": "confident",
    "known_site": "known site",
    "modified_peptide": "peptide",
    "thiol": "thiol",
    "mh": "[M+H]⁺",
    "n_ms3": "by MS3",
    "n_svm": "by SVM",
    "score": "score",
    "site_probability": "site probability",
    "site_q_value": "site q-value",
}


def search_analysis(result: SearchResult, runs: Sequence[StrPath] | Mapping[StrPath, str] | None) -> Analysis:
    search, matches, sites = result.search, result.matches, result.sites
    best = matches[matches["accepted"]].drop_duplicates(["protein", "site"])
    weights, database = matches.attrs.get("weights", "shipped"), search._proteins_file
    sections = [_sites_section(search, sites), _counts_section(matches, result.counts, weights)]
    if len(result.proteins):
        sections.insert(1, _proteins_section(result.proteins))
    for match in best.head(_DRAWN).to_dict("records"):
        sections.append(_match_section(search, result.spectra[match["hit"]], match))
    if len(best) > _DRAWN:
        sections.append(
            Section("More sites", f"The best {_DRAWN} of {len(best)} are drawn; sites.tsv has all.")
        )
    headline = {"spectra searched": len(result.spectra), "matches accepted": int(matches["accepted"].sum())}
    if search.ppant:
        headline["sites"] = len(best)
        headline["confident sites"] = len(sites[sites["confident"]].drop_duplicates(["protein", "site"]))
        headline["known sites"] = int(best["known_site"].sum())
    tables = {"matches.tsv": matches.drop(columns="hit"), "sites.tsv": sites, "counts.tsv": result.counts}
    tables["proteins.tsv"] = result.proteins
    if result.cargo is not None:
        sections.append(_cargo_section(result.cargo))
        tables |= {"cargo.tsv": result.cargo} if len(result.cargo) else {}
    counts = result.counts.set_index("spectra").to_dict()
    used = search._settings()._asdict() | {
        "fixed_modifications": default_modifications(search.fixed_modifications)
    }
    used |= {name: getattr(search, name) for name in ("thiol", "cargo", "trust_charge")}
    used |= {"preset": used.pop("name"), "variable_modifications": search.variable_modifications or {}}
    analysis = Analysis(
        "PPant identification",
        headline,
        results={"counts": counts, "sites": sites, "site_source": search.site_source_, "weights": weights},
        sections=sections,
        tables=tables,
        files={"matches.mztab": _mztab(result, runs, database)},
        methods=search_methods(search, database, weights) + correction(result),
        quantities={label: _KNOWN if label == "known sites" else "calls" for label in headline},
        command="ppant search",
        used_settings=used,
    )
    if isinstance(runs, Mapping):
        add_groups(analysis, _counts_by_run(result, runs))
    return analysis


def _counts_by_run(result: SearchResult, groups: Mapping[StrPath, str]) -> pd.DataFrame:
    files = np.array([str(Path(spectrum.run or "").absolute()) for spectrum in result.spectra], dtype=object)
    accepted, names, rows = result.matches.query("accepted"), run_names(list(map(str, groups))), []
    for run, group in groups.items():
        is_own = files == str(Path(run).absolute())
        own = accepted[is_own[accepted["hit"]].astype(bool)]
        row = {"run": names[str(run)], "group": group, "spectra searched": int(is_own.sum())}
        row |= {
            "matches accepted": len(own),
            "peptides": own["peptide"].nunique(),
            "proteins": own["protein"].nunique(),
        }
        if result.search.ppant:
            row["confident sites"] = len(own[own["confident"]].drop_duplicates(["protein", "site"]))
        rows.append(row)
    return pd.DataFrame(rows)


def _proteins_section(proteins: pd.DataFrame) -> Section:
    text = (
        "The proteins of the accepted matches. A protein is only as sure as its sites; one without a unique peptide "
        "may be any of those that it shares its peptides with."
    )
    shown = proteins.drop(columns=["n_confident", "e_value"])
    shown.columns = shown.columns.str.removeprefix("n_").str.replace("_", " ")
    return Section("Proteins", text, table=shown, quantities=_KNOWN)


def _sites_section(search: PPantSearch, sites: pd.DataFrame) -> Section:
    known = "the annotation" if search.site_source_ == "annotation" else "the carrier-protein sequence motif"
    text = (
        f"Peptides accepted at a false-discovery rate of {search.fdr:.1%} among spectra, with the number of "
        "spectra that each detector found. Sites are wrong more often than spectra: believe those marked "
        "confident, which pass that rate among sites too, and whose serine is at least 95% probable among the "
        "peptide's. A q-value cannot fall below one over the number that pass, so a few matches are judged by "
        f"their e-values instead. Known sites come from {known} and play no part in any of this."
    )
    shown = (
        sites[list(_SITE_COLUMNS)].assign(mh=sites["mh"].map("{:.4f}".format)).rename(columns=_SITE_COLUMNS)
    )
    return Section("Sites", text if len(sites) else "No match was accepted.", table=shown, quantities=_KNOWN)


def _counts_section(matches: pd.DataFrame, counts: pd.DataFrame, weights: str) -> Section:
    source = (
        "learned from this search, with cross-validation" if weights == "learned" else "shipped with msml"
    )
    text = (
        f"Matches are ranked by their backbone and their ejection ions together, with weights {source}. "
        "The table counts the spectra that pass the filters of Meier et al., and those that pass the q-value. "
        "By its construction, the p-value of the delta score passes at most about "
        "half of the spectra, however good they are."
    )
    plots = [figures.match_scores(matches)] if len(matches) else []
    return Section("From detection to sites", text, plots, counts, quantities=(*_KNOWN, "MS3"))


def _match_section(search: PPantSearch, spectrum: Spectrum, match: dict[str, Any]) -> Section:
    title = f"{match['protein']}, serine {match['site']}" if search.ppant else match["protein"]
    text = (
        f"{match['run']}, {match['id']}: score {match['score']:.1f}, delta {match['delta']:.1f}, "
        f"charge {match['charge']}+."
    )
    return Section(
        title, text, [figures.match_spectrum(search, spectrum, match, title)], featured=search.ppant
    )


def _mztab(result: SearchResult, runs: Iterable[StrPath] | None, database: str) -> str:
    search, matches = result.search, result.matches
    spectra = [result.spectra[hit] for hit in matches["hit"]]
    files = [Path(spectrum.run).absolute() if spectrum.run else None for spectrum in spectra]
    listed = list(dict.fromkeys([*(Path(run).absolute() for run in runs or ()), *files]))
    references = [
        spectrum.id
        if spectrum.run and spectrum.index is None
        else f"index={position if spectrum.index is None else spectrum.index}"
        for spectrum, position in zip(spectra, matches["spectrum"], strict=True)
    ]
    return mztab_text(
        matches.assign(run_index=list(map(listed.index, files)), reference=references),
        listed,
        dict(search.proteins_[["protein", "sequence"]].to_numpy()),
        database,
        fixed=list(default_modifications(search.fixed_modifications).values()),
        variable=[
            *(PPANT + shift for shift in search._shifts()),
            *(search.variable_modifications or {}).values(),
        ],
        formulas=arm_formulas(),
    )


def _cargo_section(cargo: pd.DataFrame) -> Section:
    if cargo.empty:
        return Section("Cargo masses", "None was found for a spectrum without a match.")
    text = (
        "Masses on the thiol that would explain an unmatched spectrum. Search again with --cargo to test one."
    )
    return Section("Cargo masses", text, table=cargo)
