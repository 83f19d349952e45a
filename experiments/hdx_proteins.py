"""Simulated proteins and HDX experiments on them, for the other HDX scripts.

The simulation shares no code with msml and breaks the rate fit's assumptions on purpose:
protection is rough (frayed helix ends, helical and strand periodicity, scatter from amide to
amide), every amide has its own back exchange, the intrinsic rates are not quite the tabulated
ones, and controls and whole peptides have errors of their own. The errors and the density of the
peptide maps are set so that the fit's residuals resemble those on nine public data sets (2 to 9%).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hdxrate import k_int_from_sequence

AMINO_ACIDS = np.array(list("ACDEFGHIKLMNPQRSTVWY"))
ABUNDANCE = np.array([8, 1, 5, 7, 4, 7, 2, 6, 6, 10, 2, 4, 5, 4, 6, 7, 5, 7, 1, 3]) / 100
SCHEDULES = [
    [10, 60, 600, 3600],
    [10, 30, 60, 300, 600, 6000],
    [3, 60, 1800, 72000],
    [15, 45, 150, 500, 1500, 5000, 15000],
    [30, 300, 3000, 9000],
]
DEPARTURES = {
    "none": "even back exchange and Gaussian noise",
    "back exchange": "every amide loses its own share, and controls and whole curves have errors",
    "carry-over": "also, a fifth of the peptides hold 5 to 25% of undeuterated material",
    "misassigned": "also, one peptide in twenty has the curve of another stretch",
    "bimodal": "also, one peptide in twenty has a second population, 30 to 50%, that unfolds at once",
    "missing points": "also, a quarter of the points are missing",
    "bad run": "also, all peptides are 3 to 8% off at one time",
}
MILLISECONDS = [0.04, 0.08, 0.15, 0.3, 0.6, 1.2, 3.5, 10]


@dataclass
class Protein:
    """One simulated experiment: its samples, its conditions and the true rates in 1/s."""

    X: pd.DataFrame
    y: np.ndarray
    ph: float
    temperature: float  # °C
    rates: pd.Series


def _folded(n: int, rng: np.random.Generator) -> np.ndarray:
    """Return ln P along loops, helices and strands."""
    stability = rng.uniform(7, 15)
    parts: list[np.ndarray] = []
    while sum(map(len, parts)) < n:
        parts.append(np.full(rng.integers(3, 14), rng.uniform(0.5, 4.5)))
        helix = rng.random() < 0.6
        position = np.arange(rng.integers(7, 22) if helix else rng.integers(4, 10))
        fraying = np.minimum(1, np.minimum(position + 1, position[::-1] + 2) / (4 if helix else 2))
        face = np.cos(2 * np.pi * position / (3.6 if helix else 2) + rng.uniform(0, 2 * np.pi))
        parts.append(fraying * (rng.uniform(0.45, 1) * stability + rng.uniform(0, 2) * face))
    return np.maximum(np.concatenate(parts)[:n] + rng.normal(0, rng.uniform(0.8, 2.0), n), 0)


def _disordered(n: int, rng: np.random.Generator) -> np.ndarray:
    """Return ln P of a chain with a few transient helices."""
    protection = np.abs(rng.normal(0, 0.2, n))
    for centre in rng.uniform(0, n, 1 + n // 40):
        protection += rng.uniform(0.5, 2) * np.exp(-0.5 * ((np.arange(n) - centre) / 4) ** 2)
    return protection


def _digest(sequence: np.ndarray, count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Return distinct peptides as half-open ranges, cut mostly where pepsin prefers."""
    n = len(sequence)
    preference = np.where(np.isin(sequence, list("FLMEYWAD")), 1.0, 0.12) * rng.gamma(1, size=n)
    preference[-1] = preference.max()
    first = np.repeat(np.arange(n), 24)
    length = np.tile(np.arange(5, 29), n)
    first, length = first[first + length <= n], length[first + length <= n]
    odds = preference[first - 1] * preference[first + length - 1] * np.exp(-length / 9)
    chosen = np.sort(rng.choice(len(first), count, replace=False, p=odds / odds.sum()))
    return list(zip(first[chosen].tolist(), (first + length)[chosen].tolist(), strict=True))


