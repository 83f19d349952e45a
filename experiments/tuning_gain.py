"""Does tuning help? For each method, the held-out score untuned and tuned, on the method's own folds.

    python experiments/tuning_gain.py [NAME ...]

It prints the table of docs/figures.md. The real files are in MSML_REFERENCE_DATA.
"""

import sys
import warnings

from _reference import REFERENCE_DATA as DATA
from sklearn.pipeline import make_pipeline

from msml import ChampFitter, DataWarning, KdEstimator, NonspecificCorrector, ResidueAverager
from msml.datasets import make_ppant_spectra
from msml.hdx import ResidueRateFitter, fractional_uptake
from msml.io import read_hdx, read_profile, read_spectra, read_titration
from msml.ppant import PPantClassifier, PPantFeatures
from msml.tuning import OptunaSearch


def groel():
    return read_titration(sorted((DATA / "binding/groel_adp").glob("*.csv")), protein=1, unit="M")


def cytochrome_c():
    return fractional_uptake(read_hdx(DATA / "hdx/workbench/cytc_workbench.csv"), "CytC_pH_6.5")


def kd():
    space = {"model": ["stepwise", "identical", "mwc"], "nonspecific": [None, "geometric", "poisson"]}
    return OptunaSearch(KdEstimator(7), space, fast_params={"interval": "covariance"}), [groel()]


def corrector():
    model = make_pipeline(NonspecificCorrector(7), KdEstimator(7))
    space = {
        "nonspecificcorrector__model": ["geometric", "poisson"],
        "nonspecificcorrector__threshold": [None, 0.01, 0.05],
    }
    return OptunaSearch(model, space), [groel()]


def averager():
    space = {"weight_exponent": [0, 1, 2, 4], "interpolation": ["linear", "log"]}
    return OptunaSearch(ResidueAverager(), space), cytochrome_c()


def rates():
    space = {"smoothing": [1.0, 3.0, 10.0], "n_skipped": [1, 2]}
    return OptunaSearch(ResidueRateFitter(), space), cytochrome_c()


def champ():
    X, y = read_profile(DATA / "native/ADH.txt")
    inside = (X[:, 0] >= 3800) & (X[:, 0] <= 7500)
    space = {"baseline": ["auto", "none"], "tail": ["auto", 0.0]}
    return OptunaSearch(ChampFitter({"ADH": 36884}, {"ADH": (2, 6)}), space), [X[inside], y[inside]]


def ppant():
    real = read_spectra(DATA / "ppant/cid/spectra_random_475.ms2")
    data = make_ppant_spectra(200, 400, background=real, ejection=(0.2, 3.0), random_state=0)
    model = make_pipeline(PPantFeatures(), PPantClassifier())
    space = {"ppantclassifier__C": [1.0, 10.0, 100.0], "ppantclassifier__gamma": [0.01, 0.04, 0.16]}
    search = OptunaSearch(
        model, space, scoring="average_precision", fast_params={"ppantclassifier__n_folds": 0}
    )
    return search, [data.X, data.y, data.groups]


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    cases = {case.__name__: case for case in (kd, corrector, averager, rates, champ, ppant)}
    print("| Case | Untuned | Tuned | Gain (95% interval) | Folds that gain | Verdict | Chosen |")
    for name in sys.argv[1:] or cases:
        search, data = cases[name]()
        search.set_params(track=False, refit=False).fit(*data)
        low, high = search.gain_interval_
        n_better = (search.test_scores_ > search.baseline_scores_).sum()
        print(
            f"| {name} | {search.baseline_score_:.4f} | {search.test_score_:.4f} | "
            f"{search.gain_:+.4f} ({low:+.4f} to {high:+.4f}) | {n_better} of {len(search.test_scores_)} | "
            f"{search.verdict_} | {search.best_params_} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
