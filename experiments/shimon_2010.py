"""Reproduce what can be reproduced of Shimon, Sharon and Horovitz 2010 (Biophys. J. 99, 1645-1649).

    python experiments/shimon_2010.py [--repeats 200] [--out FOLDER]

Table 1 is real, but it is one experiment and already corrected. The published 12.6 and 47 µM average four
experiments, and Kn = 0.007 per µM comes from raw peak areas that the article itself does not list, so none of
the three can be recomputed. This script fits Table 1 by eq. 10 (Figure 3) and globally, and runs the whole
procedure (eqs. 1-10, Figure 1) on titrations simulated with the published constants.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from msml import DataWarning
from msml.binding import CorrectionDisplay, KdEstimator, NonspecificCorrector, TitrationDisplay
from msml.datasets import load_creatine_kinase, make_titration

PAPER = make_pipeline(NonspecificCorrector(2, average="mean"), KdEstimator(2, method="regression"))
PROCEDURES = {
    "paper: mean of ratios, eq. 10": PAPER,
    "weighted ratios, global fit": make_pipeline(NonspecificCorrector(2), KdEstimator(2)),
    "default: adducts in the global fit": make_pipeline(KdEstimator(2, nonspecific="geometric")),
}


def errors(procedure, data, X=None):
    """The errors of Kd1, Kd2 and Kn in percent."""
    fit = clone(procedure).fit(data.X if X is None else X)
    return 100 * (np.append(fit[-1].kd_, fit[0].kn_) / np.append(data.kd, data.kn) - 1)


def draw(X, fits):
    figure = Figure(figsize=(11, 7), layout="constrained")
    correction, populations, *steps = figure.subplots(2, 2).ravel()
    simulated = make_titration(random_state=0).X
    CorrectionDisplay.from_estimator(
        NonspecificCorrector(2).fit(simulated), simulated, point=7, ax=correction
    )
    correction.set_title("Figure 1: 50 µM ADP (simulated)")
    TitrationDisplay.from_estimator(fits["global"], ax=populations).ax_.set_title(
        "Table 1 (real), global fit"
    )
    free = X["ligand"] - X["I1"] - 2 * X["I2"]
    for step, ax in enumerate(steps):
        ax.plot(free, X[f"I{step + 1}"] / X[f"I{step}"], "o", color="black")
        for name, fit in fits.items():
            ax.plot(free, free / fit.kd_[step], label=f"{name}: {fit.kd_[step]:.3g} µM")
        ax.set(xlabel="Free ADP (µM)", ylabel=f"C{step + 1} / C{step}", title="Figure 3, from Table 1 (real)")
        ax.legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--out", type=Path, default=Path("results/shimon_2010"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    print(__doc__.split("\n\n")[-1])

    X = load_creatine_kinase().X
    fits = {method: KdEstimator(2, method=method).fit(X) for method in ("regression", "global")}
    for method, fit in fits.items():
        limits = [
            f"{kd:.2f} ({low:.3g} to {high:.3g})"
            for kd, (low, high) in zip(fit.kd_, fit.kd_interval_, strict=True)
        ]
        print(f"Table 1, {method}: {' and '.join(limits)} µM; cooperativity {fit.cooperativity_}")
    print("Published: 12.6 and 47 µM. Per site these are 25.2 and 23.5 µM, as for two independent sites.\n")

    exact = make_titration(noise=0)
    rows = {"paper, exact data": errors(PAPER, exact)}
    # A vanishing protein concentration binds nothing, which makes the total ligand pass for the free.
    rows["paper, exact data, total ligand as free"] = errors(PAPER, exact, exact.X.assign(protein=1e-9))
    for name, procedure in PROCEDURES.items():
        found = [errors(procedure, make_titration(random_state=seed)) for seed in range(options.repeats)]
        rows[f"{name} (RMS, 2% noise)"] = np.sqrt(np.mean(np.square(found), axis=0))
    table = pd.DataFrame(rows, index=["Kd1", "Kd2", "Kn"]).T
    print(f"Errors on simulated titrations (%)\n{table.round(1).to_string()}")
    options.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.out / "errors.csv")
    draw(X, fits).savefig(options.out / "figures.png", dpi=110)


if __name__ == "__main__":
    main()
