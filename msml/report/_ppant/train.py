"""The results of ``msml ppant train``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest
from sklearn.pipeline import Pipeline

from ..._core.figures import Plot
from ..._core.flags import unsafe
from ..._core.folds import mean_interval
from ..._core.numbers import number
from ..._core.plotting import png
from ...datasets._ppant import Labelled
from ...ppant import RocResult, detector_text
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .._tuning import tuning_analysis
from . import figures
from .methods import training_methods

_ROC = ("ROC", "MS3")  # it rests on the labels, which may come from the MS3 scans
_OF_TUNING = ("held-out score", "untuned score", "gain", "verdict on tuning")


def training_analysis(
    model: Pipeline, rocs: Mapping[str, RocResult], importance: pd.DataFrame, data: Labelled, n_folds: int
) -> Analysis:
    """The model file and the report. ``rocs`` has each classifier's ROC by name, the model's first."""
    name, roc = next(iter(rocs.items()))
    figure = figures.roc_curves(roc)
    found = _found(roc)
    summary = roc.summary.reset_index()
    text = (
        f"{data.source} The curves are means over {roc.folds['fold'].nunique()} test folds, in which the spectra of "
        "one peptide or precursor stay together. The simple scores were tested on the same folds."
    )
    classifier = model[1]
    settings = classifier.get_params(deep=False)
    if classifier.classifier is None:
        described = f"An SVM with C = {number(classifier.C)} and gamma = {number(classifier.gamma_)}"
    else:
        described = settings["classifier"] = name
    use = (
        f"{described}, fitted to all spectra, with its cut-off set for {classifier.target_fpr:.2%} false "
        "positives.\n\nTo apply it: msml ppant detect RUN --model model.json"
    )
    simulated = not data.real.all()
    flags = []
    if simulated:
        caution = "The positives are simulated: the share found says nothing certain of real PPant peptides."
        flags.append(unsafe("ppant.simulated_positives", caution, about="ROC"))
    positives = "positives (simulated)" if simulated else "positives"
    comparison = _comparison(rocs)
    return Analysis(
        "PPant detector training",
        {
            "classifier": name,
            positives: int(data.y.sum()),
            "negatives": int((data.y == 0).sum()),
            "AUC": _over_folds(roc, "auc", n_folds),
            found: _percent_found(roc, n_folds, int(data.y.sum())),
        },
        results={
            "roc": summary,
            "classifier": settings,
            "classifiers": comparison,
            "importance": importance,
            "positives_simulated": simulated,
        },
        sections=[
            Section("Cross-validated ROC", text, [figure], _shown(summary, found), quantities=_ROC),
            *([_comparison_section(rocs, comparison)] if len(rocs) > 1 else []),
            _importance_section(importance),
            Section("The model", use, quantities=("cut-off", "MS3")),
        ],
        tables={
            "roc.csv": roc.curves,
            "folds.csv": roc.folds,
            "classifiers.csv": comparison,
            "importance.csv": importance,
        },
        files={"model.json": detector_text(model)},
        pictures={"roc.png": lambda: png(figure.make_figure()[0])},
        methods=training_methods(model, roc, data, n_folds),
        model=(model, data.X),
        flags=flags,
        quantities={positives: "MS3", "negatives": "MS3", "AUC": _ROC, found: _ROC},
    )


def add_tuning(analysis: Analysis, search: Any, plots: list[Plot]) -> None:
    """Add the trials of ``--tune``, and its verdict."""
    tuning = tuning_analysis(search, plots, "")
    analysis.sections[0].text += " Each fold is scored with the C and gamma that were chosen without it."
    tuning.sections[0].text += " The score is the average precision."
    analysis.sections += tuning.sections
    analysis.tables |= tuning.tables
    analysis.methods += f" {tuning.methods}"
    analysis.results |= tuning.results
    for label in _OF_TUNING:
        if label in tuning.headline:
            analysis.headline[label] = tuning.headline[label]
            analysis.quantities[label] = ("score", *_ROC)
    analysis.quantities["classifier"] = "settings"


def _over_folds(roc: RocResult, share: str, n_folds: int) -> Estimate:
    scores = roc.folds.query("method == 'model'")[share].to_numpy()
    low, high = np.clip(mean_interval(scores, overlap=1 / (n_folds - 1)), 0, 1)
    return Estimate(scores.mean(), low, high)


def _percent_found(roc: RocResult, n_folds: int, n_positives: int) -> Estimate:
    """Folds that all find every positive do not scatter, so the interval is at least that of the count."""
    found = _over_folds(roc, "tpr", n_folds)
    counted = binomtest(round(found.value * n_positives), n_positives).proportion_ci(method="wilson")
    return Estimate(100 * found.value, 100 * min(found.low, counted.low), 100 * max(found.high, counted.high))


def _found(roc: RocResult) -> str:
    return f"found at {roc.at_fpr:.1%} false positives (%)"


def _shown(table: pd.DataFrame, found: str) -> pd.DataFrame:
    headers = {"auc": "AUC", "auc_sd": "AUC, SD", "tpr": found, "tpr_sd": "found, SD"}
    headers |= {"folds_above_svm": "folds above SVM", "folds_below_svm": "below"}
    return table.assign(tpr=100 * table["tpr"], tpr_sd=100 * table["tpr_sd"]).rename(columns=headers)


def _comparison(rocs: Mapping[str, RocResult]) -> pd.DataFrame:
    """A row a classifier."""
    found = {name: roc.folds.query("method == 'model'")["tpr"].to_numpy() for name, roc in rocs.items()}
    rows = [
        {
            "classifier": name,
            **roc.summary.loc["model"].to_dict(),
            "folds_above_svm": (found[name] > found["SVM"]).sum(),
            "folds_below_svm": (found[name] < found["SVM"]).sum(),
        }
        for name, roc in rocs.items()
    ]
    return pd.DataFrame(rows)


def _comparison_section(rocs: Mapping[str, RocResult], comparison: pd.DataFrame) -> Section:
    roc, figure = next(iter(rocs.values())), figures.classifiers(rocs)
    text = (
        f"All were tested on the same folds; the share found is read off at {roc.at_fpr:.1%} false positives. "
        "The first is the one in model.json. A difference that is small "
        "beside the SD over folds is no reason to change. If you pick the best of many, its figures are too good."
    )
    return Section("Classifiers", text, [figure], _shown(comparison, "found (%)"), quantities=_ROC)


def _importance_section(importance: pd.DataFrame) -> Section:
    figure = figures.importance(importance)
    text = (
        "The features of an ion were shuffled among the held-out spectra of each fold. The more the model then "
        "loses, the more it relies on that ion. Ions stand in for one another, so one may count for little "
        "though its class counts for much.\n\npant, ppant and ppant_h2o are the ejected ions. A charged or "
        "neutral loss is named for what it leaves: the phosphopeptide, that less water, the apo peptide or "
        "dehydroalanine. At high resolution, fragments are those of the ejected ion, and rivals the peaks that would "
        "make it a b ion."
    )
    return Section("Which features matter", text, [figure], quantities=_ROC)
