"""The flags of detection and identification; docs/reference/ppant.md says what to do about each.

A flag may be about "calls" (which spectra are taken for PPant), "cut-off" (its false-positive rate, and the
probabilities), "MS3" (what the MS3 rule confirms), "ROC", "thiol" (the form that a hit names) or "known sites".
"""

from collections.abc import Iterable, Mapping, Sequence

from .._core.flags import Flag, note, unsafe
from .._core.numbers import exact


def spectra_without_ions(reasons: Mapping[str, int], n_spectra: int) -> Flag:
    counted = ", ".join(f"{count} with {reason}" for reason, count in reasons.items())
    message = f"Of {n_spectra} spectra, these have no diagnostic ions by definition: {counted}."
    return note("ppant.without_ions", message)


def spectra_not_scored(reasons: Mapping[str, int]) -> Flag:
    return note("ppant.not_scored", f"Not scored: {_spectra_by_reason(reasons)}.")


def spectra_not_searched(reasons: Mapping[str, int]) -> Flag:
    return note("ppant.not_searched", f"Not searched: {_spectra_by_reason(reasons)}.")


def _spectra_by_reason(reasons: Mapping[str, int]) -> str:
    return ", ".join(f"{count} spectra with {reason}" for reason, count in reasons.items())


def one_group() -> Flag:
    message = "A class has only one group, so the probabilities and the cut-off are not calibrated."
    return unsafe("ppant.one_group", message, about="cut-off")


def few_negatives(n_negatives: float, target_fpr: float) -> Flag:
    message = (
        f"{n_negatives:.0f} negatives are too few to set a false-positive rate of {target_fpr:.2%}; "
        "the cut-off is the classifier's own boundary."
    )
    return unsafe("ppant.few_negatives", message, about="cut-off")


def no_better_than_chance() -> Flag:
    return unsafe("ppant.no_better_than_chance", "On held-out samples the scores are no better than chance.")


def nothing_passes(target_fpr: float) -> Flag:
    message = (
        f"No held-out positive passes the cut-off, because {target_fpr:.2%} of the negatives score as high as "
        "the best of them. Take a classifier with finer scores, or raise the false-positive rate."
    )
    return unsafe("ppant.nothing_passes", message, about=("calls", "cut-off"))


def unknown_positive(first: object, second: object) -> Flag:
    message = (
        f"The labels {first!r} and {second!r} do not tell which means PPant, so {second!r} was taken. "
        "Name it with pos_label."
    )
    return unsafe("ppant.unknown_positive", message)


def cut_off_for_other_class(label: object) -> Flag:
    message = f"msml 0.1 set this cut-off as if {label!r} were the negative class. Train the model again."
    return unsafe("ppant.cut_off_for_other_class", message, about=("calls", "cut-off"))


def svm_settings_unused(names: Sequence[str]) -> Flag:
    message = (
        f"The SVM's {', '.join(names)} had no effect, since another classifier takes its place. "
        "Set that one's parameters, as classifier__NAME."
    )
    return note("ppant.svm_settings_unused", message)


def no_cut_off() -> Flag:
    message = "It was fitted with n_folds=0, so no cut-off was set and its false-positive rate is unknown."
    return unsafe("ppant.no_cut_off", message, about="cut-off")


def own_cut_off(name: str) -> Flag:
    message = f"Its calls are those of a {name}, and were not set for a false-positive rate."
    return note("ppant.own_cut_off", message, about="cut-off")


def changed_settings(changes: Sequence[str]) -> Flag:
    message = (
        f"Its cut-off was set with other settings ({'; '.join(changes)}), so its false-positive rate is unknown. "
        "Train a model with these, as by msml ppant train --simulate 1000."
    )
    return unsafe("ppant.changed_settings", message, about="cut-off")


def more_forms(n_forms: int, rate: float) -> Flag:
    message = (
        f"Each thiol form adds chance matches: with {n_forms}, up to {rate:.2%} of ordinary spectra pass."
    )
    return note("ppant.more_forms", message)


def forms_alike(pairs: Sequence[str], tolerance: float) -> Flag:
    message = f"At {exact(tolerance)} ppm these thiol forms cannot be told apart: {'; '.join(pairs)}."
    return unsafe("ppant.forms_alike", message, about="thiol")


def low_resolution(tolerance: float) -> Flag:
    message = (
        f"The run's masses are only as exact as an ion trap's, so at {exact(tolerance)} ppm its ions are missed. "
        "Use the preset ion-trap."
    )
    return unsafe("ppant.other_instrument", message, about=("calls", "cut-off"))


def high_resolution() -> Flag:
    message = (
        "The run is of high resolution, but the model was trained on ion-trap spectra, and misses most HCD spectra "
        "of PPant peptides. Use the preset high-resolution."
    )
    return unsafe("ppant.other_instrument", message, about=("calls", "cut-off"))


def mixed_analysers(reason: str) -> Flag:
    message = (
        f"The run mixes analysers: {reason}. One preset does not suit both; split the run, as with msconvert's "
        "analyzer filter."
    )
    return unsafe("ppant.mixed_analysers", message, about="calls")


