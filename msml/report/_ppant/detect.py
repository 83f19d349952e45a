"""The results of ``msml ppant detect``."""

import heapq
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ... import ppant
from ..._core.numbers import exact
from ..._core.spectrum import Spectrum
from ...io._hits import HITS_FILE
from ...io._spectra.mgf import iter_mgf, mgf_record
from ...ppant._detect.result import DetectionResult, best_first
from ...ppant._detect.tags import tagged_score
from .._analysis import Analysis, Section
from .._folder import read_summary
from . import figures
from .methods import detection_methods
from .ranked_rows import RankedRows

_DRAWN = 4  # of the best spectra
_BINS = np.linspace(-8, 8, 129)  # of the scores
_DIGITS = {"score": 4, "probability": 5, "retention_time": 3, "precursor_mz": 5, "explained": 4}
_SHOWN = ["called", "score", "ms3_ions", "id", "precursor_mz", "charge", "thiol", "n_ions", "explained"]
_QUANTITIES: dict[str, str | tuple[str, ...]] = {
    "called PPant": "calls",
    "called": "calls",
    "expected by chance": "cut-off",
    "confirmed by MS3": "MS3",
}
_COUNTS = ("MS2 spectra", *_QUANTITIES, "not scored")


@dataclass(frozen=True)
class _HitRecords:
    """hits.mgf, as often as it is asked for."""

    result: DetectionResult

    def __iter__(self) -> Iterator[str]:
        return (mgf_record(hit) for block in self.result._hits for hit in block)


def detection_analysis(result: DetectionResult) -> Analysis:
    counts, scorer = result._counts, result._scorer
    name = _one_line(Path(result.run or "").name)
    rows, histogram = RankedRows(), np.zeros(_BINS.size - 1)
    for table in result._tables:
        table = table.round(_DIGITS)
        table["id"] = list(map(_one_line, table["id"].tolist()))  # RankedRows takes a line for a row
        table.insert(table.columns.get_loc("spectrum"), "run", name)
        rows.add(best_first(table))
        histogram += np.histogram(table["score"].dropna().clip(_BINS[0], _BINS[-1]), _BINS)[0]

    best = result._best.round(_DIGITS)
    listed = best[_SHOWN].assign(precursor_mz=best["precursor_mz"].map("{:.3f}".format, na_action="ignore"))
    drawn = result._tagged(best.dropna(subset="score").head(_DRAWN))
    headline = _headline(result)
    results = vars(counts) | {"tolerance": scorer.features._rules().tolerance}
    results |= {"suited_preset": result._suited.preset.name, "because": result._suited.reason}
    # A batch draws its best hits again, without the model.
    results["drawn"] = {
        hit.metadata["MSML_SPECTRUM"]: scorer.features.annotate(hit).reset_index() for hit in drawn
    }
    return Analysis(
        ("PPant detection" if scorer.is_of_ppant else "Detection") + (f": {name}" if name else ""),
        headline,
        results=results,
        sections=[
            Section(
                "Scores",
                _scores_text(result),
                [figures.detection_scores(histogram, _BINS)],
                quantities=("cut-off",),
            ),
            Section(
                "Best spectra",
                "detections.csv ranks every spectrum.",
                table=listed if scorer.is_of_ppant else listed.drop(columns=["ms3_ions", "thiol"]),
                quantities=("calls", "MS3", "thiol"),
            ),
            *([_forms(counts.by_thiol)] if counts.called and scorer.is_of_ppant else []),
            _drawn([(hit, results) for hit in drawn], scorer.is_of_ppant),
        ],
        files={"detections.csv": rows, HITS_FILE: _HitRecords(result)},
        methods=detection_methods(result),
        quantities={label: names for label, names in _QUANTITIES.items() if label in headline},
        command="ppant detect",
    )


