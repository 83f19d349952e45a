"""Judge the rate fit on simulated experiments that break its model, beside the smooth fit.

    python experiments/hdx_departures.py [--out DIR] [--proteins N] [--first-seed S]

Every second protein is fitted with intrinsic rates. An amide is silently wrong if its true rate lies more
than threefold outside its interval and the fit has no unsafe flag. Needs the extra `intrinsic`.
"""

import argparse
import warnings
from itertools import count, product
from pathlib import Path

import numpy as np
import pandas as pd
from hdx_proteins import DEPARTURES, Protein, simulate

from msml import DataWarning
from msml.hdx import ResidueRateFitter

MAPS = {"sparse": 0.15, "ordinary": 0.45, "dense": 1.3}  # peptides per residue


def judge(protein: Protein, intrinsic: bool, **settings: object) -> dict[str, float]:
    """Errors are in ln k. ``error`` holds truth and estimate to a decade beyond the measured times."""
    conditions = {"ph": protein.ph, "temperature": protein.temperature} if intrinsic else {}
    fit = ResidueRateFitter(**conditions, **settings).fit(protein.X, protein.y)
    found = fit.residues_
    truth = np.log(2) / protein.rates[found.index]
    window = protein.X["time"].min() / 10, protein.X["time"].max() * 10
    squares = np.log(found["t50"].clip(*window) / truth.clip(*window)) ** 2
    is_unsafe = any(flag.level == "unsafe" for flag in fit.flags_)
    far_outside = ~truth.between(found["t50_low"] / 3, found["t50_high"] * 3)
    return {
        "error": np.sqrt(squares.mean()),
        "unlimited error": np.sqrt((np.log(found["t50"] / truth) ** 2).mean()),
        "error if resolved": np.sqrt(squares[found["resolved"]].mean()),
        "resolved": found["resolved"].mean(),
        "coverage": truth.between(found["t50_low"], found["t50_high"]).mean(),
        "silently wrong": 0 if is_unsafe else far_outside.mean(),
        "unsafe": is_unsafe,
    }


def run(n_proteins: int, first_seed: int) -> pd.DataFrame:
    rows = []
    for seed, (departure, density, number) in zip(
        count(first_seed), product(DEPARTURES, MAPS, range(n_proteins))
    ):
        length = 70 + 13 * (seed % 7)
        protein = simulate(seed, length, round(MAPS[density] * length), departure=departure)
        for method in ("smooth", "posterior"):
            case = {"departure": departure, "map": density, "disordered": seed % 5 == 4, "method": method}
            rows.append(case | judge(protein, intrinsic=number % 2 == 1, method=method))
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/hdx_departures"))
    parser.add_argument("--proteins", type=int, default=14, help="for each departure and density")
    parser.add_argument("--first-seed", type=int, default=40_000, help="the defaults were chosen below 100")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", DataWarning)
    table = run(arguments.proteins, arguments.first_seed)
    table.to_csv(arguments.out / "proteins.csv", index=False)
    for keys in (["map"], ["map", "disordered"], ["departure"], ["map", "departure"]):
        print(table.groupby([*keys, "method"]).mean(numeric_only=True).round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
