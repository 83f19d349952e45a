"""Time `msml kd` on a screen of single concentrations, and on a pool.

    python experiments/benchmarks/binding_screen.py [--compounds 5000] [--pool 100] [--other-python PYTHON]

The data are simulated. ``--other-python`` runs the screen with another installation too, such as a release.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import measure
from scipy.optimize import brentq

PROTEIN = 5.0


def table(kd, ligand, free, bound):
    names = [f"compound {number}" for number in range(len(kd))]
    columns = {"compound": names, "protein (uM)": PROTEIN, "ligand (uM)": ligand, "I0": free, "I1": bound}
    return pd.DataFrame(columns).round(1)


def screen(kd, random, ligand=50.0):
    total = PROTEIN + ligand + kd
    filled = (total - np.sqrt(total**2 - 4 * PROTEIN * ligand)) / (2 * PROTEIN)
    noise = random.normal(1, 0.02, (2, len(kd))) * random.uniform(5e3, 2e4, len(kd))
    return table(kd, ligand, noise[0] * (1 - filled), noise[1] * filled)


def pool(kd, random):
    def spectrum(ligand):
        free = brentq(lambda free: free + (ligand * free / (kd + free)).sum() - PROTEIN, 0, PROTEIN)
        bound = ligand * free / (kd + free) * random.normal(1, 0.02, len(kd))
        return table(kd, ligand, 1e4 * free * random.normal(1, 0.02), 1e4 * bound)

    return pd.concat(map(spectrum, (1.0, 2.0, 5.0, 10.0, 20.0)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--compounds", type=int, default=5000)
    parser.add_argument("--pool", type=int, default=100)
    parser.add_argument("--other-python")
    options = parser.parse_args()
    random = np.random.default_rng(0)
    runs = [
        ("screen", screen, options.compounds, sys.executable),
        ("pool", pool, options.pool, sys.executable),
    ]
    if options.other_python:
        runs.append(("screen, other installation", screen, options.compounds, options.other_python))
    with tempfile.TemporaryDirectory() as folder:
        for name, simulate, count, python in runs:
            kd = np.geomspace(5, 5000, count)
            simulate(kd, random).to_csv(Path(folder, "table.csv"), index=False)
            usage = measure(python, "-m", "msml", "kd", "table.csv", "--out", name, cwd=Path(folder))
            found = pd.read_csv(Path(folder, name, "screen.csv")).query("limit.isna()")
            errors = found["kd"] / kd[found["compound"].str.split().str[1].astype(int)] - 1
            print(
                f"{name}: {count} compounds, {usage.cpu:.1f} CPU s, {usage.peak_mb:.0f} MB; {len(found)} constants "
                f"with a median error of {errors.abs().median():.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
