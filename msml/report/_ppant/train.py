"""The results of ``msml ppant train``."""

from sklearn.pipeline import Pipeline

from ..._core.flags import unsafe
from ..._core.plotting import new_figure, png
from ...datasets._ppant import Labelled
from ...ppant import RocResult, detector_text
from .._analysis import Analysis, Section

_ROC = ("ROC", "MS3")  # it rests on the labels, which may come from the MS3 scans


def training_analysis(model: Pipeline, roc: RocResult, data: Labelled) -> Analysis:
    """The model file, the ROC and the report."""
    figure = new_figure(height=4.2)
    roc.plot(figure.subplots())
    found = f"found at {roc.at_fpr:.1%} false positives (%)"
    summary = roc.summary.reset_index()
    shown = summary.assign(tpr=100 * summary["tpr"], tpr_sd=100 * summary["tpr_sd"])
    shown.columns = ["method", "AUC", "AUC, SD over folds", found, "found, SD over folds"]
    text = (
        f"{data.source} The curves are means over {roc.folds['fold'].nunique()} test folds, in which the spectra of "
        "one peptide or precursor stay together. The four simple scores were tested on the same folds."
    )
    classifier = model[1]
    use = (
        f"An SVM with C = {classifier.C:g} and gamma = {classifier.gamma_:g}, fitted to all spectra, with its "
        f"cut-off set for {classifier.target_fpr:.2%} false positives.\n\n"
        "To apply it: msml ppant detect RUN --model model.json"
    )
    simulated = not data.real.all()
    flags = []
    if simulated:
        caution = "The positives are simulated: the share found says nothing certain of real PPant peptides."
        flags.append(unsafe("ppant.simulated_positives", caution, about="ROC"))
    positives = "positives (simulated)" if simulated else "positives"
    return Analysis(
        "PPant detector training",
        {
            positives: int(data.y.sum()),
            "negatives": int((data.y == 0).sum()),
            "AUC": roc.auc,
            found: 100 * roc.tpr,
        },
        results={"roc": summary, "classifier": classifier.get_params(), "positives_simulated": simulated},
        sections=[
            Section("Cross-validated ROC", text, [figure], shown, quantities=_ROC),
            Section("The model", use, quantities=("cut-off", "MS3")),
        ],
        tables={"roc.csv": roc.curves, "folds.csv": roc.folds},
        files={"model.json": detector_text(model), "roc.png": png(figure)},
        flags=flags,
        quantities={positives: "MS3", "negatives": "MS3", "AUC": _ROC, found: _ROC},
    )
