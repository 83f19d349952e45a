"""The Methods paragraphs of a detection, a search and a training."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core.numbers import exact, number
from ...ppant._chemistry.peptides import default_modifications
from ...ppant._chemistry.thiols import thiol_name
from ...ppant._detect.detector import Detector, last_step
from ...ppant._detect.ms3 import MIN_MS3_IONS
from .._references import MSML
from .._text import counted, listing, percent

if TYPE_CHECKING:
    from ...ppant import DetectionResult, PPantSearch, TrainingResult

_KINDS = {"ion": "ions at m/z", "charged_loss": "charged losses of", "neutral_loss": "neutral losses of"}
_SPECIFICITIES = {"full": "both ends", "semi": "one end or both"}
_DECOYS = {
    "peptides": "each piece between two cleavage sites is reversed but for its ends",
    "proteins": "each protein is reversed",
}


def detection_methods(result: DetectionResult) -> str:
    detector, scorer = result.detector, result._scorer
    if detector == "none":
        return "All MS2 spectra were kept, with no selection for diagnostic ions."
    sentences = [f"Spectra of {_peptides(scorer)} were detected with {MSML} (after Meier et al., 2011)."]
    if result._is_averaged:
        sentences.append("The scans of each precursor and collision energy were averaged.")
    if detector in ("svm", "both"):
        origin = (
            "trained on real spectra without PPant and on simulated PPant spectra (the model shipped with msml)"
            if result._is_shipped
            else "trained for this study"
        )
        cut_off = f", at a cut-off set for {percent(scorer.rate)} false positives" if scorer.rate else ""
        sentences += [
            features(scorer.features, result.tolerance),
            f"They were scored by {_classifier(scorer)} {origin}{cut_off}.",
        ]
    if detector == "ms3" or (detector == "both" and result._counts.ms3_tested):
        sentences.append(
            f"A spectrum was {'also ' if detector == 'both' else ''}called if an MS3 scan of its ejected ion showed at "
            f"least {MIN_MS3_IONS} fragments of pantetheine."
        )
    return " ".join(sentences)


def training_methods(result: TrainingResult) -> str:
    scorer, n_folds = Detector(result.model), result.n_splits
    n_positives, n_tests = int(result.positive.sum()), result.roc.folds["fold"].nunique()
    rounds = f", repeated {n_tests // n_folds} times" if n_tests > n_folds else ""
    kind = "PPant spectra" if scorer.is_of_ppant else "spectra of such peptides"
    kind = kind if result.real[result.positive].all() else f"simulated {kind}"
    cut_off = (
        f", with a cut-off set for {percent(scorer.rate)} false positives on held-out spectra"
        if scorer.rate
        else ""
    )
    sentences = [
        f"A detector of {_peptides(scorer, result.modification)} was trained with {MSML} (after Meier et al., 2011) on "
        f"{n_positives:,} {kind} and {len(result.X) - n_positives:,} others.",
        result.source,
        features(scorer.features),
        f"They were scored by {_classifier(scorer)}{cut_off}.",
        f"The ROC is the mean over {n_folds}-fold cross-validation{rounds}, with the spectra of one peptide or "
        "precursor kept in one fold.",
        "The masses were discovered anew in each fold." if getattr(scorer.features, "n_discover", 0) else "",
        "Its 95% intervals allow for the overlap of the training sets (Nadeau and Bengio, 2003).",
    ]
    return " ".join(filter(None, sentences))


def correction(result: Any) -> str:
    """A sentence, after a space, if the result's masses were corrected."""
    reasons = result.choices["reason"][result.choices["setting"] == "recalibrate"]
    if reasons.empty:
        return ""
    return " The masses were first corrected by the errors of common fragments, in each run and spectrum."


def _peptides(scorer: Detector, modification: str = "") -> str:
    if scorer.is_of_ppant:
        return "phosphopantetheine (PPant) peptides"
    return (
        f"peptides with the modification {modification}"
        if modification
        else "peptides with a labile modification"
    )


def search_methods(search: PPantSearch, fasta: str, weights: str) -> str:
    settings = search._settings()
    database = counted(len(search.proteins_), "protein") + (f" ({fasta})" if fasta else "")
    if search.specificity == "none":
        digestion = "no enzyme specificity"
    else:
        digestion = (
            f"{search.enzyme} specificity at {_SPECIFICITIES[search.specificity]} and up to "
            f"{counted(search.missed_cleavages, 'missed cleavage')}"
        )
    sentences = [
        f"The spectra were searched with {MSML} against {database}, for "
        f"peptides of {search.min_length} to {search.max_length} residues with {digestion}.",
        f"The tolerances were {exact(settings.precursor_tolerance)} {settings.precursor_unit} for precursors and "
        f"{exact(settings.fragment_tolerance)} m/z for fragments.",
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


def features(step: Any, tolerance: float | None = None) -> str:
    within = f"sought within {exact(tolerance or step.tolerance)} ppm"
    if not hasattr(step, "ions_"):
        return f"MS2 spectra were described by the ions that the arm leaves on ejection, {within} ({_thiols(step)})."
    masses = [
        f"{_KINDS[kind]} {listing(f'{mass:.3f}' for mass in rows['mass'])}{'' if kind == 'ion' else ' Da'}"
        for kind, rows in step.ions_.groupby("kind", sort=False)
    ]
    text = f"MS2 spectra were described by {', and by '.join(masses) or 'no ion'}, {within}."
    if n_found := (step.ions_["source"] == "discovered").sum():
        text += (
            f" Of these masses, {n_found} came from the labels: they were commoner among the strong peaks of the "
            f"positives by Fisher's exact test, at a family-wise error rate of {percent(step.alpha)}."
        )
    return text


def _thiols(step: Any) -> str:
    return f"thiol: {listing(map(thiol_name, step._shifts()), 'or')}"


def _classifier(scorer: Detector) -> str:
    step = scorer.classifier
    if step is None:
        return f"scikit-learn's {type(last_step(scorer.model)).__name__}"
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
