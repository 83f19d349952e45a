"""The results of ``msml ppant search``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core.plotting import COLORS, new_figure
from ..._core.progress import progress
from ..._core.spectrum import Spectrum
from ...io._mztab import mztab_text
from ...io._spectra import spectrum_format
from ...ppant import PPantMatchDisplay, PPantSearch, find_cargo, site_table, validation_counts
from ...ppant._chemistry.ions import PPANT, thiol_shifts
from ...ppant._chemistry.peptides import ALKYLATED_CYSTEINE
from ...ppant._detect.ms3 import MIN_IONS
from .._analysis import Analysis, Section

_DRAWN = 40
_SITE_COLUMNS = {
    "protein": "protein",
    "site": "serine",
    "modified_peptide": "peptide",
    "mh": "[M+H]⁺",
    "n_ms3": "by MS3",
    "n_svm": "by SVM",
    "score": "score",
    "site_probability": "site probability",
    "known_site": "known site",
    "confident": "confident",
}


def hit_table(hits: Sequence[tuple[Path, Spectrum]]) -> pd.DataFrame:
    """Where each detected spectrum came from, and what detected it."""
    columns = ["run", "spectrum", "id", "scan", "retention_time", "precursor_mz", "by_svm", "by_ms3"]
    runs = {run for run, _ in hits}
    namesakes = len({run.name for run in runs}) < len(runs)
    rows = [
        (str(run) if namesakes else run.name, int(s.metadata["MSML_SPECTRUM"]), s.id, s.scan,
         s.retention_time, s.precursor_mz, s.metadata["MSML_BY_SVM"] == "True",
         int(s.metadata.get("MSML_MS3_IONS", 0)) >= MIN_IONS)
        for run, s in hits
    ]  # fmt: skip
    return pd.DataFrame(rows, columns=columns).astype({"scan": "Int64", "by_svm": bool, "by_ms3": bool})


def search_analysis(
    search: PPantSearch,
    hits: Sequence[tuple[Path, Spectrum]],
    found: pd.DataFrame,
    runs: list[Path],
    fasta: Path,
) -> Analysis:
    """Tables and report from the matches ``found`` for the detected spectra ``hits``."""
    detected = hit_table(hits)
    origin = detected.iloc[found["spectrum"]].reset_index(drop=True)
    matches = pd.concat([origin, found.rename(columns={"spectrum": "hit"})], axis=1)
    matches = matches.sort_values(["accepted", "score"], ascending=False, kind="stable", ignore_index=True)
    sites = site_table(matches)
    sites["description"] = sites["protein"].map(dict(search.proteins_[["protein", "description"]].to_numpy()))
    counts = {"all": validation_counts(matches, len(detected))}
    for name, column in (("by MS3", "by_ms3"), ("by SVM", "by_svm")):
        counts[name] = validation_counts(matches[matches[column]], detected[column].sum())
    count_table = pd.DataFrame(counts).rename_axis("spectra").reset_index()
    best = matches[matches["accepted"]].drop_duplicates(["protein", "site"])

    known = "the annotation" if search.site_source_ == "annotation" else "the carrier-protein sequence motif"
    sites_text = (
        f"Peptides accepted at a false-discovery rate of {search.fdr:.1%} among spectra, with the number of "
        "spectra that each detector found. Sites are wrong more often than spectra: believe those marked "
        "confident, whose score chance seldom gives and whose serine is at least 95% probable among the "
        f"peptide's. Known sites come from {known} and play no part in either."
    )
    counts_text = (
        "The paper's filters beside the q-value. By its construction the delta score's p-value passes at most "
        "about half of the spectra, however good they are."
    )
    shown = sites.assign(mh=sites["mh"].map("{:.4f}".format))[list(_SITE_COLUMNS)].rename(
        columns=_SITE_COLUMNS
    )
    sections = [
        Section("Sites", sites_text if len(sites) else "No match was accepted.", table=shown),
        Section(
            "From detection to sites", counts_text, [_scores(matches)] if len(matches) else [], count_table
        ),
    ]
    for match in best.head(_DRAWN).to_dict("records"):
        figure = new_figure(height=5.6)
        PPantMatchDisplay.from_estimator(search, hits[match["hit"]][1], match, figure.subplots(2))
        text = f"{match['run']}; score {match['score']:.1f}, delta {match['delta']:.1f}, charge {match['charge']}+."
        title = match["protein"] + (f", serine {match['site']}" if search.ppant else "")
        sections.append(Section(title, text, [figure]))
    if len(best) > _DRAWN:
        sections.append(
            Section("More sites", f"The best {_DRAWN} of {len(best)} are drawn; sites.tsv has all.")
        )
    headline = {"spectra searched": len(detected), "matches accepted": int(matches["accepted"].sum())}
    if search.ppant:
        headline |= {
            "sites": len(best),
            "confident sites": len(sites[sites["confident"]].drop_duplicates(["protein", "site"])),
            "known sites": int(best["known_site"].sum()),
        }
    return Analysis(
        "PPant identification",
        headline,
        results={"counts": counts, "sites": sites, "site_source": search.site_source_},
        sections=sections,
        tables={"matches.tsv": matches.drop(columns="hit"), "sites.tsv": sites, "counts.tsv": count_table},
        files={
            "matches.mztab": _mztab(search, matches, [hits[hit][0] for hit in matches["hit"]], runs, fasta)
        },
    )


def _mztab(
    search: PPantSearch, matches: pd.DataFrame, owners: list[Path], runs: list[Path], fasta: Path
) -> str:
    native = {run: spectrum_format(run) != "mgf" for run in runs}
    rows = zip(owners, matches["id"], matches["spectrum"], strict=True)
    located = matches.assign(
        run_index=[runs.index(run) for run in owners],
        reference=[name if native[run] else f"index={position}" for run, name, position in rows],
    )
    fixed = ALKYLATED_CYSTEINE if search.fixed_modifications is None else search.fixed_modifications
    arms = [PPANT + shift for shift in thiol_shifts(search.thiol, search.cargo) if search.ppant]
    variable = [*arms, *(search.variable_modifications or {}).values()]
    sequences = dict(search.proteins_[["protein", "sequence"]].to_numpy())
    return mztab_text(located, runs, sequences, fasta.name, list(fixed.values()), variable)


def _scores(matches: pd.DataFrame) -> Any:
    figure = new_figure(height=2.8)
    ax: Any = figure.subplots()
    won = matches["score"] > matches["decoy_score"]
    parts = {
        "accepted": matches["score"][matches["accepted"]],
        "not accepted": matches["score"][won & ~matches["accepted"]],
        "a decoy is best": matches["decoy_score"][~won],
    }
    bins = np.histogram_bin_edges(np.concatenate(list(parts.values())), 40)
    ax.hist(
        list(parts.values()), bins, stacked=True, label=list(parts), color=[COLORS[0], COLORS[7], COLORS[1]]
    )
    ax.set(xlabel="Score of the best match", ylabel="Spectra")
    ax.yaxis.get_major_locator().set_params(integer=True)
    ax.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def add_cargo(
    analysis: Analysis, hits: Sequence[tuple[Path, Spectrum]], found: pd.DataFrame, ppm: float
) -> None:
    """List the possible cargo masses of the spectra that have no accepted match."""
    rest = hit_table(hits).drop(index=found["spectrum"][found["accepted"]])[["run", "spectrum", "id"]]
    lists = {hit: find_cargo(hits[hit][1], ppm, top=3) for hit in progress(rest.index, "Cargo masses")}
    if not any(map(len, lists.values())):
        analysis.sections.append(Section("Cargo masses", "None was found for a spectrum without a match."))
        return
    masses = pd.concat({hit: table for hit, table in lists.items() if len(table)}).droplevel(1)
    table = rest.join(masses, how="inner").sort_values("explained", ascending=False, kind="stable")
    analysis.tables["cargo.tsv"] = table
    text = (
        "Masses on the thiol that would explain an unmatched spectrum. Search again with --cargo to test one."
    )
    analysis.sections.append(Section("Cargo masses", text, table=table))