def simulate(
    seed: int,
    n_residues: int | None = None,
    n_peptides: int | None = None,
    schedule: list[int] | None = None,
    departure: str = "back exchange",
) -> Protein:
    """Simulate one protein; every fifth seed gives a disordered one, labelled for milliseconds."""
    rng = np.random.default_rng(seed)
    disordered = seed % 5 == 4
    n = n_residues or int(rng.integers(80, 300))
    sequence = rng.choice(AMINO_ACIDS, n, p=ABUNDANCE)
    ph, temperature = rng.uniform(6.2, 7.0 if disordered else 8.0), rng.uniform(278, 300)
    protection = _disordered(n, rng) if disordered else _folded(n, rng)
    intrinsic = k_int_from_sequence(sequence, temperature, ph) * rng.lognormal(0, 0.3, n)
    intrinsic[0] = 0
    rates = intrinsic * np.exp(-protection)
    quenched = k_int_from_sequence(sequence, 273.15, 2.5, exchange_type="DH")
    times = np.array(MILLISECONDS if disordered else schedule or SCHEDULES[rng.integers(len(SCHEDULES))])
    noise, minutes = rng.lognormal(np.log(0.07), 0.5), rng.uniform(5, 15)
    density = np.exp(rng.uniform(np.log(0.1), np.log(0.9)))  # peptides per residue

    run_error = np.ones(len(times))
    if departure == "bad run":
        run_error[rng.integers(len(times))] += rng.choice([-1, 1]) * rng.uniform(0.03, 0.08)

    rows, fractions = [], []
    for first, stop in _digest(sequence, n_peptides or int(n * density), rng):
        amides = first + 1 + np.flatnonzero(sequence[first + 1 : stop] != "P")
        kept = 0.9 * np.exp(-quenched[amides] * 60 * minutes * rng.lognormal(0, 0.3))
        kept[amides == first + 1] *= rng.uniform(0, 0.3)
        if departure == "none":
            kept = np.where(amides == first + 1, 0, 0.7)
        if kept.sum() < 1:
            continue
        exchanged = -np.expm1(-np.outer(times, rates[amides]))
        uptake = _disturbed(exchanged, departure, times, rates, rng) @ kept * run_error
        if departure == "none":
            fractions.append(rng.normal(uptake, noise) / kept.sum())
        else:
            uptake = uptake * rng.normal(1, 0.01, len(times)) + noise * rng.standard_t(5, len(times))
            control = kept.sum() * np.exp(0.6 * noise * rng.standard_t(5))
            fractions.append((uptake + rng.normal(0, noise)) / control)
        rows += [(first + 1, stop, "".join(sequence[first:stop]), float(t)) for t in times]
    present = rng.random(len(rows)) >= (0.25 if departure == "missing points" else 0)
    return Protein(
        pd.DataFrame(rows, columns=["start", "end", "sequence", "time"])[present],
        np.concatenate(fractions)[present],
        ph,
        temperature - 273.15,
        pd.Series(rates, index=np.arange(1, n + 1))[rates > 0],
    )


def _disturbed(
    exchanged: np.ndarray, departure: str, times: np.ndarray, rates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return one peptide's exchange (time, amide), after what may befall single peptides."""
    chance = rng.random()
    if departure == "carry-over" and chance < 0.2:
        return exchanged * rng.uniform(0.75, 0.95)
    if departure == "misassigned" and chance < 0.05:
        others = np.roll(rates[rates > 0], rng.integers(len(rates)))[: exchanged.shape[1]]
        return -np.expm1(-np.outer(times, others))
    if departure == "bimodal" and chance < 0.05:
        unfolded = rng.uniform(0.3, 0.5) * -np.expm1(-times / rng.choice(times))
        return exchanged + unfolded[:, None] * (1 - exchanged)
    return exchanged
