"""The results of ``msml ppant detect``."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ..._core.errors import InputError
from ..._core.flags import warn
from ..._core.plotting import COLORS, new_figure
from ..._core.spectrum import Spectrum
from ...io._mgf import iter_mgf, mgf_record
from ...ppant._detect.ms3 import MIN_IONS
from ...ppant._detect.run import ranked
from ...ppant._plots.spectrum import PPantSpectrumDisplay
from .._analysis import Analysis, Section
from .._folder import read_summary
from .ranked_rows import RankedRows, drain, spill

_DRAWN, _LISTED = 4, 25
_BINS = np.linspace(-8, 8, 129)
_DIGITS = {"score": 4, "probability": 5, "retention_time": 3, "precursor_mz": 5, "explained": 4}
_SHOWN = ["called", "score", "ms3_ions", "id", "precursor_mz", "charge", "thiol", "n_ions", "explained"]
_CHANCE = "expected by chance"


def detection_analysis(
    run: Path,
    blocks: Iterable[tuple[list[Spectrum], pd.DataFrame]],
    model: Pipeline,
    detector: str,
    shipped: bool,
) -> Analysis:
    """Gather one run's blocks, keeping in memory only the best rows."""
    rows, hits = RankedRows(), spill()
    counts: Counter[str] = Counter()
    notes: Counter[str] = Counter()
    histogram, best = np.zeros(_BINS.size - 1), pd.DataFrame()
    for spectra, table in blocks:
        table["id"] = [" ".join(name.split()) for name in table["id"]]  # a row must be one line
        table = table.round(_DIGITS).assign(by_svm=table["score"] > 0, record=spectra)
        table.insert(4, "run", " ".join(run.name.split()))
        hits.writelines(mgf_record(_tagged(row)) for row in table[table["called"]].to_dict("records"))
        table = ranked(table)
        rows.add(table.drop(columns=["record", "by_svm"]))
        best = ranked(pd.concat([best, table.head(_LISTED)]) if len(best) else table).head(_LISTED)
        histogram += np.histogram(table["score"].dropna().clip(_BINS[0], _BINS[-1]), _BINS)[0]
        notes.update(table["note"][table["note"] != ""])
        counts.update(ms2=len(table), called=int(table["called"].sum()), by_svm=int(table["by_svm"].sum()))
        counts.update(
            ms3_tested=int(table["ms3_ions"].count()), by_ms3=int((table["ms3_ions"] >= MIN_IONS).sum())
        )
    if not counts["ms2"]:
        raise InputError("it holds no MS2 spectra", run)
    if notes:
        warn(
            "Not scored: " + ", ".join(f"{count} spectra with {note}" for note, count in notes.items()) + "."
        )
    if detector == "ms3" and not counts["ms3_tested"]:
        warn("The run has no MS3 scan of the pantetheine ion, so the MS3 rule can call nothing.")
    headline: dict[str, float] = {"MS2 spectra": counts["ms2"], "called PPant": counts["called"]}
    if detector in ("svm", "both"):
        headline[_CHANCE] = round(model[1].target_fpr * (counts["ms2"] - notes.total()), 1)
    if counts["ms3_tested"]:
        headline["confirmed by MS3"] = counts["by_ms3"]
    headline |= {"not scored": notes.total()} if notes else {}
    origin = " The shipped model learned from real negatives and simulated positives." * shipped
    text = (
        "A spectrum whose score is above 0 passes the cut-off, which was set so that "
        f"{model[1].target_fpr:.2%} of ordinary spectra pass too. Calls that do not outnumber those expected by "
        f"chance are no evidence of PPant: confirm them by MS3 or with msml ppant search.{origin}"
    )
    listed = best[_SHOWN].assign(precursor_mz=best["precursor_mz"].map("{:.3f}".format, na_action="ignore"))
    return Analysis(
        f"PPant detection: {run.name}",
        headline,
        results=dict(counts) | {"not_scored": dict(notes)},
        sections=[
            Section("Scores", text, [_histogram(histogram)]),
            Section("Best spectra", "detections.csv ranks every spectrum.", table=listed),
            _drawn(
                model, [_tagged(row) for row in best.dropna(subset="score").head(_DRAWN).to_dict("records")]
            ),
        ],
        files={"detections.csv": rows.lines(), "hits.mgf": drain(hits)},
    )


def _tagged(row: Mapping[str, Any]) -> Spectrum:
    """A row's spectrum, with what a later search needs to know of its detection."""
    spectrum = row["record"]
    tags = {f"MSML_{name.upper()}": row[name] for name in ("spectrum", "score", "by_svm", "ms3_ions")}
    return replace(spectrum, metadata={name: str(value) for name, value in tags.items() if pd.notna(value)})


def iter_hits(folders: Mapping[Path, Path]) -> Iterator[tuple[Path, Spectrum]]:
    """The called spectra of finished runs."""
    return ((run, spectrum) for run, folder in folders.items() for spectrum in iter_mgf(folder / "hits.mgf"))


def _score(spectrum: Spectrum) -> float:
    return float(spectrum.metadata.get("MSML_SCORE", "-inf"))


def combined_analysis(folders: Mapping[Path, Path], model: Pipeline) -> Analysis:
    """One ranked table over all runs, and their best hits."""
    rows, totals = RankedRows(), Counter[str]()
    for folder in folders.values():
        rows.add_file(folder / "detections.csv")
        totals.update((read_summary(folder) or {})["headline"])
    named = (replace(spectrum, id=f"{run.name}: {spectrum.id}") for run, spectrum in iter_hits(folders))
    sections = [_drawn(model, heapq.nlargest(_DRAWN, named, key=_score))] if totals["called PPant"] else []
    return Analysis(
        "PPant detection", dict(totals), sections=sections, files={"detections.csv": rows.lines()}
    )


def _panel() -> tuple[Any, Any]:
    """A figure with fixed margins, which is drawn twice as fast as one that finds its own."""
    figure = new_figure(height=2.9)
    figure.set_layout_engine("none")
    return figure, figure.add_axes((0.09, 0.16, 0.76, 0.74))


def _histogram(counts: np.ndarray) -> Any:
    figure, ax = _panel()
    # Heights are logarithms, labelled as counts: matplotlib's own log axis loads its slow maths typesetter.
    height, passes = np.log10(counts.clip(0.5)), _BINS[:-1] >= 0
    for part, color in ((~passes, COLORS[0]), (passes, COLORS[1])):
        ax.stairs(np.where(part, height, -1), _BINS, baseline=-1, fill=True, color=color)
    ax.axvline(0, color="0.3", ls="--", lw=1)
    top = max(height.max(), 1)
    ax.set_yticks(range(int(top) + 1), [f"{10**decade:,}" for decade in range(int(top) + 1)])
    ax.set(xlabel="Score (0 is the cut-off)", ylabel="Spectra", ylim=(-0.29, top + 0.2))
    return figure


def _drawn(model: Pipeline, spectra: list[Spectrum]) -> Section:
    figures = []
    for spectrum in spectra:
        figure, ax = _panel()
        figures.append(figure)
        PPantSpectrumDisplay.from_estimator(model, spectrum, ax)
        verdict = "" if _score(spectrum) > 0 else ", below the cut-off"
        ax.set_title(f"score {_score(spectrum):.2f}{verdict}", loc="right", fontsize=10)
    text = (
        "In a PPant peptide's spectrum the marked ions dominate. One strong pair among many unexplained peaks is "
        "more likely a b ion and its y ion. M−Pant is the phosphopeptide, apo the peptide without the arm."
    )
    return Section("The best spectra, annotated", text, figures)
