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
    return np.maximum(np.concatenate(parts)[:n] + rng.normal(0, rng.uniform(0.6, 1.6), n), 0)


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
    seed: int, n_residues: int | None = None, n_peptides: int | None = None, schedule: list[int] | None = None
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
    density = np.exp(rng.uniform(np.log(0.1), np.log(0.9)))  # peptides a residue

    rows, fractions = [], []
    for first, stop in _digest(sequence, n_peptides or int(n * density), rng):
        amides = first + 1 + np.flatnonzero(sequence[first + 1 : stop] != "P")
        kept = 0.9 * np.exp(-quenched[amides] * 60 * minutes * rng.lognormal(0, 0.3))
        kept[amides == first + 1] *= rng.uniform(0, 0.3)
        if kept.sum() < 1:
            continue
        uptake = -np.expm1(-np.outer(times, rates[amides])) @ kept
        uptake = uptake * rng.normal(1, 0.01, len(times)) + noise * rng.standard_t(5, len(times))
        control = kept.sum() * np.exp(0.6 * noise * rng.standard_t(5))
        fractions.append((uptake + rng.normal(0, noise)) / control)
        rows += [(first + 1, stop, "".join(sequence[first:stop]), float(t)) for t in times]
    return Protein(
        pd.DataFrame(rows, columns=["start", "end", "sequence", "time"]),
        np.concatenate(fractions),
        ph,
        temperature - 273.15,
        pd.Series(rates, index=np.arange(1, n + 1))[rates > 0],
    )
