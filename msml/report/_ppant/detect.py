"""The results of ``msml ppant detect``."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ..._core.errors import InputError
from ..._core.numbers import exact
from ..._core.spectrum import Spectrum
from ...io import mgf_record
from ...ppant import Choice, DetectionCounts, best_first, iter_detections
from .._analysis import Analysis, Section
from .._folder import read_summary
from . import figures
from .hits import HITS_FILE, iter_hits, tagged, tagged_score
from .methods import detection_methods
from .ranked_rows import RankedRows, drain, spill

_DRAWN, _LISTED = 4, 200  # of the best spectra
_BINS = np.linspace(-8, 8, 129)  # of the scores
_DIGITS = {"score": 4, "probability": 5, "retention_time": 3, "precursor_mz": 5, "explained": 4}
_SHOWN = ["called", "score", "ms3_ions", "id", "precursor_mz", "charge", "thiol", "n_ions", "explained"]
_QUANTITIES: dict[str, str | tuple[str, ...]] = {
    "called PPant": "calls",
    "expected by chance": "cut-off",
    "confirmed by MS3": "MS3",
}


def detection_analysis(
    run: Path, spectra: Iterable[Spectrum], model: Pipeline, detector: str, is_shipped: bool
) -> Analysis:
    """Detect in one run's spectra, keeping in memory only the best rows."""
    rows, hits, counts = RankedRows(), spill(), DetectionCounts()
    histogram = np.zeros(_BINS.size - 1)
    best = pd.DataFrame()
    for block, table in iter_detections(spectra, model, detector):
        counts.add(table)
        table = table.round(_DIGITS).assign(by_svm=table["score"] > 0, record=block)
        table["id"] = list(map(_one_line, table["id"].tolist()))  # RankedRows takes a line for a row
        table.insert(table.columns.get_loc("spectrum"), "run", _one_line(run.name))
        hits.writelines(map(mgf_record, _tagged_spectra(table[table["called"]])))
        table = best_first(table)
        rows.add(table.drop(columns=["record", "by_svm"]))
        histogram += np.histogram(table["score"].dropna().clip(_BINS[0], _BINS[-1]), _BINS)[0]
        contenders = pd.concat([best, table.head(_LISTED)]) if len(best) else table
        best = best_first(contenders).head(_LISTED)
    if not counts.ms2:
        raise InputError("it holds no MS2 spectra", run)

    classifier = model[1]
    flags = counts.flags(detector)
    headline: dict[str, float] = {"MS2 spectra": counts.ms2, "called PPant": counts.called}
    if detector in ("svm", "both"):
        n_scored = counts.ms2 - counts.not_scored.total()
        headline["expected by chance"] = round(classifier.target_fpr * n_scored, 1)
        flags += [flag.within("The model") for flag in classifier.flags_]
    if counts.ms3_tested:
        headline["confirmed by MS3"] = counts.by_ms3
    if counts.not_scored:
        headline["not scored"] = counts.not_scored.total()
    text = (
        "A spectrum whose score is above 0 passes the cut-off, which was set so that "
        f"{classifier.target_fpr:.2%} of ordinary spectra pass too. Calls that do not outnumber those expected by "
        "chance are no evidence of PPant: confirm them by MS3 or with msml ppant search."
    )
    if is_shipped:
        text += " The shipped model learned from real negatives and simulated positives."
    listed = best[_SHOWN].assign(precursor_mz=best["precursor_mz"].map("{:.3f}".format, na_action="ignore"))
    return Analysis(
        f"PPant detection: {run.name}",
        headline,
        results=vars(counts),
        sections=[
            Section("Scores", text, [figures.detection_scores(histogram, _BINS)], quantities=("cut-off",)),
            Section(
                "Best spectra",
                "detections.csv ranks every spectrum.",
                table=listed,
                quantities=("calls", "MS3", "thiol"),
            ),
            *([_forms(counts.by_thiol)] if counts.called else []),
            _drawn([(model, each) for each in _tagged_spectra(best.dropna(subset="score").head(_DRAWN))]),
        ],
        files={"detections.csv": rows.lines(), HITS_FILE: drain(hits)},
        methods=detection_methods(model, detector, is_shipped, counts.ms3_tested > 0),
        flags=flags,
        quantities={label: names for label, names in _QUANTITIES.items() if label in headline},
    )


def add_preset(analysis: Analysis, preset: str, model: Pipeline, suited: Choice) -> None:
    """Say which preset was used, and which suits the run."""
    analysis.headline = {"preset": preset} | analysis.headline
    tolerance = model[0].tolerance
    analysis.results |= {
        "tolerance": tolerance,
        "suited_preset": suited.preset.name,
        "because": suited.reason,
    }
    analysis.sections[0].text += (
        f"\n\nThe model is that of the preset {preset}, and sought the ions within {exact(tolerance)} ppm. The run is "
        f"taken for {suited.preset.name}, because {suited.reason}."
    )


def _forms(counts: Counter[str]) -> Section:
    text = "Each call names the form, of those that were tried, whose ions explain most of its spectrum."
    table = pd.DataFrame(counts.most_common(), columns=["thiol", "called"])
    return Section("Thiol forms", text, table=table, quantities=("calls", "thiol"))


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _tagged_spectra(table: pd.DataFrame) -> list[Spectrum]:
    return [tagged(row["record"], row) for row in table.to_dict("records")]


def combined_analysis(folders: Mapping[Path, Path], model_of: Callable[[str], Pipeline]) -> Analysis:
    """One ranked table over all runs, and their best hits. ``model_of`` gives the model of a preset."""
    rows, totals, presets = RankedRows(), Counter[str](), {}
    for run, folder in folders.items():
        rows.add_file(folder / "detections.csv")
        headline = dict((read_summary(folder) or {})["headline"])
        presets[run] = headline.pop("preset", "")
        totals.update(headline)
    best = [
        (model_of(presets[run]), replace(spectrum, id=f"{run.name}: {spectrum.id}"))
        for run, spectrum in heapq.nlargest(
            _DRAWN, iter_hits(folders), key=lambda hit: tagged_score(hit.spectrum)
        )
    ]
    used = ", ".join(sorted(set(presets.values())))
    return Analysis(
        "PPant detection",
        ({"preset": used} if used else {}) | dict(totals),
        sections=[_drawn(best)] if best else [],
        files={"detections.csv": rows.lines()},
        quantities={label: names for label, names in _QUANTITIES.items() if label in totals},
    )


def _drawn(hits: list[tuple[Pipeline, Spectrum]]) -> Section:
    plots = [
        figures.annotated_spectrum(model, spectrum, rank) for rank, (model, spectrum) in enumerate(hits, 1)
    ]
    text = (
        "In an ion trap, the marked ions dominate a PPant peptide's spectrum; HCD may show the ejected ion alone. "
        "One strong pair among many unexplained peaks is more likely a b ion and its y ion. "
        "M−Pant is the phosphopeptide, apo the peptide without the arm."
    )
    return Section("The best spectra, annotated", text, plots)
