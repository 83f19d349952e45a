"""The results of ``msml ppant search``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..._core.progress import progress
from ...io import mztab_text, spectrum_format
from ...ppant import (
    PPantSearch,
    find_cargo,
    modification_masses,
    site_table,
    validation_counts,
)
from .._analysis import Analysis, Section
from . import figures
from .hits import Hit, hit_table
from .methods import search_methods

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


def search_analysis(
    search: PPantSearch, hits: Sequence[Hit], found: pd.DataFrame, runs: list[Path], fasta: Path
) -> Analysis:
    """Tables and report from the matches ``found`` for the detected spectra ``hits``."""
    detected = hit_table(hits)
    origin = detected.iloc[found["spectrum"]].reset_index(drop=True)
    matches = pd.concat([origin, found.rename(columns={"spectrum": "hit"})], axis=1)
    order = ["confident", "accepted", "combined_score", "score"]
    matches = matches.sort_values(order, ascending=False, kind="stable", ignore_index=True)
    sites = site_table(matches)
    sites["description"] = sites["protein"].map(dict(search.proteins_[["protein", "description"]].to_numpy()))
    counts = {"all": validation_counts(matches, len(detected))}
    for name, column in (("by MS3", "by_ms3"), ("by SVM", "by_svm")):
        counts[name] = validation_counts(matches[matches[column]], detected[column].sum())
    count_table = pd.DataFrame(counts).rename_axis("spectra").reset_index()
    best = matches[matches["accepted"]].drop_duplicates(["protein", "site"])

    weights = found.attrs.get("weights", "shipped")
    sections = [_sites_section(search, sites), _counts_section(matches, count_table, weights)]
    for match in best.head(_DRAWN).to_dict("records"):
        sections.append(_match_section(search, hits[match["hit"]], match))
    if len(best) > _DRAWN:
        sections.append(
            Section("More sites", f"The best {_DRAWN} of {len(best)} are drawn; sites.tsv has all.")
        )
    headline = {"spectra searched": len(detected), "matches accepted": int(matches["accepted"].sum())}
    if search.ppant:
        headline["sites"] = len(best)
        headline["confident sites"] = len(sites[sites["confident"]].drop_duplicates(["protein", "site"]))
        headline["known sites"] = int(best["known_site"].sum())
    return Analysis(
        "PPant identification",
        headline,
        results={"counts": counts, "sites": sites, "site_source": search.site_source_, "weights": weights},
        sections=sections,
        tables={"matches.tsv": matches.drop(columns="hit"), "sites.tsv": sites, "counts.tsv": count_table},
        files={"matches.mztab": _mztab(search, matches, hits, runs, fasta)},
        methods=search_methods(search, fasta.name, weights),
        quantities={label: _KNOWN if label == "known sites" else "calls" for label in headline},
    )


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


def _match_section(search: PPantSearch, hit: Hit, match: dict[str, Any]) -> Section:
    title = f"{match['protein']}, serine {match['site']}" if search.ppant else match["protein"]
    text = (
        f"{match['run']}, {match['id']}: score {match['score']:.1f}, delta {match['delta']:.1f}, "
        f"charge {match['charge']}+."
    )
    return Section(
        title, text, [figures.match_spectrum(search, hit.spectrum, match, title)], featured=search.ppant
    )


def _mztab(
    search: PPantSearch, matches: pd.DataFrame, hits: Sequence[Hit], runs: list[Path], fasta: Path
) -> str:
    has_native_ids = {run: spectrum_format(run) != "mgf" for run in runs}
    run_indices, references = [], []
    for match in matches.itertuples():
        run = hits[match.hit].run
        run_indices.append(runs.index(run))
        references.append(match.id if has_native_ids[run] else f"index={match.spectrum}")
    located = matches.assign(run_index=run_indices, reference=references)
    sequences = dict(search.proteins_[["protein", "sequence"]].to_numpy())
    fixed, variable = modification_masses(search)
    return mztab_text(located, runs, sequences, fasta.name, fixed, variable)


def add_cargo(analysis: Analysis, hits: Sequence[Hit], found: pd.DataFrame, ppm: float) -> None:
    """List the possible cargo masses of the spectra that have no accepted match."""
    rest = hit_table(hits).drop(index=found["spectrum"][found["accepted"]])[["run", "spectrum", "id"]]
    lists = {hit: find_cargo(hits[hit].spectrum, ppm, top=3) for hit in progress(rest.index, "Cargo masses")}
    lists = {hit: masses for hit, masses in lists.items() if len(masses)}
    if not lists:
        analysis.sections.append(Section("Cargo masses", "None was found for a spectrum without a match."))
        return
    masses = pd.concat(lists).droplevel(1)
    table = rest.join(masses, how="inner").sort_values("explained", ascending=False, kind="stable")
    analysis.tables["cargo.tsv"] = table
    text = (
        "Masses on the thiol that would explain an unmatched spectrum. Search again with --cargo to test one."
    )
    analysis.sections.append(Section("Cargo masses", text, table=table))
