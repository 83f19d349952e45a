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
from .groups import add_groups
from .methods import correction, detection_methods
from .ranked_rows import RankedRows

_DRAWN = 4  # of the best spectra
_BINS = np.linspace(-8, 8, 129)  # of the scores
_SHOWN = ["called", "score", "ms3_ions", "id", "precursor_mz", "charge", "thiol", "n_ions", "explained"]
_QUANTITIES: dict[str, str | tuple[str, ...]] = {
    "called PPant": "calls",
    "called": "calls",
    "expected by chance": "cut-off",
    "confirmed by MS3": "MS3",
}
_COMPARED = {
    "ms2": "MS2 spectra",
    "called": "called",
    "ms3_tested": "tested by MS3",
    "by_ms3": "confirmed by MS3",
}
_COUNTS = ("MS2 spectra", *_QUANTITIES, "not scored")


@dataclass(frozen=True)
class _HitRecords:
    """hits.mgf, as often as it is asked for."""

    result: DetectionResult

    def __iter__(self) -> Iterator[str]:
        return (mgf_record(hit) for block in self.result._hits for hit in block)


def detection_analysis(result: DetectionResult, group: str | None) -> Analysis:
    counts, scorer = result._counts, result._scorer
    name = _one_line(Path(result.run or "").name)
    rows, histogram = RankedRows(), np.zeros(_BINS.size - 1)
    for table in result._tables:
        table["id"] = list(map(_one_line, table["id"].tolist()))  # RankedRows takes a line for a row
        table.insert(table.columns.get_loc("spectrum"), "run", name)
        rows.add(best_first(table))
        histogram += np.histogram(table["score"].dropna().clip(_BINS[0], _BINS[-1]), _BINS)[0]

    best = result._best
    listed = best[_SHOWN].assign(precursor_mz=best["precursor_mz"].map("{:.3f}".format, na_action="ignore"))
    drawn = result._tagged(best.dropna(subset="score").head(_DRAWN))
    headline = ({"group": group} if group else {}) | _headline(result)
    results = vars(counts) | {"tolerance": result.tolerance, "mass_error": result.mass_error}
    results |= {"suited_preset": result._suited.preset.name, "because": result._suited.reason}
    features = scorer.with_features({"tolerance": result.tolerance}).features
    # A batch draws its best hits again, without the model.
    results["drawn"] = {hit.metadata["MSML_SPECTRUM"]: features.annotate(hit).reset_index() for hit in drawn}
    further = {"dia.csv": result.dia, "energies.csv": result.energies}
    return Analysis(
        ("PPant detection" if scorer.is_of_ppant else "Detection") + (f": {name}" if name else ""),
        headline,
        results=results,
        sections=[
            *_dia_section(result.dia),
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
            *_ms3_section(result),
            *_energy_section(result.energies),
        ],
        tables={name: table for name, table in further.items() if table is not None},
        files={"detections.csv": rows, HITS_FILE: _HitRecords(result)},
        methods=detection_methods(result) + correction(result),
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
    if error := result.mass_error:
        headline |= {"mass error (ppm)": round(error["offset"], 1), "its SD (ppm)": round(error["sd"], 1)}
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
            f"preset {result.preset}, and sought the ions within {exact(result.tolerance)} ppm. The "
            f"run is taken for {result._suited.preset.name}, because {result._suited.reason}."
        )
    return text


def _dia_section(traces: pd.DataFrame | None) -> list[Section]:
    if traces is None:
        return []
    text = (
        "The isolation windows and the stretches of time, in seconds, that show the ejected ion. A peptide elutes over "
        "several scans of one window; a single weak scan is likely chance. To name it, measure again with narrow "
        "isolation within that window."
    )
    plots = [figures.dia_map(traces)] if len(traces) else []
    return [Section("DIA windows", text, plots, traces.rename(columns=lambda name: name.replace("_", " ")))]


def _ms3_section(result: DetectionResult) -> list[Section]:
    tested = sorted((each for each in result._best["parent"] if each.ms3), key=lambda parent: -parent.count)
    shifts = result._scorer.features._shifts()
    plots = [
        figures.ms3_spectrum(ppant.PPantMS3Display(parent.ms3, shifts), rank)
        for rank, parent in enumerate(tested[: 1 + result._is_averaged], 1)
    ]
    text = "The ejected ion, fragmented again. Four of its six signature ions among the strongest peaks confirm it."
    return [Section("The best MS3 spectrum, annotated", text, plots, quantities=("MS3",))] if plots else []


def _energy_section(energies: pd.DataFrame | None) -> list[Section]:
    if energies is None:
        return []
    by_precursor = [rows for _, rows in energies.groupby("precursor_mz")][:_DRAWN]
    plots = [
        figures.energy_curves(ppant.PPantEnergyDisplay(rows), rank)
        for rank, rows in enumerate(by_precursor, 1)
    ]
    text = "Choose an energy at which the ejected ions and the losses are strong; a search also needs other peaks."
    return [Section("Ejection against collision energy", text, plots)]


def _forms(counts: Counter[str]) -> Section:
    text = "Each call names the form, of those that were tried, whose ions explain most of its spectrum."
    table = pd.DataFrame(counts.most_common(), columns=["thiol", "called"])
    return Section("Thiol forms", text, table=table, quantities=("calls", "thiol"))


def _one_line(text: str) -> str:
    return " ".join(text.split())


def combined_analysis(folders: Mapping[Path, Path]) -> Analysis:
    """One ranked table over all runs, and their best hits."""
    rows, totals, presets, hits = RankedRows(), Counter[str](), set(), []
    by_run = []
    for run, folder in folders.items():
        rows.add_file(folder / "detections.csv")
        summary = read_summary(folder) or {}
        presets.add(summary["headline"].get("preset", ""))
        totals.update({label: count for label, count in summary["headline"].items() if label in _COUNTS})
        counts = {label: summary["results"][name] for name, label in _COMPARED.items()}
        by_run.append({"run": run.name, "group": summary["headline"].get("group")} | counts)
        hits += [
            (replace(hit, id=f"{run.name}: {hit.id}"), summary["results"])
            for hit in iter_mgf(folder / HITS_FILE)
            if hit.metadata["MSML_SPECTRUM"] in summary["results"].get("drawn", ())
        ]
    best = heapq.nlargest(_DRAWN, hits, key=lambda hit: tagged_score(hit[0]))
    used, is_of_ppant = ", ".join(sorted(presets)), "called" not in totals
    analysis = Analysis(
        "PPant detection" if is_of_ppant else "Detection",
        ({"preset": used} if used else {}) | dict(totals),
        sections=[_drawn(best, is_of_ppant)] if best else [],
        files={"detections.csv": rows},
        quantities={label: names for label, names in _QUANTITIES.items() if label in totals},
    )
    grouped = pd.DataFrame(by_run).dropna(subset="group")
    if len(grouped):
        has_ms3 = grouped["tested by MS3"].any()
        add_groups(
            analysis, grouped if has_ms3 else grouped.drop(columns=["tested by MS3", "confirmed by MS3"])
        )
    return analysis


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
