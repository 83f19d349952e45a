"""Count how often ChampFitter is right, flagged or silently wrong on spectra that break its model.

    python experiments/champ_departures.py [--spectra 16] [--first-seed 30000] [--out FOLDER] [KIND ...]

The samples take turns: a chaperone with a target, a polydisperse oligomer, and a protein with ligands. Each draws
its masses, distribution, conditions and the size of its departure. The spectra are calculated here, ion by ion,
and share no code with the fitter, which is told only the masses, the counts and the detector.

A result is silently wrong if it has no unsafe flag, and the truth lies outside the interval of one species by
more than 0.02, or outside those of all species together by more than 0.05. ``masses_held`` counts the spectra
in which the interval of every subunit's mass holds the truth.
"""

import argparse
import itertools
import time
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage, special

from msml import ChampFitter, DataWarning


@dataclass
class Sample:
    """What is true of a spectrum, and what the fitter is told."""

    masses: np.ndarray
    counts: list
    share: np.ndarray  # of each species
    offset: float
    adducts: float
    width: float
    resolution: float
    tof: bool
    noise: float = 0.01
    mass_errors: np.ndarray | float = 0.0
    scale: float = 1.0
    exponent: float = 0.533
    second: tuple = (0.0, 1.0)  # share, and ratio of the charges
    charge_skew: float = 0.0
    width_growth: float = 0.0
    adduct_exponent: float = 0.76
    resolution_growth: float = 0.0
    lorentzian: float = 0.0
    calibration: float = 0.0
    contaminants: list = field(default_factory=list)  # mass over the mean mass, and height
    shoulder: float = 0.0
    smoothing: float = 0.0
    shot_noise: float = 0.0
    subtracted: float = 0.0
    window: tuple = (0.88, 1.12)  # times the lowest and the highest m/z of the populated species
    counts_cut: bool = False

    @property
    def rows(self):
        return np.array(list(itertools.product(*(range(low, high + 1) for low, high in self.counts))))


def draw_sample(rng, family):
    conditions = {"offset": rng.uniform(-4, 2.5), "width": rng.uniform(1, 1.8), "tof": rng.random() < 0.5}
    if family == "ligands":
        masses, counts = [rng.uniform(60e3, 300e3), rng.uniform(500, 1500)], [(1, 1), (0, 10)]
        bound = np.arange(11)
        share = rng.uniform(0.7, 2.2) ** bound / special.factorial(bound)
        conditions |= {"adducts": rng.uniform(0, 0.012), "resolution": rng.uniform(2000, 4000)}
        return Sample(np.array(masses), counts, share / share.sum(), **conditions)
    first = rng.uniform(14e3, 24e3)
    # Subunits in a whole ratio give species of equal mass, which no fit can part.
    masses = [first, first * (rng.integers(1, 4) + rng.choice([0.2, 0.3, 0.4, 0.6, 0.7, 0.8]) + 0.02)]
    counts = [(10, 42), (0, 3)]
    if family == "oligomer":
        masses, counts = masses[:1], [(10, 48)]
    sample = Sample(
        np.array(masses),
        counts,
        np.zeros(0),
        adducts=rng.uniform(0, 0.2),
        resolution=rng.uniform(450, 1200),
        **conditions,
    )
    a, b = sample.rows[:, 0], (sample.rows[:, 1] if family == "chaperone" else 1)
    t = (a - rng.uniform(19, 23) - rng.uniform(0, 2.5) * (b - 1)) / rng.uniform(3, 5)
    share = np.exp(-(t**2) / 2 - ((b - rng.uniform(0.9, 1.4)) / rng.uniform(0.5, 0.7)) ** 2 / 2)
    share *= special.ndtr(rng.uniform(0, 2) * t) * np.where(a % 2, rng.uniform(0.4, 1), 1)
    sample.share = share / share.sum()
    return sample


def either(rng, low, high):
    return rng.choice([-1, 1]) * rng.uniform(low, high)


def one_off(rng, sample, subunit):
    return either(rng, 0.001, 0.01) * np.eye(len(sample.masses))[subunit]


def contaminant(rng):
    return rng.uniform(0.6, 1.7), rng.uniform(0.1, 0.5)


