"""Measure how far ChampFitter's abundances lie from the truth on simulated spectra.

    python experiments/champ_accuracy.py [--spectra 20] [--first-seed 1000] [--out FOLDER] [SCENARIO ...]

Every spectrum draws its own distribution, F, Q, R, Z_W, baseline and detector; the fit is told only the
detector. The spectra are calculated here, ion by ion, and share no code with the fitter. They do share its
charge and adduct laws, except where a scenario breaks them. The free stage leans on a smooth shape with a
saw-tooth, so the rough and two-humped truths show what it achieves without that help.
"""

import argparse
import itertools
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage, special

from msml import ChampFitter, DataWarning

SCENARIOS = {
    "1% noise": {},
    "2% noise": {"noise": 0.02},
    "other subunits": {"other": True},
    "rough": {"truth": "rough"},
    "two humps": {"truth": "humps"},
    "Lorentzian tail": {"lorentzian": 0.3},
    "smoothed noise": {"smoothing": 6},
    "charge law off": {"exponent": 0.5},
    "low resolution": {"resolution": (180, 350)},
    "no saw-tooth": {"truth": "surface"},
}
COUNTS = {"A": (10, 45), "B": (0, 4)}


def distribution(rng, a, b, truth):
    drift = 0 if truth == "surface" else rng.uniform(0, 3)
    t = (a - rng.uniform(17, 22) - drift * (b - 1)) / rng.uniform(4, 8)
    share = np.exp(-(t**2) / 2) * special.ndtr(rng.uniform(0, 2.5) * t)
    share *= np.exp(-(((b - rng.uniform(1, 1.8)) / rng.uniform(0.5, 1)) ** 2) / 2)
    if truth != "surface":
        share *= np.where(a % 2, rng.uniform(0.4, 0.8), 1)
    if truth == "rough":
        share *= rng.lognormal(0, 0.5, len(share))
    if truth == "humps":
        share += 0.2 * np.exp(-(((a - rng.uniform(30, 38)) / 1.5) ** 2) / 2) * (b == rng.integers(3))
    return share / share.sum()


def simulate(
    rng,
    noise=0.01,
    other=False,
    truth="teeth",
    lorentzian=0,
    smoothing=0,
    exponent=0.533,
    resolution=(400, 1000),
):
    masses = (rng.uniform(12e3, 25e3), rng.uniform(28e3, 75e3)) if other else (17985, 60803)
    a, b = np.transpose(list(itertools.product(*(range(low, high + 1) for low, high in COUNTS.values()))))
    share = distribution(rng, a, b, truth)
    offset, adducts, width = rng.uniform(-4, 3), rng.uniform(0, 0.25), rng.uniform(1, 2)
    sharpness, tof = rng.uniform(*resolution), rng.random() < 0.5

    mass = a * masses[0] + b * masses[1]
    mass = mass + adducts * mass**0.76
    charge = 0.0467 * 450e3**0.533 * (mass / 450e3) ** exponent + offset
    populated = (mass / charge)[share > 0.01 * share.max()]
    mz = np.linspace(0.9 * populated.min(), 1.1 * populated.max(), 10_000)
    y = np.zeros_like(mz)
    for m, mean, amount in zip(mass, charge, share, strict=True):
        z = np.arange(round(mean) - 9, round(mean) + 10)
        weight = np.exp(-(((z - mean) / width) ** 2) / 2)
        weight *= amount / weight.sum() * (1 - np.exp(-1620 * (9.1 * z / m) ** 1.75) if tof else 1)
        for centre, height in zip(m / z + 1.007276, weight, strict=True):
            near = slice(
                *np.searchsorted(mz, centre * (1 + np.array([-7, 100 if lorentzian else 7]) / sharpness))
            )
            t = (mz[near] / centre - 1) * sharpness
            heavy = lorentzian * (t > 0)
            y[near] += height * ((1 - heavy) * np.exp(-(t**2) / 2) + heavy / (1 + t**2 / 1.386))
    x = np.linspace(0, 1, len(mz))
    y = y / y.max() + 0.05 * [0, 1, 1 - x, np.exp(-8 * (x - 0.4) ** 2)][rng.integers(4)]
    scatter = rng.normal(size=len(mz))
    scatter = ndimage.gaussian_filter1d(scatter, smoothing) if smoothing else scatter
    model = ChampFitter(dict(zip(COUNTS, masses, strict=True)), COUNTS, detector="tof" if tof else None)
    conditions = pd.Series(
        {"charge_offset": offset, "adducts": adducts, "resolution": sharpness, "charge_width": width}
    )
    return model, mz[:, None], y + noise * scatter / scatter.std(), share, conditions


def trial(scenario, seed):
    model, X, y, share, conditions = simulate(np.random.default_rng(seed), **SCENARIOS[scenario])
    start = time.process_time()
    found = model.fit(X, y).abundances_
    intervals = model.conditions_.loc[conditions.index]
    return {
        "scenario": scenario,
        "seed": seed,
        "cpu": time.process_time() - start,
        "distance": np.abs(found["abundance"] - share).sum() / 2,
        "coverage": ((found["low"] <= share) & (share <= found["high"]))[share > 0.002].mean(),
        "conditions_covered": conditions.between(intervals["low"], intervals["high"]).mean(),
        "right_minimum": abs(model.adducts_ - conditions["adducts"]) < 0.04,
        "free": model.stage_ == "free",
        "ambiguous": any(
            flag.code in ("champ.rival_minima", "champ.not_told_apart") for flag in model.flags_
        ),
        "mass_ratio": model.subunits["B"] / model.subunits["A"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS).replace("%", "%%")
    )
    parser.add_argument("--spectra", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--out", type=Path, default=Path("results/champ_accuracy"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.spectra)
    trials = pd.DataFrame([trial(name, seed) for name in arguments.scenarios or SCENARIOS for seed in seeds])
    arguments.out.mkdir(parents=True, exist_ok=True)
    trials.to_csv(arguments.out / "trials.csv", index=False)
    summary = trials.groupby("scenario", sort=False).agg(
        median=("distance", "median"),
        worst=("distance", "max"),
        **{
            name: (name, "mean")
            for name in ("coverage", "conditions_covered", "right_minimum", "free", "ambiguous", "cpu")
        },
    )
    print(summary.round(3).to_string())


if __name__ == "__main__":
    main()
