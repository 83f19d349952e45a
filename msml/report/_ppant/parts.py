"""The reports of the parts of a detector or a search, each alone."""

import pandas as pd

from ... import ppant
from ..._core.errors import InputError
from ...ppant._chemistry.spectra import as_spectra
from ...ppant._detect.importance import ion_evidence
from ...ppant._detect.roc import Samples
from .._analysis import Analysis, Section
from .._fitted import Fitted
from .._references import MSML
from . import methods
from .train import evidence_section, roc_section


def part_analysis(fitted: Fitted) -> Analysis:
    if isinstance(fitted.estimator, ppant.RocResult):
        analysis = _roc(fitted.estimator)
    elif hasattr(fitted.steps[0], "annotate"):
        analysis = _features(fitted)
    elif isinstance(fitted.last, ppant.BreakScorer):
        analysis = _scorer(fitted.last)
    elif fitted.X is None or fitted.y is None:
        raise InputError("the report of a PPantClassifier alone needs X and y, the features and their labels")
    else:
        analysis = _roc(
            ppant.cross_validate_roc(fitted.estimator, fitted.X, fitted.y, fitted.groups, n_repeats=1)
        )
    analysis.command = "ppant train"
    return analysis


def _roc(roc: ppant.RocResult) -> Analysis:
    n_tests = roc.folds["fold"].nunique()
    return Analysis(
        "Cross-validated ROC",
        {"AUC": roc.auc, f"found at {roc.at_fpr:.1%} false positives (%)": 100 * roc.tpr},
        results={"roc": roc.summary.reset_index()},
        sections=[roc_section(roc, "")],
        tables={"roc.csv": roc.curves, "folds.csv": roc.folds},
        methods=f"The ROC was computed with {MSML}, as the mean over {n_tests} test folds of a cross-validation.",
    )


def _features(fitted: Fitted) -> Analysis:
    features = fitted.steps[0]
    if fitted.X is None and not hasattr(features, "ions_"):
        raise InputError("the report of PPantFeatures needs X, the spectra")
    analysis = Analysis("Diagnostic ions", {}, methods=f"With {MSML}, {methods.features(features)}")
    if hasattr(features, "ions_"):
        analysis.headline["ions"] = len(features.ions_)
        analysis.tables["ions.csv"] = features.ions_
        analysis.sections.append(Section("Ions", table=features.ions_))
    if fitted.X is not None:
        spectra = as_spectra(fitted.X)
        described = features.describe(spectra)
        analysis.headline |= {"spectra": len(spectra), "with an ion": int((described["n_ions"] > 0).sum())}
        analysis.tables["spectra.csv"] = described.assign(id=[spectrum.id for spectrum in spectra])
        analysis.sections.append(Section("Spectra", table=analysis.tables["spectra.csv"]))
    if fitted.X is not None and fitted.y is not None:
        evidence = ion_evidence(features, Samples.checked(features, fitted.X, fitted.y, fitted.groups))
        analysis.tables["evidence.csv"] = evidence
        analysis.sections.insert(0, evidence_section(evidence, features))
    return analysis


def _scorer(scorer: ppant.BreakScorer) -> Analysis:
    from ...ppant._identify.network import NODES

    seen = 1 - scorer.cumulative_[..., 0].mean(axis=(1, 2, 3, 4))
    table = pd.DataFrame({"ion": [node.name for node in NODES], "probability": seen})
    text = "How often each kind of ion is seen, averaged over charges, bonds and parts of the peptide."
    return Analysis(
        "Backbone scorer",
        {"spectra": scorer.n_spectra_, "of them modified": scorer.n_modified_},
        sections=[
            Section("Ions", f"{text}\n\nTo apply it: msml ppant search --scorer scorer.json", table=table)
        ],
        tables={"ions.csv": table},
        files={"scorer.json": scorer._text()},
        methods=f"The probabilities of backbone ions were learned with {MSML} (after Meier et al., 2011) from "
        f"{scorer.n_spectra_:,} annotated spectra, at a tolerance of {scorer.tolerance:g} m/z.",
    )