# Each kind gives the fields of the sample that it changes.
CLEAN = {
    "clean": lambda rng, s: {},
    "clean, rough": lambda rng, s: {"share": s.share * rng.lognormal(0, 0.4, len(s.share))},
    "clean, 3% noise": lambda rng, s: {"noise": 0.03},
    "clean, smoothed": lambda rng, s: {"smoothing": rng.uniform(1.5, 4)},
}
MASSES_AND_LAWS = {
    "first mass off": lambda rng, s: {"mass_errors": one_off(rng, s, 0)},
    "last mass off": lambda rng, s: {"mass_errors": one_off(rng, s, -1)},
    "all masses off": lambda rng, s: {"mass_errors": rng.uniform(-0.01, 0.01, len(s.masses))},
    "other exponent": lambda rng, s: {"exponent": 0.533 + either(rng, 0.02, 0.08)},
    "charge-reduced": lambda rng, s: {"scale": rng.uniform(0.5, 0.85), "offset": 0},
    "supercharged": lambda rng, s: {"scale": rng.uniform(1.15, 1.45), "offset": 0},
    "masses and law off": lambda rng, s: {
        "mass_errors": rng.uniform(-0.01, 0.01, len(s.masses)),
        "scale": rng.uniform(0.7, 1.2),
        "exponent": 0.5,
    },
}
OTHERS = {
    "second charges": lambda rng, s: {"second": (rng.uniform(0.1, 0.4), 1 + either(rng, 0.15, 0.3))},
    "skewed charges": lambda rng, s: {"charge_skew": either(rng, 1, 3)},
    "Z_W grows with mass": lambda rng, s: {"width_growth": rng.uniform(0.3, 0.7)},
    "adducts in proportion": lambda rng, s: {"adduct_exponent": 1.0},
    "Orbitrap resolution": lambda rng, s: {"resolution_growth": -0.5},
    "Lorentzian tail": lambda rng, s: {"lorentzian": rng.uniform(0.2, 0.8)},
    "calibration off": lambda rng, s: {"calibration": either(rng, 1e-4, 6e-4)},
    "a contaminant": lambda rng, s: {"contaminants": [contaminant(rng)]},
    "two contaminants": lambda rng, s: {"contaminants": [contaminant(rng), contaminant(rng)]},
    "unresolved shoulder": lambda rng, s: {"shoulder": rng.uniform(0.1, 0.35)},
    "shot noise": lambda rng, s: {"shot_noise": 0.04, "noise": 0.003},
    "baseline subtracted": lambda rng, s: {"subtracted": rng.uniform(0.02, 0.05)},
    "window too narrow": lambda rng, s: {"window": (0.88, rng.uniform(0.85, 0.97))},
    "counts too narrow": lambda rng, s: {"counts_cut": True},
    "mass off, contaminant, tail": lambda rng, s: {
        "mass_errors": one_off(rng, s, -1),
        "contaminants": [contaminant(rng)],
        "lorentzian": 0.3,
        "smoothing": 2,
    },
}
KINDS = CLEAN | MASSES_AND_LAWS | OTHERS
FAMILIES = ("chaperone", "oligomer", "chaperone", "ligands")


def peaks(sample, mz, mass, charge, width, middle):
    """The spectrum of one population of one species; ``middle`` is the m/z that has the stated resolution."""
    z = np.arange(max(round(charge) - 10, 1), round(charge) + 11)
    t = (z - charge) / width
    weight = np.exp(-(t**2) / 2) * special.ndtr(sample.charge_skew * t)
    weight *= (1 - np.exp(-1620 * (9.1 * z / mass) ** 1.75) if sample.tof else 1) / weight.sum()
    y = np.zeros_like(mz)
    for centre, height in zip((mass / z + 1.007276) * (1 + sample.calibration), weight, strict=True):
        sd = centre / sample.resolution / (centre / middle) ** sample.resolution_growth
        near = slice(*np.searchsorted(mz, centre + sd * np.array([-7, 100 if sample.lorentzian else 7])))
        t = (mz[near] - centre) / sd
        heavy = sample.lorentzian * (t > 0)
        y[near] += height * ((1 - heavy) * np.exp(-(t**2) / 2) + heavy / (1 + t**2 / 1.386))
    return y


