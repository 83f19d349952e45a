"""How often the 95% intervals of reaction schemes hold the truth, on simulated titrations.

    python experiments/binding_schemes.py [--repeats 100] [--seed 0] [--only TEXT]

Each titration draws its own constants, its noise (0.5 to 2% of the tallest peak, or twice that of each peak), 1% of
pipetting error and, where the kind says so, response factors from 0.5 to 2. The simulator shares no code with msml:
it solves the mass balance of one component at a time, until none changes. The fits have no options but the reactions.
"""

import argparse
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msml._core.flags import collect_flags
from msml.binding import EquilibriumEstimator

MATTERS = 1.25


@dataclass
class System:
    reactions: list[str]
    kd: list[float]
    totals: dict[str, np.ndarray]  # by component
    complexes: dict[str, tuple[dict[str, int], float]]  # the components of each, and its overall Kd
    measured: list[str]


def amounts(system, totals):
    def complexes(free):
        return {
            name: np.prod([free[part] ** count for part, count in parts.items()], axis=0) / kd
            for name, (parts, kd) in system.complexes.items()
        }

    free = dict(totals)
    for _ in range(20_000):
        before = np.array(list(free.values()))
        for name, total in totals.items():
            # The total is free + linear * free + quadratic * free ** 2.
            unit = complexes(free | {name: np.ones(len(total))})
            linear, quadratic = (
                sum(
                    count * unit[each]
                    for each, (parts, _) in system.complexes.items()
                    if parts.get(name) == count
                )
                for count in (1, 2)
            )
            free[name] = 2 * total / (1 + linear + np.sqrt((1 + linear) ** 2 + 4 * quadratic * total))
        if np.allclose(before, list(free.values()), rtol=1e-10, atol=0):
            return free | complexes(free)
    raise RuntimeError("the simulator did not converge")


def series(top, n_points, span=100):
    return np.array([0, *np.geomspace(top / span, top, n_points)])


def pair(draw, n_points, measured):
    kd = draw(1, 20)
    protein = min(draw(1, 10), 3 * kd)
    ligand = series(kd * draw(6, 20) + protein, n_points, span=50)
    totals = {"P": np.full(len(ligand), protein), "L": ligand}
    return System(["P + L = PL"], [kd], totals, {"PL": ({"P": 1, "L": 1}, kd)}, measured)


def dimer(draw, n_points):
    kd = draw(1, 20)
    totals = {"P": series(kd * draw(4, 20), n_points)[1:]}
    return System(["P + P = P2"], [kd], totals, {"P2": ({"P": 2}, kd)}, ["P", "P2"])


def competitors(draw, n_points, n_ligands):
    typical = draw(3, 30)
    kd = [typical * draw(0.3, 3) for _ in range(n_ligands)]
    ligand = series(typical * draw(6, 20) / n_ligands + 5, n_points, span=15)
    names = [f"L{number}" for number in range(n_ligands)]
    totals = {"P": np.full(len(ligand), min(draw(1, 10), typical))} | dict.fromkeys(names, ligand)
    complexes = {f"P{name}": ({"P": 1, name: 1}, own) for name, own in zip(names, kd, strict=True)}
    return System([f"P + {name} = P{name}" for name in names], kd, totals, complexes, ["P", *complexes])


def ternary(draw, n_points, measured):
    first, second, cooperativity = draw(1, 5), draw(1, 5), draw(0.5, 10)
    ligand = series(draw(40, 100), n_points)
    totals = {"P": np.full(len(ligand), 5.0), "T": np.full(len(ligand), 5.0), "L": ligand}
    complexes = {
        "PL": ({"P": 1, "L": 1}, first),
        "TL": ({"T": 1, "L": 1}, second),
        "PLT": ({"P": 1, "L": 1, "T": 1}, first * second / cooperativity),
    }
    reactions = ["P + L = PL", "T + L = TL", "PL + T = PLT"]
    return System(reactions, [first, second, second / cooperativity], totals, complexes, measured)


ALL_TERNARY = ["P", "T", "PL", "TL", "PLT"]
# Each kind makes a system, and lists the groups of species that have a response factor of their own.
KINDS = {
    "1:1, small ligand": (lambda draw, n: pair(draw, n, ["P", "PL"]), []),
    "protein pair": (lambda draw, n: pair(draw, n, ["P", "L", "PL"]), []),
    "protein pair, unequal response": (lambda draw, n: pair(draw, n, ["P", "L", "PL"]), [["L"], ["PL"]]),
    "dimer": (dimer, []),
    "dimer, unequal response": (dimer, [["P2"]]),
    "competition": (lambda draw, n: competitors(draw, n, 2), []),
    "pool of 8": (lambda draw, n: competitors(draw, n, 8), []),
    "pool of 8, four spectra": (lambda draw, n: competitors(draw, 4, 8), []),
    "ternary, one protein seen": (lambda draw, n: ternary(draw, n, ["P", "PL", "PLT"]), []),
    "ternary, both seen": (lambda draw, n: ternary(draw, n, ALL_TERNARY), []),
    "ternary, unequal response": (lambda draw, n: ternary(draw, n, ALL_TERNARY), [["T", "TL"], ["PLT"]]),
}


def trial(kind, seed):
    random = np.random.default_rng([seed, zlib.crc32(kind.encode())])

    def draw(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    make, groups = KINDS[kind]
    system = make(draw, int(random.integers(7, 13)))
    added = {name: own * np.exp(random.normal(0, 0.01, len(own))) for name, own in system.totals.items()}
    peaks = pd.DataFrame(amounts(system, added))[system.measured]
    for group in groups:
        peaks[group] *= draw(0.5, 2)
    scale = 2 * peaks.to_numpy() if random.random() < 0.5 else peaks.max(axis=1).to_numpy()[:, None]
    peaks = np.maximum(peaks + draw(0.005, 0.02) * scale * random.standard_normal(peaks.shape), 0)
    with collect_flags() as flags:
        fit = EquilibriumEstimator(system.reactions).fit(
            peaks.join(pd.DataFrame(system.totals).add_prefix("total "))
        )
    low, high = fit.kd_interval_.T
    holds, factor = (low <= system.kd) & (system.kd <= high), np.exp(np.abs(np.log(fit.kd_ / system.kd)))
    unsafe = [flag.code for flag in flags if flag.level == "unsafe"]
    return {
        "kind": kind,
        "interval holds": holds.mean(),
        "unsafe": bool(unsafe),
        "silently wrong": not unsafe and (~holds & (factor > MATTERS)).any(),
        "Kd within 20%": (factor <= 1.2).mean(),
        "flags": " ".join(flag.code.removeprefix("binding.") for flag in flags),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.repeats)
    trials = pd.DataFrame([trial(kind, seed) for kind in KINDS if options.only in kind for seed in seeds])
    shares = 100 * trials.drop(columns="flags").groupby("kind", sort=False).mean()
    shares.loc["all"] = shares.mean()
    print(shares.round(1).to_string(), end="\n\n")
    print(
        trials.assign(flag=trials["flags"].str.split())
        .explode("flag")
        .value_counts(["kind", "flag"])
        .to_string()
    )


if __name__ == "__main__":
    main()
