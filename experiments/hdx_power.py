"""The power and the false calls of the three tests of `compare_states`.

    python experiments/hdx_power.py [--studies 100] [--first-seed 0]

On simulated studies, and on MBP's null replicates and spiked samples if that file is present.
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from _reference import REFERENCE_DATA

from msml import DataWarning
from msml.hdx import absolute_uptake, compare_states
from msml.io import read_hdx

TESTS = ("moderated", "hybrid", "welch")
TIMES = np.array([10.0, 60, 600, 1800, 7200])


@dataclass(frozen=True)
class Design:
    """A study of two states. Errors are SDs."""

    n_changed: int = 3
    change: float = 0.5  # Da, at its largest
    duration: float = 2.0  # the SD of the change's bell over ln t
    noise: float = 0.08  # Da, of the median peptide
    unevenness: float = 0.5  # of ln noise between peptides; half of it between a peptide's points
    recovery: float = 0.01  # of a run's back exchange, as a share of the uptake
    timing: float = 0.03  # of ln of a run's exchange rates
    preparation: float = 0.0  # Da, which a replicate's points of one peptide share
    reference: float | None = None  # of the undeuterated mass behind a row of 0 Da, as a share of the noise
    n_peptides: int = 100
    n_replicates: int = 3


def simulate(design: Design, seed: int) -> tuple[pd.DataFrame, set[int]]:
    """A table of runs, and the starts of the protected peptides. The arrays are (peptide, time, replicate)."""
    random = np.random.default_rng(seed)
    size = (design.n_peptides, len(TIMES), design.n_replicates)
    starts = 1 + 4 * np.arange(design.n_peptides)
    lengths = random.integers(7, 20, design.n_peptides)
    protein = "".join(random.choice(list("ADEFGHIKLMNQRSTVWY"), starts[-1] + 20))
    log_rates = random.normal(-5, 3, len(protein))
    noise = design.noise * np.exp(design.unevenness * random.normal(size=(size[0], 1, 1)))
    point_noise = noise * np.exp(design.unevenness / 2 * random.normal(size=(*size[:2], 1)))

    changed = random.choice(design.n_peptides, design.n_changed, replace=False)
    peak = random.choice(np.log(TIMES), design.n_changed)[:, None]
    change = np.zeros(size[:2])
    change[changed] = design.change * np.exp(-0.5 * ((np.log(TIMES) - peak) / design.duration) ** 2)

    tables = []
    peptide, time, replicate = np.indices(size).reshape(3, -1)
    for state, lost in (("a", 0 * change), ("b", change)):
        exposure = TIMES[:, None] * np.exp(random.normal(0, design.timing, size[1:]))
        amides = 0.75 * -np.expm1(-np.exp(log_rates)[:, None, None] * exposure)
        uptake = np.array(
            [
                amides[start + 1 : start + length - 1].sum(axis=0)
                for start, length in zip(starts, lengths, strict=True)
            ]
        )
        uptake = (uptake - lost[..., None]) * random.normal(1, design.recovery, size[1:])
        uptake += point_noise * random.normal(size=size)
        uptake += random.normal(0, design.preparation, (size[0], 1, size[2]))
        uptake += (design.reference or 0) * noise * random.normal(size=noise.shape)
        start, end = starts[peptide], (starts + lengths - 1)[peptide]
        columns = {"state": state, "start": start, "end": end, "time": TIMES[time], "replicate": replicate}
        sequences = [protein[first - 1 : last] for first, last in zip(start, end, strict=True)]
        tables.append(pd.DataFrame(columns).assign(sequence=sequences, uptake=uptake.ravel()))
        if design.reference is not None:
            tables.append(tables[-1].drop_duplicates("start").assign(time=0.0, uptake=0.0))
    return pd.concat(tables), set(starts[changed])


def called(first: pd.DataFrame, second: pd.DataFrame, test: str) -> set[tuple[int, int]]:
    found = compare_states(first, second, test=test).query("significant")
    return set(zip(found["start"], found["end"], strict=True))


def count_calls(design: Design, seeds: range, tests: tuple[str, ...] = TESTS) -> pd.DataFrame:
    """The true and the false calls of each test, summed over the studies."""
    counts = pd.DataFrame(0, tests, ["true", "false"])
    for seed in seeds:
        table, truth = simulate(design, seed)
        states = [absolute_uptake(table[table["state"] == name]) for name in "ab"]
        for test in tests:
            starts = {start for start, _ in called(*states, test)}
            counts.loc[test] += [len(starts & truth), len(starts - truth)]
    return counts


def simulated(seeds: range) -> None:
    usual = Design()
    kinds = {
        "usual": usual,
        "small change": replace(usual, change=0.3),
        "at one time": replace(usual, duration=0.3),
        "even noise": replace(usual, unevenness=0, recovery=0, timing=0, noise=0.1),
        "large run errors": replace(usual, recovery=0.03, timing=0.1, change=1),
        "preparations": replace(usual, preparation=0.08),
        "one reference run": replace(usual, reference=1),
        "exact reference": replace(usual, reference=0),
        "duplicates": replace(usual, n_replicates=2),
    }
    print("Simulated: share of the changed peptides found; share of the calls that are false")
    for name, kind in kinds.items():
        for n_changed in (3, 40):
            counts = count_calls(replace(kind, n_changed=n_changed), seeds)
            power = counts["true"] / (n_changed * len(seeds))
            false = counts["false"] / counts.sum(axis=1).clip(lower=1)
            cells = "  ".join(f"{test} {power[test]:4.0%}; {false[test]:5.1%}" for test in TESTS)
            print(f"  {name:17} {n_changed:2} of 100: {cells}", flush=True)


def mbp() -> None:
    path = REFERENCE_DATA / "hdx/published/MBP.csv"
    if not path.exists():
        return
    table = read_hdx(path)
    null = table[table["state"] == "WT Null"]
    halves = [null["replicate"].isin(three) for three in combinations(null["replicate"].unique(), 3)]
    splits = [(absolute_uptake(null[half]), absolute_uptake(null[~half])) for half in halves]
    spiked = {name: absolute_uptake(table, name) for name in ("5%", "10%", "15%", "20%", "25%", "W169G")}
    print(f"MBP (real): null splits with any call, of {len(splits)}; peptides called in {', '.join(spiked)}")
    for test in TESTS:
        alarms = sum(bool(called(*split, test)) for split in splits)
        found = [len(called(absolute_uptake(null), sample, test)) for sample in spiked.values()]
        print(f"  {test:10} {alarms}; {found}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    mbp()
    simulated(range(options.first_seed, options.first_seed + options.studies))


if __name__ == "__main__":
    main()