def _headline(result: DetectionResult) -> dict[str, Any]:
    counts = result._counts
    headline: dict[str, Any] = {"preset": result.preset} if result._is_shipped else {}
    headline |= {
        "MS2 spectra": counts.ms2,
        "called PPant" if result._scorer.is_of_ppant else "called": counts.called,
    }
    if result.detector in ("svm", "both") and result._scorer.rate:
        headline["expected by chance"] = round(result.expected_by_chance, 1)
    if counts.ms3_tested:
        headline["confirmed by MS3"] = counts.by_ms3
    if counts.not_scored:
        headline["not scored"] = counts.not_scored.total()
    return headline


def _scores_text(result: DetectionResult) -> str:
    scorer = result._scorer
    text = "A spectrum whose score is above 0 passes the cut-off"
    text += f", which was set so that {scorer.rate:.2%} of ordinary spectra pass too." if scorer.rate else "."
    how = "by MS3 or with msml ppant search" if scorer.is_of_ppant else "with a search"
    text += f" Calls that do not outnumber those expected by chance are no evidence: confirm them {how}."
    if result._is_shipped:
        text += (
            " The shipped model learned from real negatives and simulated positives.\n\nThe model is that of the "
            f"preset {result.preset}, and sought the ions within {exact(scorer.features._rules().tolerance)} ppm. The "
            f"run is taken for {result._suited.preset.name}, because {result._suited.reason}."
        )
    return text


def _forms(counts: Counter[str]) -> Section:
    text = "Each call names the form, of those that were tried, whose ions explain most of its spectrum."
    table = pd.DataFrame(counts.most_common(), columns=["thiol", "called"])
    return Section("Thiol forms", text, table=table, quantities=("calls", "thiol"))


def _one_line(text: str) -> str:
    return " ".join(text.split())


def combined_analysis(folders: Mapping[Path, Path]) -> Analysis:
    """One ranked table over all runs, and their best hits."""
    rows, totals, presets, hits = RankedRows(), Counter[str](), set(), []
    for run, folder in folders.items():
        rows.add_file(folder / "detections.csv")
        summary = read_summary(folder) or {}
        presets.add(summary["headline"].get("preset", ""))
        totals.update({label: count for label, count in summary["headline"].items() if label in _COUNTS})
        hits += [
            (replace(hit, id=f"{run.name}: {hit.id}"), summary["results"])
            for hit in iter_mgf(folder / HITS_FILE)
            if hit.metadata["MSML_SPECTRUM"] in summary["results"].get("drawn", ())
        ]
    best = heapq.nlargest(_DRAWN, hits, key=lambda hit: tagged_score(hit[0]))
    used, is_of_ppant = ", ".join(sorted(presets)), "called" not in totals
    return Analysis(
        "PPant detection" if is_of_ppant else "Detection",
        ({"preset": used} if used else {}) | dict(totals),
        sections=[_drawn(best, is_of_ppant)] if best else [],
        files={"detections.csv": rows},
        quantities={label: names for label, names in _QUANTITIES.items() if label in totals},
    )


def _drawn(hits: list[tuple[Spectrum, Mapping[str, Any]]], is_of_ppant: bool) -> Section:
    """Each hit comes with the results of its run."""
    plots = []
    for rank, (hit, results) in enumerate(hits, 1):
        ions = pd.DataFrame(results["drawn"][hit.metadata["MSML_SPECTRUM"]], columns=figures.ANNOTATION)
        display = ppant.PPantSpectrumDisplay(hit, ions.set_index("ion"), results["tolerance"])
        plots.append(figures.annotated_spectrum(display, tagged_score(hit), rank))
    text = (
        "In an ion trap, the marked ions dominate a PPant peptide's spectrum; HCD may show the ejected ion alone. "
        "One strong pair among many unexplained peaks is more likely a b ion and its y ion. "
        "M−Pant is the phosphopeptide, apo the peptide without the arm."
    )
    return Section(
        "The best spectra, annotated", text if is_of_ppant else "The model's ions are marked.", plots
    )
