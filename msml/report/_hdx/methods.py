"""The Methods paragraph of an HDX analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..._core.numbers import exact, number
from ...hdx import ProteinState, ResidueAverager, ResidueRateFitter, Study
from .._references import MSML
from .._text import counted, listing, percent

_TOO_SLOW = {"drop": "were left out", "last": "counted with the last time, as a bound"}
_TOO_FAST = {
    "origin": "were interpolated from zero",
    "first": "counted with that time",
    "drop": "were left out",
}
_TESTS = {
    "moderated": "Mean differences at each time and over stretches of consecutive times were given t tests with "
    "variances moderated within and between peptides (Smyth, 2004), allowing for errors shared within a run, a "
    "replicate and an undeuterated reference. Each peptide's p values were combined (Simes, 1986), and it was "
    "called changed at a false-discovery rate of {alpha} over the peptides of a comparison (Benjamini et al., "
    "2006){also}.",
    "hybrid": "A difference was called significant by the hybrid test (Hageman and Weis, 2019): by Welch's test and "
    "the confidence limit from the pooled standard deviation, both at {confidence}{also}.",
    "welch": "A difference was called significant by Welch's test, with no variance taken below the median of its "
    "state, at a false-discovery rate of {alpha} over all peptides and times of a comparison "
    "(Benjamini and Hochberg, 1995){also}.",
}


def hdx_methods(study: Study) -> str:
    first = study.states[0]
    times = first.X["time"]
    sentences = [
        f"Deuterium uptake ({counted(study.summary['peptides'].iloc[0], 'peptide')}, {number(times.min(), 6)} to "
        f"{number(times.max(), 6)} s) was analysed with {MSML}.",
        _normalisation(study.states),
        _amides((study.averagers.get(first.name) or study.fitters[first.name]).n_skipped),
    ]
    if study.averagers:
        sentences += _averaging(study.averagers[first.name])
    if study.is_matched:
        sentences.append("The residue maps of all states used the same peptides, times and weights.")
    if study.fitters:
        sentences += _rate_fit(next(iter(study.fitters.values())))
    if any("held" in fitter.residues_ for fitter in study.fitters.values()):
        sentences.append(
            "A fitted rate that would change against all its peptides kept the reference's value."
        )
    sentences += _intrinsic(study)
    if study.differences:
        sentences += _comparison(first.name, study.differences, study.criteria)
    sentences.append("The data are summarised as recommended (Masson et al., 2019).")
    return " ".join(sentences)


def _normalisation(states: Sequence[ProteinState]) -> str:
    if "control" not in states[0].X.attrs:  # the samples do not say how they were scaled
        return "Uptake was given as a fraction of full exchange."
    if any(state.uptake.attrs["has_control"] for state in states):
        return "Uptake was corrected for back exchange with a fully deuterated control."
    d2o, origin = states[0].uptake.attrs["d2o"]
    if origin == "assumed":
        return "There was no fully deuterated control, and msml did not correct uptake for back exchange."
    return f"Uptake was taken relative to the number of amides at {percent(d2o)} D2O, uncorrected for back exchange."


def _amides(n_skipped: int) -> str:
    first = "residue" if n_skipped == 1 else f"{n_skipped} residues"
    silent = f"The first {first} of each peptide and all prolines" if n_skipped else "Only prolines"
    return f"{silent} were taken to keep no deuterium."


def _averaging(averager: ResidueAverager) -> list[str]:
    if averager.labelling_ == "pulsed":
        return [
            "The labelling was pulsed, so uptake was averaged onto residues (Keppel and Weis, 2015) at each time."
        ]
    scale = "linearly in time" if averager.interpolation == "linear" else "in the logarithm of time"
    exponent = exact(averager.weight_exponent)
    weights = (
        f"a peptide of n amides weighted by 1/n^{exponent}" if averager.weight_exponent else "equal weights"
    )
    sentences = [
        f"Each peptide's time to {percent(averager.threshold)} exchange was interpolated {scale}. Peptides that never "
        f"reached it {_TOO_SLOW[averager.too_slow]}, and those past it at the first time "
        f"{_TOO_FAST[averager.too_fast]}.",
        f"A residue's time is the {averager.average} mean over the peptides that report on it, with {weights} "
        "(Keppel and Weis, 2015).",
    ]
    if "relative_t50" in averager.residues_:
        sentences.append(
            "It was also divided by the same mean of the times that the peptides would need at their intrinsic rates."
        )
    if averager.y_ions == "drop":
        sentences.append("Peptides that may be in-source fragments were left out.")
    return sentences


def _rate_fit(fitter: ResidueRateFitter) -> list[str]:
    how = {
        "posterior": "by sampling their posterior, under a prior that makes neighbouring amides alike",
        "smooth": f"as the mean of {fitter.n_fits} least-squares fits that penalise steps between neighbouring amides",
    }
    sentences = [
        f"Exchange rates of single amides were fitted to all uptake curves of a state at once, {how[fitter.method]} "
        f"(smoothing {exact(fitter.smoothing)}). They are given with 95% intervals, and amides that no peptide "
        "separates are reported as one segment."
    ]
    if "delta_g" in fitter.residues_:
        sentences.append("Protection factors and free energies assume EX2 exchange.")
    return sentences


def _intrinsic(study: Study) -> list[str]:
    states_of: dict[str, list[str]] = {}
    for name, estimator in (study.averagers | study.fitters).items():
        ph, temperature, d2o = (estimator.conditions_[each] for each in ("ph", "temperature", "d2o"))
        if ph is not None:
            text = f"a pH reading of {number(ph, 3)}, {number(temperature, 3)} °C and {percent(d2o)} D2O"
            states_of.setdefault(text, []).append(f"“{name}”")
    parts = [
        text if len(names) == len(study.states) else f"{text} ({listing(names)})"
        for text, names in states_of.items()
    ]
    return (
        [f"Intrinsic rates (Bai et al., 1993) were taken from hdxrate for {listing(parts)}."] if parts else []
    )


def _comparison(
    reference: str, comparisons: Mapping[str, pd.DataFrame], criteria: Mapping[str, Any]
) -> list[str]:
    bases = set(pd.concat(comparison["basis"] for comparison in comparisons.values()))
    least = f"at least {exact(criteria['min_difference'])} Da"
    sentences = [
        f"Uptake in Da of {listing(f'“{name}”' for name in comparisons)} was compared with that of “{reference}” for "
        "each peptide and time."
    ]
    if "test" in bases:
        also = f", if the difference was also {least}" if criteria["min_difference"] else ""
        level = {name: percent(criteria[name]) for name in ("alpha", "confidence")}
        sentences.append(_TESTS[criteria["test"]].format(**level, also=also))
    if "threshold" in bases:
        sentences.append(f"Where replicates were lacking, differences of {least} were marked without a test.")
    if "not tested" in bases:
        sentences.append("Points without replicates, or whose measurements disagreed, were not tested.")
    return sentences
