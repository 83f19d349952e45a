"""The results of ``msml ppant train``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from ..._core.folds import mean_interval
from ..._core.numbers import number
from ..._core.plotting import png
from ..._core.steps import get_flags
from ...ppant import RocResult, TrainingResult
from ...ppant._detect.detector import Detector
from ...ppant._detect.model import detector_text
from ...ppant._detect.training import SVM
from ...ppant._diagnostic_features import ion_name
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .._tuning import search_analysis
from . import figures
from .methods import training_methods

_ROC = ("ROC", "MS3")  # it rests on the labels, which may come from the MS3 scans
_OF_TUNING = ("held-out score", "untuned score", "gain", "verdict on tuning")


def training_analysis(result: TrainingResult, is_tuned: bool) -> Analysis:
    """The model file and the report. A model that ``is_tuned`` has settings that all these spectra chose."""
    (name, roc), scorer = next(iter(result.rocs.items())), Detector(result.model)
    features, found = scorer.features, _found(roc)
    n_positives, simulated = int(result.positive.sum()), not result.real[result.positive].all()
    positives = "positives (simulated)" if simulated else "positives"
    (filter_name,) = roc.summary.filter(like="rank of the", axis=0).index
    comparison = _comparison(result.rocs)
    headline = {
        "classifier": name,
        positives: n_positives,
        "negatives": len(result.X) - n_positives,
        "AUC": _over_folds(roc, "auc", result.n_splits),
        found: _percent_found(roc, result.n_splits, n_positives),
        "AUC of the one-line filter": roc.summary.loc[filter_name, "auc"],
    }
    settings = scorer.classifier.get_params(deep=False) if scorer.classifier else {}
    caution = (
        " These spectra also chose the model's settings, so its scores are a little optimistic." * is_tuned
    )
    first = roc_section(roc, result.source, f" The one-line filter is the {filter_name}.{caution}")
    analysis = Analysis(
        "PPant detector training" if scorer.is_of_ppant else "Detector training",
        ({"preset": result.preset} if result.preset else {}) | headline,
        results={
            "roc": roc.summary.reset_index(),
            "classifier": settings | ({} if name == SVM else {"classifier": name}),
            "classifiers": comparison,
            "importance": result.importance,
            "positives_simulated": simulated,
        },
        sections=[
            first,
            *([_comparison_section(result.rocs, comparison)] if len(result.rocs) > 1 else []),
            *([evidence_section(result.evidence, features)] if len(result.evidence) else []),
            *([_importance_section(result.importance, scorer)] if len(result.importance) else []),
            _model_section(scorer, name),
        ],
        tables={
            "roc.csv": roc.curves,
            "folds.csv": roc.folds,
            "classifiers.csv": comparison,
            "importance.csv": result.importance,
            "evidence.csv": result.evidence,
        },
        files={"model.json": detector_text(result.model)},
        pictures={"roc.png": lambda: png(first.figures[0].make_figure()[0])},
        methods=training_methods(result),
        model=(result.model, result.X),
        quantities={positives: "MS3", "negatives": "MS3", "AUC": _ROC, found: _ROC},
        command="ppant train",
    )
    if hasattr(features, "ions_"):
        analysis.tables["ions.csv"] = features.ions_
        if len(discovered := features.ions_.query("source == 'discovered'")):
            analysis.headline["first mass found"] = _ion_labels(discovered)[0]
    if result.search is not None:
        _add_tuning(analysis, result.search)
    return analysis


def roc_section(roc: RocResult, before: str, after: str = "") -> Section:
    text = (
        f"{before} The curves are means over {roc.folds['fold'].nunique()} test folds, in which the spectra of "
        f"one peptide or precursor stay together. The simple scores were tested on the same folds.{after}"
    )
    table = _shown(roc.summary.reset_index(), _found(roc))
    return Section("Cross-validated ROC", text.strip(), [figures.roc_curves(roc)], table, quantities=_ROC)


def evidence_section(evidence: pd.DataFrame, features: Any) -> Section:
    text = "How many spectra of each class show an ion, and how strongly. A useful ion is common only on the left."
    if not hasattr(features, "ions_"):
        return Section("The evidence for each ion", text, [figures.evidence(evidence, list(evidence["ion"]))])
    ions = features.ions_
    in_order = evidence.set_index("ion").loc[list(map(ion_name, ions["kind"], ions["mass"]))]
    text += (
        " In the table, repeats of a peptide or precursor count once, and the p-value allows for all the masses that "
        "were tried. Names and formulas are only suggestions, from the mass."
    )
    table = ions.assign(mass=ions["mass"].map("{:.4f}".format), rank=ions["rank"].astype("Int64"))
    table = table.rename(columns={"rank": "among the strongest", "p_value": "p"})
    table.columns = table.columns.str.replace("_", " ")
    return Section("The evidence for each ion", text, [figures.evidence(in_order, _ion_labels(ions))], table)


def _ion_labels(ions: pd.DataFrame) -> list[str]:
    return [
        f"{kind.replace('_', ' ')} {mass:.3f}" + (f" ({name})" if name else "")
        for kind, mass, name in ions[["kind", "mass", "name"]].itertuples(index=False)
    ]


def _model_section(scorer: Detector, name: str) -> Section:
    svm = scorer.classifier if name == SVM else None
    text = f"An SVM with C = {number(svm.C)} and gamma = {number(svm.gamma_)}" if svm else name
    text += ", fitted to all spectra"
    text += f", with its cut-off set for {scorer.rate:.2%} false positives." if scorer.rate else "."
    use = "To apply it: msml ppant detect RUN --model model.json"
    return Section("The model", f"{text}\n\n{use}", quantities=("cut-off", "MS3"))


def _add_tuning(analysis: Analysis, search: Any) -> None:
    """Add the trials of ``--tune``, and its verdict."""
    tuning = search_analysis(search)
    analysis.sections[0].text += " Each fold is scored with the settings that were chosen without it."
    analysis.flags += get_flags(search)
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
    """One row per classifier."""
    found = {name: roc.folds.query("method == 'model'")["tpr"].to_numpy() for name, roc in rocs.items()}
    of_svm = found.get(SVM, next(iter(found.values())))
    rows = [
        {
            "classifier": name,
            **roc.summary.loc["model"].to_dict(),
            "folds_above_svm": (found[name] > of_svm).sum(),
            "folds_below_svm": (found[name] < of_svm).sum(),
        }
        for name, roc in rocs.items()
    ]
    return pd.DataFrame(rows)


def _comparison_section(rocs: Mapping[str, RocResult], comparison: pd.DataFrame) -> Section:
    roc, figure = next(iter(rocs.values())), figures.classifiers(rocs)
    text = (
        f"All were tested on the same folds; the share found is read off at {roc.at_fpr:.1%} false positives. "
        "The first is the one in model.json. A difference that is small "
        "beside the SD over folds is no reason to change. If you pick the best of many, its figures are optimistic."
    )
    return Section("Classifiers", text, [figure], _shown(comparison, "found (%)"), quantities=_ROC)


def _importance_section(importance: pd.DataFrame, scorer: Detector) -> Section:
    figure = figures.importance(importance)
    text = (
        "The features of an ion were shuffled among the held-out spectra of each fold. The more the model then "
        "loses, the more it relies on that ion. The ions are correlated, so one may count for little "
        "though its class counts for much."
    )
    of_ppant = (
        "\n\npant, ppant and ppant_h2o are the ejected ions. A charged or "
        "neutral loss is named for what it leaves: the phosphopeptide, that less water, the apo peptide or "
        "dehydroalanine. best is the three best local ranks, a_ion and rivals are the peaks that would make the "
        "ejected ion a b ion, and fragments are its own."
    )
    return Section("Which features matter", text + of_ppant * scorer.is_of_ppant, [figure], quantities=_ROC)
