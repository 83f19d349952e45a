"""The results of ``msml ppant train``."""

import numpy as np
from sklearn.pipeline import Pipeline

from ..._core.flags import as_flag
from ..._core.plotting import new_figure, png
from ...ppant._detect.model import detector_text
from ...ppant._detect.roc import RocResult
from .._analysis import Analysis, Section


def training_analysis(
    model: Pipeline, roc: RocResult, y: np.ndarray, source: str, simulated: bool
) -> Analysis:
    """The model file, the ROC and the report; ``source`` says where the labels came from."""
    figure = new_figure(height=4.2)
    roc.plot(figure.subplots())
    found = f"found at {roc.at_fpr:.1%} false positives (%)"
    summary = roc.summary.reset_index()
    shown = summary.assign(tpr=100 * summary["tpr"], tpr_sd=100 * summary["tpr_sd"])
    shown.columns = ["method", "AUC", "AUC, SD over folds", found, "found, SD over folds"]
    text = (
        f"{source} The curves are means over {roc.folds['fold'].nunique()} test folds, in which the spectra of "
        "one peptide or precursor stay together. The four simple scores were tested on the same folds."
    )
    classifier = model[1]
    use = (
        f"An SVM with C = {classifier.C:g} and gamma = {classifier.gamma_:g}, fitted to all spectra, with its "
        f"cut-off set for {classifier.target_fpr:.2%} false positives.\n\n"
        "To apply it: msml ppant detect RUN --model model.json"
    )
    caution = "The positives are simulated: the share found says nothing certain of real PPant peptides."
    return Analysis(
        "PPant detector training",
        {
            "positives" + " (simulated)" * simulated: int(y.sum()),
            "negatives": int((y == 0).sum()),
            "AUC": roc.auc,
            found: 100 * roc.tpr,
        },
        results={"roc": summary, "classifier": classifier.get_params(), "positives_simulated": simulated},
        sections=[Section("Cross-validated ROC", text, [figure], shown), Section("The model", use)],
        tables={"roc.csv": roc.curves, "folds.csv": roc.folds},
        files={"model.json": detector_text(model), "roc.png": png(figure)},
        flags=[as_flag(caution)] if simulated else [],
    )