def miscalibrated(offset: float, sd: float, tolerance: float) -> Flag:
    message = (
        f"Common fragments lie {offset:+.0f} ppm from their masses, with an SD of {sd:.0f}, so at {exact(tolerance)} "
        "ppm ions are missed or score too low. Widen the tolerance, or let detect correct the run and choose one."
    )
    return unsafe("ppant.miscalibrated", message, about="calls")


def calibration_unknown(is_orbitrap: bool) -> Flag:
    message = (
        "The run shows too few common fragments to measure its mass error, or they scatter too widely. If it is more "
        "than about 10 ppm off, ions are missed. Check its calibration, as with a search."
    )
    if is_orbitrap:  # which is seldom that far off
        return note("ppant.calibration_assumed", message, about="calls")
    return unsafe("ppant.calibration_unknown", message, about="calls")


def dia(about: Iterable[str] = ()) -> Flag:
    """One text for the detection and the search, so that a report on both gives it once."""
    message = (
        "The run is DIA: a spectrum is of a whole window of precursors. The cut-off was set on single precursors, and "
        "the search does not apply, so no match does not mean no PPant. dia.csv lists the windows and times that show "
        "the ejected ion; measure those again with narrow isolation."
    )
    return unsafe("ppant.dia", message, about)


def ions_not_recorded(share: float) -> Flag:
    message = (
        f"In {share:.0%} of the spectra the scan window shows neither the ejected ion nor its charged loss, so few "
        "calls do not mean little PPant."
    )
    return unsafe("ppant.ions_not_recorded", message, about="calls")


def other_window(view: str, in_run: float, in_training: float) -> Flag:
    message = (
        f"{in_run:.0%} of the scan windows show {view}, but only {in_training:.1%} did in training, so the "
        "false-positive rate is unknown. Train on runs with these windows."
    )
    return unsafe("ppant.other_window", message, about=("calls", "cut-off"))


def other_activation() -> Flag:
    message = (
        "The run is HCD, but the model was trained on ion-trap CID. It misses PPant peptides that show the ejected "
        "ion without its losses, so there may be more than were called."
    )
    return unsafe("ppant.other_activation", message, about="calls")


def confounded(what: str) -> Flag:
    message = (
        f"The positives and the negatives come from different {what}, so the model may learn that difference in "
        "place of the modification, and its ROC and its cut-off may not hold. Take both from the same runs."
    )
    return unsafe("ppant.confounded", message, about=("ROC", "cut-off"))


def nothing_discovered(has_others: bool) -> Flag:
    if has_others:
        return note(
            "ppant.nothing_further", "No mass but the given ones is significantly commoner in the positives."
        )
    message = "No mass is significantly commoner in the positives. Check the labels and the tolerance, or label more."
    return unsafe("ppant.nothing_discovered", message)


def simulated_positives() -> Flag:
    message = "The positives are simulated: the share found says nothing certain of real PPant peptides."
    return unsafe("ppant.simulated_positives", message, about="ROC")


def no_ms3() -> Flag:
    message = "The run has no MS3 scan of the pantetheine ion, so the MS3 rule can call nothing."
    return unsafe("ppant.no_ms3", message, about="calls")


def ms3_without_parent(n_scans: int, n_passing: int) -> Flag:
    message = (
        f"{n_scans} MS3 scans of the pantetheine ion name no MS2 scan shortly before them and were not "
        f"used; {n_passing} of them pass the MS3 rule."
    )
    if n_passing:
        return unsafe("ppant.ms3_positives_lost", message, about="MS3")
    return note("ppant.ms3_without_parent", message)


def annotations_left_out(n_left_out: int, n_spectra: int, mass_window: float) -> Flag:
    message = (
        f"{n_left_out} of {n_spectra} spectra were left out: no peaks, or a precursor more than "
        f"{mass_window} Da from their peptide."
    )
    return note("ppant.annotations_left_out", message)


def shipped_losses() -> Flag:
    message = "No peptide has phosphate or PPant, so the loss ions keep the shipped values."
    return note("ppant.shipped_losses", message)


def decoys_left_out(decoys: Sequence[str], n_proteins: int) -> Flag:
    message = (
        f"{len(decoys)} of the {n_proteins} proteins are decoys and were left out, the first being "
        f"{decoys[0]!r}; the search makes its own."
    )
    return note("ppant.decoys_left_out", message)


def proteins_renamed(new_names: Sequence[str]) -> Flag:
    message = (
        f"{len(new_names)} proteins have another's name and were numbered, the first as {new_names[0]!r}."
    )
    return note("ppant.proteins_renamed", message)


def sites_not_serine(sites: Sequence[str]) -> Flag:
    message = (
        f"{len(sites)} annotated sites are not serines and were left out, the first being {sites[0]}; "
        "are the annotation and the sequences of one release?"
    )
    return unsafe("ppant.sites_not_serine", message, about="known sites")
