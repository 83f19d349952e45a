"""Train the shipped high-resolution PPant detector, and measure the recipe on runs that it was not trained on.

python experiments/ppant_high_resolution.py [--out FOLDER] [--seed 7]

Copy FOLDER/ppant-detector-high-resolution.json to models/ to ship it. All negatives scored here are real. All
positives are simulated, by code that shares nothing with the training.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _ppant_positives import THIOLS, one_line_filter, positive
from _ppant_runs import DATA
from ppant_detector import fitted, print_chance_calls
from sklearn.metrics import roc_auc_score

from msml import DataWarning
from msml.datasets._ppant.training import simulated_training_set
from msml.io import read_spectra
from msml.ppant import save_model
from msml.ppant._split import precursor_groups

RUNS = [
    "hcd/massivekb_500.mgf.gz",
    "hcd/QualityControl_1_in1.mzML.gz",
    "hcd/mbr_test1.mzML.gz",
    "hcd/yeast.mzML.gz",
    "hcd/mouse_128.mgf",
]
EJECTION = {"strong": (1.0, 6.0), "weak": (0.1, 0.4)}  # over the tallest backbone ion
N_POSITIVES = 150  # of each kind, on each run


def train(runs):
    real = [spectrum for spectra in runs for spectrum in spectra]
    data = simulated_training_set(real, precursor_groups(real), 5000, "high-resolution", random_state=0)
    return fitted("high-resolution", data)


def positives(rng, real, thiols, **kind):
    """Half have a real spectrum as their backbone."""
    return [
        positive(rng, real[rng.integers(len(real))], thiol=rng.choice(thiols), on_real=index % 2, **kind)
        for index in range(N_POSITIVES)
    ]


def scores(tests):
    """The model's and the filter's, for pairs of a model and spectra."""
    return pd.concat(
        pd.DataFrame({"model": model.decision_function(spectra), "filter": one_line_filter(spectra)})
        for model, spectra in tests
    )


def compare(negatives, found):
    """The share found at the cut-off; and for the model and the filter, that at 0.3% false positives and the AUC."""
    row = {"at the cut-off": (found["model"] > 0).mean()}
    for name in found:
        low, high = negatives[name], found[name]
        row[f"{name} at 0.3%"] = (high > np.quantile(low, 0.997, method="higher")).mean()
        row[f"{name} AUC"] = roc_auc_score([0] * low.size + [1] * high.size, np.r_[low, high])
    return row


def print_named(rng, tests):
    for strength, ejected in EJECTION.items():
        named = []
        for (model, real), thiol in zip(tests, THIOLS, strict=True):
            model[0].set_params(thiol="either,NEM,acyl")
            made = positives(rng, real, [thiol], ejected=ejected, losses=False, fragments=True)
            named += list(model.predict(made) & (model[0].describe(made)["thiol"] == thiol))
        print(f"Found and rightly named among 11 forms, {strength} ion with fragments: {np.mean(named):.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/ppant_detector"))
    parser.add_argument("--seed", type=int, default=7, help="of the positives that are scored")
    args = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)  # of the narrow windows
    runs = {name: read_spectra(DATA / name) for name in RUNS}
    shipped = train(runs.values())
    save_model(shipped, args.out / "ppant-detector-high-resolution.json")

    tests = []
    print("Each run left out of training in turn (real spectra), at the default cut-off:")
    for name, spectra in runs.items():
        model = train(run for other, run in runs.items() if other != name)
        tests.append((model, spectra))
        print(f"  {name:34} {model.predict(spectra).sum()} of {len(spectra)}", flush=True)
    print_chance_calls(tests)

    rng, negatives, rows = np.random.default_rng(args.seed), scores(tests), {}
    for strength, ejected in EJECTION.items():
        for losses, fragments in np.ndindex(2, 2):
            kind = {"ejected": ejected, "losses": losses, "fragments": fragments}
            made = [(model, positives(rng, real, ["free", "alkylated"], **kind)) for model, real in tests]
            of_all_runs = {"trained on all runs": np.mean([shipped.predict(each) for _, each in made])}
            rows[strength, losses, fragments] = of_all_runs | compare(negatives, scores(made))
    table = pd.DataFrame(rows).T.rename_axis(["ejected ion", "losses", "fragments"])
    print(f"\nSimulated on the left-out runs:\n{table.round(4).to_string()}")
    print_named(rng, tests)


if __name__ == "__main__":
    main()
