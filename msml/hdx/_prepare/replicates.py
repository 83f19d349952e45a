"""Combine charge states into runs, and runs into means with their spread."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..._core.table_estimator import numbers
from .groups import group_mean
from .peptides import texts

ASSUMED_REPLICATES = 3  # behind a standard deviation that comes without its count


@dataclass(frozen=True)
class Runs:
    """One entry for each peptide in each labelled sample, or for a file's own mean of several."""

    peptide: np.ndarray
    state: np.ndarray
    time: np.ndarray
    replicate: np.ndarray  # its name
    zero_control: np.ndarray
    uptake: np.ndarray
    weight: np.ndarray
    charge_sd: np.ndarray  # between its charge states, weighted as they are; NaN if it has one
    mass: np.ndarray  # of MH+; NaN if the table has none
    sd: np.ndarray  # NaN for a single run
    n: np.ndarray  # NaN if a mean comes without its count
    retention_time: np.ndarray
    full_uptake: np.ndarray
    impossible_uptake: np.ndarray  # the faults that the reader has marked
    wrong_centroid: np.ndarray

    @property
    def is_time_point(self) -> np.ndarray:
        """Mark the runs that are neither undeuterated nor marked as fully deuterated."""
        return (self.time > 0) & np.isfinite(self.time)

    def where(self, mask: np.ndarray) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[mask] for field in fields(self)})


class Pooled(NamedTuple):
    """One entry per group; NaN where it is empty or the figure unknown."""

    mean: np.ndarray
    sd: np.ndarray
    n: np.ndarray

    @property
    def se(self) -> np.ndarray:
        return self.sd / np.sqrt(np.fmax(self.n, 1))


def combine_charges(table: pd.DataFrame, peptide: np.ndarray) -> Runs:
    """Average the rows of each run, by intensity where the table has one."""
    state = np.array(texts(table, "state"), dtype=object)
    time = numbers(table, "time")
    zero_control = numbers(table, "zero_control", 0) > 0
    sd, n, intensity = numbers(table, "sd"), numbers(table, "n"), numbers(table, "intensity")
    is_mean = np.isfinite(sd) | (n > 1)
    names = texts(table, "replicate")
    samples = zip(peptide.tolist(), state, time.tolist(), zero_control.tolist(), names, strict=True)
    run, repeat = _number_runs(samples, texts(table, "charge"), is_mean)
    _, first = np.unique(run, return_index=True)

    def mean(values: np.ndarray) -> np.ndarray:
        return group_mean(run, values, len(first))

    fault = np.array(texts(table, "fault"))
    count = np.where(is_mean[first], mean(n), 1.0)
    by_intensity = (intensity > 0).all()
    weight = intensity if by_intensity else np.ones(len(table))
    total = np.bincount(run, weight)
    measured = numbers(table, "uptake")
    uptake = np.bincount(run, weight * measured) / total
    charge_sd = np.sqrt(np.bincount(run, weight * (measured - uptake[run]) ** 2) / total)
    return Runs(
        peptide=peptide[first],
        state=state[first],
        time=time[first],
        replicate=np.char.add(np.array(names)[first], repeat[first].astype(str)),
        zero_control=zero_control[first],
        uptake=uptake,
        charge_sd=np.where(np.bincount(run) > 1, charge_sd, np.nan),
        mass=np.bincount(run, weight * numbers(table, "mass")) / total,
        weight=total if by_intensity else np.fmax(count, 1),
        sd=np.sqrt(mean(sd**2)),
        n=count,
        retention_time=mean(numbers(table, "retention_time")),
        full_uptake=mean(numbers(table, "full_uptake")),
        impossible_uptake=mean(fault == "impossible uptake") > 0,
        wrong_centroid=mean(fault == "wrong centroid") > 0,
    )


def _number_runs(samples: Iterable[Hashable], charges: list[str], is_mean: np.ndarray) -> np.ndarray:
    """The run of each row, and how often its name has come.

    Some exports give all replicates one name: a charge that comes again is then the next replicate.
    """
    repeats: Counter[Hashable] = Counter()
    codes: dict[Hashable, int] = {}
    runs = []
    for row, (sample, charge) in enumerate(zip(samples, charges, strict=True)):
        if not is_mean[row]:
            repeats[sample, charge] += 1
        repeat = repeats[sample, charge]
        runs.append((codes.setdefault((sample, repeat), len(codes)), repeat))
    return np.array(runs).T


def pool(
    groups: np.ndarray, size: int, values: np.ndarray, weights: np.ndarray, sd: np.ndarray, n: np.ndarray
) -> Pooled:
    """The weighted mean of each group, and the spread and count of all the replicates behind its entries."""
    count = np.where(np.isnan(n), ASSUMED_REPLICATES, n)
    with np.errstate(invalid="ignore", divide="ignore"):
        total = np.bincount(groups, count, size)
        centre = np.bincount(groups, count * values, size) / total
        within = np.where(count > 1, (count - 1) * sd**2, 0)
        between = count * (values - centre[groups]) ** 2
        freedom = np.where(total > 1, total - 1, np.nan)
        return Pooled(
            mean=np.bincount(groups, weights * values, size) / np.bincount(groups, weights, size),
            sd=np.sqrt(np.bincount(groups, within + between, size) / freedom),
            n=np.bincount(groups, n, size),
        )


def pool_peptides(runs: Runs, size: int) -> Pooled:
    """Pool all runs of each of ``size`` peptides."""
    return pool(runs.peptide, size, runs.uptake, runs.weight, runs.sd, runs.n)
