"""Choose the rate fit's defaults on simulated proteins, then compare it with averaging on others.

    python experiments/hdx_rate_defaults.py [--out DIR] [--proteins N]

Errors are in ln t50, with truth and estimate both held to a decade beyond the measured times: further out,
no method sees anything. Needs the extra `intrinsic`.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from hdx_proteins import Protein, simulate
from sklearn.base import clone

from msml import DataWarning
from msml.hdx import ResidueAverager, ResidueRateFitter
from msml.hdx._residues import rate_fit

TEST_SEEDS = 10_000  # and up; the defaults are chosen on seeds from 0


def fitter(protein: Protein, intrinsic: bool, **settings: float) -> ResidueRateFitter:
    conditions = {"ph": protein.ph, "temperature": protein.temperature} if intrinsic else {}
    return ResidueRateFitter(**conditions, **settings)


def accuracy(protein: Protein, residues: pd.DataFrame) -> dict[str, float]:
    truth = np.log(2) / protein.rates[residues.index]
    window = protein.X["time"].min() / 10, protein.X["time"].max() * 10
    error = np.log(residues["t50"].clip(*window) / truth.clip(*window))
    return {
        "rmse": np.sqrt((error**2).mean()),
        "spearman": residues["t50"].corr(truth, method="spearman"),
        "coverage": truth.between(residues["t50_low"], residues["t50_high"]).mean(),
    }


def choose(count: int) -> pd.DataFrame:
    """The mean error of each setting over both kinds of fit, and its standard error against the best."""
    stages = {"1": (1,), "30 1": (30, 1), "100 10 1": (100, 10, 1), "300 60 12 3 1": (300, 60, 12, 3, 1)}
    settings = [*product([1.0], stages, (0.3, 1, 3, 10)), *product((0.0, 0.5, 2.0), ["100 10 1"], (1, 3))]
    rows = []
    for seed in range(count):
        protein = simulate(seed, n_residues=120)
        for intrinsic, (offset, schedule, smoothing) in product((False, True), settings):
            with patch.multiple(rate_fit, OFFSET_SD=offset, STAGES=stages[schedule]):
                model = fitter(protein, intrinsic, smoothing=smoothing, n_fits=16 if offset else 1)
                residues = model.fit(protein.X, protein.y).residues_
            rows.append({"seed": seed, "offset": offset, "stages": schedule, "smoothing": smoothing})
            rows[-1] |= accuracy(protein, residues)
    by_protein = pd.DataFrame(rows).groupby(["offset", "stages", "smoothing", "seed"]).mean()
    table = by_protein.groupby(["offset", "stages", "smoothing"]).mean().sort_values("rmse")
    errors = by_protein["rmse"].unstack("seed")
    return table.assign(se=(errors - errors.loc[table.index[0]]).sem(axis=1))


def compare(count: int) -> pd.DataFrame:
    rows = []
    for seed in range(TEST_SEEDS, TEST_SEEDS + count):
        protein = simulate(seed)
        paper = ResidueAverager().fit(protein.X, protein.y).residues_
        valued = paper.index[paper["t50"].notna()]  # all methods are judged on the same residues
        methods = {
            "averaging": ResidueAverager(),
            "averaging, geometric": ResidueAverager(
                interpolation="log", average="geometric", too_slow="last"
            ),
            "single fit": fitter(protein, False, n_fits=1),
            "rate fit": fitter(protein, False),
            "rate fit, intrinsic": fitter(protein, True),
        }
        for name, model in methods.items():
            residues = clone(model).fit(protein.X, protein.y).residues_
            row = accuracy(protein, residues.loc[valued]) | {
                "coverage": accuracy(protein, residues)["coverage"]
            }
            rows.append({"seed": seed, "method": name, "disordered": seed % 5 == 4} | row)
    table = pd.DataFrame(rows)
    baseline = table[table["method"] == "averaging"].set_index("seed")["rmse"]
    table["beats_averaging"] = table["rmse"] < table["seed"].map(baseline)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/hdx_rate_defaults"))
    parser.add_argument("--proteins", type=int, default=200, help="to compare on; half as many to choose on")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", DataWarning)
    grid = choose(arguments.proteins // 2)
    grid.to_csv(arguments.out / "grid.csv")
    print(grid.round(3).to_string())
    table = compare(arguments.proteins)
    table.to_csv(arguments.out / "proteins.csv", index=False)
    for keys in (["method"], ["disordered", "method"]):
        print(table.drop(columns="seed").groupby(keys).mean().round(3).to_string())


if __name__ == "__main__":
    main()
