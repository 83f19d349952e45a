"""Train the shipped ion-trap PPant detector, and measure the recipe on runs that it was not trained on.

python experiments/ppant_detector.py [--out FOLDER] [--seed 1]

Copy FOLDER/ppant-detector.json to models/ to ship it. All negatives scored here are real, all positives
simulated: no public spectrum of a PPant peptide is known.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from _ppant_runs import DATA, PHOSPHOPEPTIDES, at_hand

from msml import DataWarning, Spectrum
from msml._core.masses import PROTON
from msml.datasets import make_ppant_spectra
from msml.datasets._ppant.training import simulated_training_set
from msml.io import read_spectra
from msml.ppant import detect_run, make_detector, save_model
from msml.ppant._chemistry.spectra import TRAP_CUTOFF, TRAP_LIMIT, recorded_range
from msml.ppant._chemistry.thiols import FORMS
from msml.ppant._detect.roc import simple_scores

RUNS = [
    "cid/spectra_random_475.ms2",
    "cid/F009154.mgf",
    "cid/jmzReader_small.mgf",
    "cid/spectra_400.0_4.0.mgf",
    "cid/demo.ms2",
    "cid/Ecoli_MS2_small.mzML",
    "cid/BSA_min_21.mzXML",
    "cid/pride_export_2017.mgf",
    "cid/small-activation.mzML",
    "ms3/MS3_nonHierarchical.mzML",
    "ms3/tmt_data_18.mzXML",
    "hcd/QualityControl_1_in1.mzML.gz",
    "cid/nist_bsa.msp.gz",
    "tof/F001326.mgf",
    "hcd/sliced_b6.mzML.gz",
]
# A run repeats its hardest peptides, so its own rate can be several times the overall one.
TARGET_FPR = 0.0025
HEAVY = (
    950,
    1600,
)  # m/z of precursors whose low-mass cut-off hides the ejected ion of one thiol form or both
LOW_ENDS = (270, 450)  # m/z at which the scan windows of some training spectra are made to begin
NOMINAL = 1.0005  # Da; a peptide's mass per nominal mass
OTHER = {"dropout": 0.05, "mz_error": 0.1, "precursor_error": 0.2, "unknown_charge": 0.4}
# In the paper the ejection ions hold most of a spectrum's intensity; the weak setting shows the limit.
SIMULATIONS = {"dominant ejection": (1.5, 8.0), "weak ejection": (0.3, 1.5)}
WINDOWS = [(200, 1200), (100, 800), (350, 1500), (400, 1000), (None, 2000)]  # None: an ion trap's cut-off
THIOL_LISTS = ["either,NEM,acyl", ",".join(FORMS)]


def train(runs):
    real = [spectrum for spectra in runs.values() for spectrum in spectra]
    names = [name for name, spectra in runs.items() for _ in spectra]
    data = simulated_training_set(real, names, 4000, random_state=0)
    light = [at for at, each in enumerate(real) if (each.charge or 0) > 1 and each.precursor_mz < HEAVY[0]]
    # Too few real precursors are singly charged to set a cut-off of their own, so these count among the real ones.
    doubly = [at for at in light if real[at].charge == 2][::3]
    add_negatives(data, [singly_charged(real[at]) for at in doubly], np.take(names, doubly), is_real=True)
    # Few are so heavy that the trap hides the ejected ion, but many positives are. Without heavy negatives, the model
    # would take a hidden ion for a sign of PPant.
    rng = np.random.default_rng(0)
    heavy = [stretched(real[at], rng.uniform(*HEAVY)) for at in light[::2]]
    add_negatives(data, heavy, np.take(names, light[::2]), is_real=False)
    # A scan window that begins above the ejected ion also hides the a ion, which would have marked it as a b ion.
    cut = [narrowed(each, rng.uniform(*LOW_ENDS), TRAP_LIMIT) for each in real[::2]]
    add_negatives(data, cut, names[::2], is_real=False)
    return fitted("ion-trap", data)


def add_negatives(data, spectra, runs, is_real):
    data.X, data.groups = data.X + spectra, np.r_[data.groups, runs]
    data.y, data.real = np.r_[data.y, [0] * len(spectra)], np.r_[data.real, [is_real] * len(spectra)]


def singly_charged(spectrum):
    """The fragments of a doubly charged precursor, as if they came from the singly charged one."""
    return in_a_trap(spectrum.mz, spectrum.intensity, 2 * spectrum.precursor_mz - PROTON, 1)


def stretched(spectrum, precursor):
    """As of a longer peptide: the m/z axis is stretched, in steps of a nominal mass so that the mass defects hold."""
    growth, charge = precursor / spectrum.precursor_mz - 1, spectrum.charge
    mz = spectrum.mz + NOMINAL * np.rint(growth * spectrum.mz)
    added = NOMINAL * np.rint(growth * spectrum.precursor_mz * charge)
    return in_a_trap(mz, spectrum.intensity, spectrum.precursor_mz + added / charge, charge)


def in_a_trap(mz, intensity, precursor, charge):
    shown = (mz > TRAP_CUTOFF * precursor) & (mz < TRAP_LIMIT)
    return Spectrum(mz[shown], intensity[shown], precursor, charge)


def fitted(preset, data):
    model = make_detector(preset, target_fpr=TARGET_FPR)
    return model.fit(data.X, data.y, ppantclassifier__groups=data.groups, ppantclassifier__real=data.real)


def scores(model, spectra):
    simple = simple_scores(model[0]._match(spectra), model[0])
    return pd.DataFrame({"SVM": model.decision_function(spectra)} | simple)


def narrowed(spectrum, low, high):
    first, last = recorded_range(spectrum)
    low, high = max(first, low or TRAP_CUTOFF * spectrum.precursor_mz), min(last, high)
    inside = (spectrum.mz >= low) & (spectrum.mz <= high)
    window = (low, max(high, low + 1))
    return replace(spectrum, mz=spectrum.mz[inside], intensity=spectrum.intensity[inside], scan_window=window)


def print_chance_calls(tests):
    """For pairs of a model and real spectra that it has not seen: the calls in other windows, and with more forms."""
    print(f"Of {sum(len(spectra) for _, spectra in tests)} real spectra, called")
    for window in WINDOWS:
        calls = [
            model.predict([narrowed(each, *window) for each in spectra]).sum() for model, spectra in tests
        ]
        print(f"  in the scan window {window}: {sum(calls)}")
    for thiol in THIOL_LISTS:
        results = [detect_run(spectra, model, "svm", thiol=thiol) for model, spectra in tests]
        called, expected = (
            sum(len(each.hits) for each in results),
            sum(each.expected_by_chance for each in results),
        )
        print(f"  with the forms {thiol[:40]}: {called}, where {expected:.1f} are announced")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/ppant_detector"))
    parser.add_argument("--seed", type=int, default=1, help="of the positives that are scored")
    args = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)  # of the narrow windows and the one run of high resolution
    runs = {name: read_spectra(DATA / name) for name in RUNS}
    model = train(runs)
    save_model(model, args.out / "ppant-detector.json")
    print(f"{len(model[1].dual_coef_)} support vectors")
    if at_hand([PHOSPHOPEPTIDES]):
        print(f"Phosphopeptides called: {model.predict(read_spectra(DATA / PHOSPHOPEPTIDES)).sum()} of 30")

    tests, negatives, positives = [], [], {name: [] for name in SIMULATIONS}
    print("\nEach run left out of training in turn (real spectra), at the default cut-off:")
    for name, spectra in runs.items():
        model = train({other: run for other, run in runs.items() if other != name})
        tests.append((model, spectra))
        negatives.append(scores(model, spectra))
        called = negatives[-1]["SVM"] > 0
        print(f"  {name:36} {called.sum():2} of {len(spectra):4}  {called.mean():.2%}", flush=True)
        for label, ejection in SIMULATIONS.items():
            made = make_ppant_spectra(
                len(spectra), 0, background=spectra, ejection=ejection, random_state=args.seed, **OTHER
            )
            positives[label].append(scores(model, made.X))
    negatives = pd.concat(negatives)
    print(f"  all: {(negatives['SVM'] > 0).sum()} of {len(negatives)}")
    charges = pd.concat(model[0].describe(spectra) for model, spectra in tests)["charge"].clip(upper=3)
    print((negatives["SVM"] > 0).groupby(charges.to_numpy()).agg(["sum", "size"]).rename_axis("charge"))
    is_heavy = np.array([each.precursor_mz >= HEAVY[0] for spectra in runs.values() for each in spectra])
    print(f"Precursors from m/z {HEAVY[0]}: {(negatives['SVM'][is_heavy] > 0).sum()} of {is_heavy.sum()}")
    print_chance_calls(tests)
    for label, parts in positives.items():
        found = pd.concat(parts)
        print(f"\nSimulated on the left-out runs, {label} (median explained intensity", end=" ")
        print(f"{np.median(found['explained intensity']):.0%}), found at 1.5% false positives:")
        print((found > negatives.quantile(0.985)).mean().map("{:.1%}".format).to_string())
        print(f"SVM at the default cut-off: {(found['SVM'] > 0).mean():.1%}")


if __name__ == "__main__":
    main()
