"""Measure the error of the binding constants, and how often their 95% intervals hold the truth.

All data are simulated: Wendt's system from spectra, Shimon's from peak tables.

    python experiments/binding_accuracy.py [--repeats 200] [--seed 0] [--only TEXT] [--out FOLDER]
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from msml import DataWarning
from msml.binding import BoundStateExtractor, KdEstimator, NonspecificCorrector
from msml.datasets import make_titration, make_titration_spectra

NOISES = {"additive": 0.02, "proportional": 0.05}
WENDT = {"kn": 0, "protein": 3.3, "ligand": (0, 1, 2.5, 5, 10, 20, 30, 45)}
THREE_SITES = np.array([1 / 3, 1, 3])


def unsteady_spectra(kd, random_state):
    """Spectra whose peak width varies by 3% from one to the next, which the unmixing does not model."""
    random, data = np.random.RandomState(random_state), make_titration_spectra(kd, random_state=0)
    rows = []
    for ligand in data.X["ligand"]:
        width, tail = np.array([90, 160]) * random.normal(1, 0.03)
        rows.append(
            make_titration_spectra(kd, ligand=[ligand], width=width, tail=tail, random_state=random).X
        )
    data.X = pd.concat(rows, ignore_index=True)
    return data


def cases():
    """Yield a name, a simulator and the steps of a pipeline."""
    identical, joint = KdEstimator(3, "identical"), KdEstimator(2, nonspecific="geometric")
    for kd in (1.7, 37):
        spectra, name = partial(make_titration_spectra, kd), f"Wendt {kd}, spectra"
        yield f"{name}, default", spectra, [BoundStateExtractor(226, 3), identical]
        yield f"{name}, binomial", spectra, [BoundStateExtractor(226, 3, "binomial"), identical]
        yield f"{name}, mass shift", spectra, [BoundStateExtractor(226, 3, "shift"), identical]
        yield (
            f"{name} in m/z",
            partial(spectra, charges=range(7, 12)),
            [BoundStateExtractor(226, 3), identical],
        )
        yield (
            f"{name}, unsteady width",
            partial(unsteady_spectra, kd),
            [BoundStateExtractor(226, 3), identical],
        )
    for kind, level in NOISES.items():
        table = partial(make_titration, noise=level, noise_model=kind)
        for kd in (1.7, 37):
            yield f"Wendt {kd}, table, {kind}", partial(table, kd * THREE_SITES, **WENDT), [identical]
        yield f"Shimon, {kind}, default", table, [joint]
        yield f"Shimon, {kind}, corrector first", table, [NonspecificCorrector(2), KdEstimator(2)]
        yield f"Shimon, {kind}, 3 replicates", partial(table, n_replicates=3), [joint]
        yield f"Shimon, {kind}, covariance", table, [clone(joint).set_params(interval="covariance")]
        bootstrap = clone(joint).set_params(interval="bootstrap", n_bootstrap=100, random_state=0)
        yield f"Shimon, {kind}, bootstrap", table, [bootstrap]


def measure(simulate, steps, repeats, seed):
    """Errors and coverage of each constant, and how often a fit was flagged, in percent."""
    errors, covered, flagged = [], [], []
    for repeat in range(repeats):
        data = simulate(random_state=seed + repeat)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            pipeline = clone(make_pipeline(*steps)).fit(data.X)
        fit = pipeline[-1]
        count = 1 if fit.model == "identical" else fit.n_sites
        truth, found, limits = data.kd[:count], fit.kd_[:count], fit.kd_interval_[:count]
        if data.kn:
            source = pipeline[0]
            kn_limits = fit.constants_.loc["Kn", ["low", "high"]] if source is fit else source.kn_interval_
            truth, found = np.append(truth, data.kn), np.append(found, source.kn_)
            limits = np.vstack([limits, np.asarray(kn_limits, dtype=float)])
        errors.append(found / truth - 1)
        covered.append((limits[:, 0] <= truth) & (truth <= limits[:, 1]))
        flagged.append(bool(caught))
    figures = {
        "rms_error": np.sqrt(np.mean(np.square(errors), axis=0)),
        "error_95th": np.percentile(np.abs(errors), 95, axis=0),
        "coverage": np.mean(covered, axis=0),
        "flagged": [np.mean(flagged)],
    }
    return {name: " / ".join(f"{100 * value:.1f}" for value in values) for name, values in figures.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    parser.add_argument("--out", type=Path, default=Path("results/binding_accuracy"))
    options = parser.parse_args()
    rows = []
    print("Percent; several values are Kd1 / Kd2 / Kn.")
    for name, simulate, steps in cases():
        if options.only in name:
            rows.append({"case": name} | measure(simulate, steps, options.repeats, options.seed))
            print("  ".join(f"{key}: {value}" for key, value in rows[-1].items()), flush=True)
    options.out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(options.out / "accuracy.csv", index=False)


if __name__ == "__main__":
    main()