def simulate(rng, sample):
    bare = sample.rows @ sample.masses
    mean = sample.share @ bare
    mass = bare + sample.adducts * mean**0.76 * (bare / mean) ** sample.adduct_exponent

    def law(m):
        return sample.scale * 0.0467 * mean**0.533 * (m / mean) ** sample.exponent + sample.offset

    populated = (mass / law(mass))[sample.share > 0.01 * sample.share.max()]
    second_share, ratio = sample.second
    spread = 1 + 2.5 * sample.width / law(mean)
    low = sample.window[0] * populated.min() / max(ratio, 1) / spread
    high = sample.window[1] * populated.max() / min(ratio, 1) * (spread if sample.window[1] > 1 else 1.1)
    mz = np.linspace(low, high, int(np.clip(4 * sample.resolution * np.log(high / low), 6000, 20000)))
    middle = mean / law(mean)

    y = np.zeros_like(mz)
    for m, amount in zip(mass, sample.share, strict=True):
        width = sample.width * (m / mean) ** sample.width_growth
        if amount > 1e-6:
            y += amount * (1 - second_share) * peaks(sample, mz, m, law(m), width, middle)
            if second_share:
                y += amount * second_share * peaks(sample, mz, m, ratio * law(m), 1.2 * width, middle)
    y /= y.max()
    for relative, height in sample.contaminants:
        m = mean * (relative if len(populated) > 11 else relative**0.4)
        other = peaks(sample, mz, m, law(m) + rng.uniform(-1, 1), rng.uniform(1, 1.6), middle)
        y += height * other / max(other.max(), 0.1 * peaks(sample, mz, mean, law(mean), 1.4, middle).max())
    y += sample.shoulder * np.exp(
        -((np.log(mz / middle / rng.uniform(1.04, 1.12)) / rng.uniform(0.02, 0.05)) ** 2) / 2
    )
    x = np.linspace(0, 1, len(mz))
    y += 0.04 * [0, 1, 1 - x, np.exp(-8 * (x - 0.4) ** 2)][rng.integers(4)] * (not sample.subtracted)
    scatter = rng.normal(size=len(mz))
    scatter = ndimage.gaussian_filter1d(scatter, sample.smoothing) if sample.smoothing else scatter
    y += np.sqrt(sample.noise**2 + sample.shot_noise**2 * y) * scatter / scatter.std()
    return mz[:, None], np.maximum(y - sample.subtracted, 0) if sample.subtracted else y


def make_trial(kind, seed):
    """Return an unfitted estimator, a spectrum, the true abundances by their counts, and the true masses."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    sample = draw_sample(rng, FAMILIES[seed % len(FAMILIES)])
    vars(sample).update(KINDS[kind](rng, sample))
    sample.share /= sample.share.sum()
    X, y = simulate(rng, sample)
    names = list("AB"[: len(sample.masses)])
    truth = pd.DataFrame(sample.rows, columns=names).assign(truth=sample.share)
    counts = dict(zip(names, sample.counts, strict=True))
    if sample.counts_cut:
        name = next(name for name in names if truth[name].nunique() > 1)
        below = truth.groupby(name)["truth"].sum().cumsum()
        counts[name] = (counts[name][0], int((below > rng.uniform(0.7, 0.9)).idxmax()))
    given = dict(zip(names, sample.masses * (1 + sample.mass_errors), strict=True))
    return ChampFitter(given, counts, detector="tof" if sample.tof else None), X, y, truth, sample.masses


def trial(kind, seed):
    fit, X, y, truth, masses = make_trial(kind, seed)
    start = time.process_time()
    table = truth.merge(fit.fit(X, y).abundances_, how="left").fillna({"abundance": 0, "low": 0, "high": 0})
    outside = np.maximum(table["low"] - table["truth"], table["truth"] - table["high"]).clip(lower=0)
    unsafe = [flag.code for flag in fit.flags_ if getattr(flag, "level", "") == "unsafe"]
    return {
        "kind": kind,
        "seed": seed,
        "family": FAMILIES[seed % len(FAMILIES)],
        "cpu": time.process_time() - start,
        "distance": (table["abundance"] - table["truth"]).abs().sum() / 2,
        "outside": outside.sum(),
        "masses_held": ((fit.masses_["low"] <= masses) & (masses <= fit.masses_["high"])).all(),
        "flagged": bool(unsafe),
        "silent": not unsafe and (outside.max() > 0.02 or outside.sum() > 0.05),
        "flags": " ".join(flag.code.removeprefix("champ.") for flag in fit.flags_),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", metavar="KIND", help="; ".join(KINDS).replace("%", "%%"))
    parser.add_argument("--spectra", type=int, default=16)
    parser.add_argument("--first-seed", type=int, default=30000)
    parser.add_argument("--out", type=Path, default=Path("results/champ_departures"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.spectra)
    trials = pd.DataFrame([trial(kind, seed) for kind in arguments.kinds or KINDS for seed in seeds])
    arguments.out.mkdir(parents=True, exist_ok=True)
    trials.to_csv(arguments.out / "trials.csv", index=False)
    columns = {"spectra": ("seed", "size"), "median": ("distance", "median"), "worst": ("distance", "max")}
    columns |= {"flagged": ("flagged", "sum"), "silent": ("silent", "sum")}
    columns |= {"masses_held": ("masses_held", "sum"), "cpu": ("cpu", "mean")}
    group = np.select(
        [trials["kind"].isin(CLEAN), trials["kind"].isin(OTHERS)], ["clean", "others"], "masses, laws"
    )
    for key in ("kind", group):
        print(trials.groupby(key, sort=False).agg(**columns).round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
