"""The Methods paragraphs of a detection, a search and a training."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from sklearn.pipeline import Pipeline

from ..._core.numbers import exact, number
from ...ppant import MIN_MS3_IONS, default_modifications, thiol_name, thiol_shifts
from .._references import MSML
from .._text import counted, listing, percent

if TYPE_CHECKING:
    from ...datasets._ppant import Labelled
    from ...ppant import PPantFeatures, PPantSearch, RocResult

_SPECIFICITIES = {"full": "both ends", "semi": "one end or both"}
_DECOYS = {
    "peptides": "each piece between two cleavage sites is reversed but for its ends",
    "proteins": "each protein is reversed",
}


def detection_methods(model: Pipeline, detector: str, is_shipped: bool, has_ms3: bool) -> str:
    if detector == "none":
        return "All MS2 spectra were kept, with no selection for phosphopantetheine (PPant) ions."
    sentences = [
        f"Spectra of phosphopantetheine (PPant) peptides were detected with {MSML} (after Meier et al., 2011)."
    ]
    if detector in ("svm", "both"):
        origin = (
            "trained on real spectra without PPant and on simulated PPant spectra (the model shipped with msml)"
            if is_shipped
            else "trained for this study"
        )
        sentences += [
            _features(model[0]),
            f"They were scored by {_classifier(model)} {origin}, at a cut-off set for "
            f"{percent(model[1].target_fpr)} false positives.",
        ]
    if detector == "ms3" or (detector == "both" and has_ms3):
        sentences.append(
            f"A spectrum was {'also ' if detector == 'both' else ''}called if an MS3 scan of its ejected ion showed at "
            f"least {MIN_MS3_IONS} fragments of pantetheine."
        )
    return " ".join(sentences)


def training_methods(model: Pipeline, roc: RocResult, data: Labelled, n_folds: int) -> str:
    n_positives, n_tests = int(data.y.sum()), roc.folds["fold"].nunique()
    rounds = f", repeated {n_tests // n_folds} times" if n_tests > n_folds else ""
    kind = "PPant spectra" if data.real[data.y == 1].all() else "simulated PPant spectra"
    return (
        f"A detector of phosphopantetheine (PPant) peptides was trained with {MSML} (after Meier et al., 2011) on "
        f"{n_positives:,} {kind} and {len(data.y) - n_positives:,} others. {data.source} {_features(model[0])} "
        f"They were scored by {_classifier(model)}, with a cut-off set for {percent(model[1].target_fpr)} "
        "false positives on "
        f"held-out spectra. The ROC is the mean over {n_folds}-fold cross-validation{rounds}, with the spectra of one "
        "peptide or precursor kept in one fold. Its 95% intervals allow for the overlap of the training sets "
        "(Nadeau and Bengio, 2003)."
    )


def search_methods(search: PPantSearch, fasta: str, weights: str) -> str:
    if search.specificity == "none":
        digestion = "no enzyme specificity"
    else:
        digestion = (
            f"{search.enzyme} specificity at {_SPECIFICITIES[search.specificity]} and up to "
            f"{counted(search.missed_cleavages, 'missed cleavage')}"
        )
    sentences = [
        f"The spectra were searched with {MSML} against {counted(len(search.proteins_), 'protein')} ({fasta}), for "
        f"peptides of {search.min_length} to {search.max_length} residues with {digestion}.",
        f"The tolerances were {exact(search.precursor_tolerance)} {search.precursor_unit} for precursors and "
        f"{exact(search.fragment_tolerance)} m/z for fragments.",
        _modifications(search),
    ]
    if search.ppant:
        sentences.append(
            f"One serine of each peptide carried the PPant arm ({_thiols(search)}), and the arm's characteristic ions "
            "were masked before the backbone was scored (Meier et al., 2011)."
        )
    evidence = "the backbone and the arm's ions together" if search.ppant else "a combined score"
    source = (
        "learned from this search by cross-validation (after Käll et al., 2007)"
        if weights == "learned"
        else "fixed in advance"
    )
    sentences += [
        f"Matches were ranked by {evidence}, with weights {source}.",
        f"They were accepted at a false-discovery rate of {percent(search.fdr)}, estimated by competition with "
        f"decoys (Elias and Gygi, 2007), in which {_DECOYS[search.decoys]}, as (decoys + 1)/targets. Among too few "
        "matches for that, a calibrated e-value took the place of the 1.",
    ]
    if search.ppant:
        sentences.append(
            "A site was called confident if it passed the same rate among sites, and its serine had a probability of "
            "at least 0.95 within the peptide."
        )
    return " ".join(sentences)


def _features(features: PPantFeatures) -> str:
    return (
        f"MS2 spectra were described by the ions that the arm leaves on ejection, sought within "
        f"{exact(features.tolerance)} ppm ({_thiols(features)})."
    )


def _thiols(step: PPantFeatures | PPantSearch) -> str:
    return f"thiol: {listing(map(thiol_name, thiol_shifts(step.thiol, step.cargo)), 'or')}"


def _classifier(model: Pipeline) -> str:
    step = model[1]
    if step.classifier is not None:
        return f"scikit-learn's {' '.join(repr(step.classifier).split())}"
    kernel = "radial-basis" if step.kernel == "rbf" else step.kernel
    return f"a support-vector machine ({kernel} kernel, C = {number(step.C)}, gamma = {number(step.gamma_)})"


def _modifications(search: PPantSearch) -> str:
    def masses(by_place: Mapping[str, float]) -> str:
        names = {"nterm": "the N-terminus"}
        listed = [f"{np.round(mass, 4):+} Da on {names.get(at, at)}" for at, mass in by_place.items() if mass]
        return listing(listed) or "none"

    variable = masses(search.variable_modifications or {})
    if variable != "none":
        variable += f" (at most {search.max_variable} on a peptide)"
    return f"Fixed modifications: {masses(default_modifications(search.fixed_modifications))}; variable: {variable}."
