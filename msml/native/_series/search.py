"""Assign peaks to charge series: the best candidate takes its share of its peaks, and the rest are scored again."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._points import Floats
from .._signal.grid import Grid
from .._signal.peaks import CLEAR, LEAST_HEIGHT, Peaks
from . import scoring
from .scoring import (
    CANDIDATE,
    CELL,
    HIGHEST_CHARGE,
    LEAST_ODDS,
    LEFT_OVER,
    MEMBER,
    MOST_MEMBERS,
    PEAK,
    RELATED,
    Axis,
    Limits,
)

_BATCH, _MOST_SEEDS = 100, 3000  # a seed is a peak that is tried as the top of an envelope
_SEED_SNR = 4.0
_FAINT = 5.0  # further log odds against a series whose top does not stand clear of the noise around it
_FEW = 12  # the tallest so many peaks of a spectrum are more likely to be charge states than not
_LIKE = np.ones((3, 6), dtype=int)  # classes of width and of height
_STRONG = 6.0  # log odds that noise seldom gives in a whole batch


class Series(NamedTuple):
    """A mass with its peaks. Charges ascend."""

    log_mass: float
    charges: np.ndarray
    peaks: np.ndarray  # their indices
    heights: Floats  # this series' part of each
    log_odds: float  # against chance
    rivals: Floats  # rows of another charge for its tallest peak, and the log odds of that against its own

    def width(self, peaks: Peaks) -> float:
        return float(self.heights @ peaks.width[self.peaks] / self.heights.sum())


def find_series(
    grid: Grid, signal: Floats, peaks: Peaks, isotope_charge: np.ndarray, limits: Limits
) -> list[Series]:
    """Return the charge series among ``peaks``, the most probable first. ``signal`` is the grid less its baseline."""
    if not len(peaks):
        return []
    scene = _records(peaks, isotope_charge), _cells(grid, signal, peaks), (grid.start, grid.step)
    records, members = scene[0], np.empty(MOST_MEMBERS, MEMBER)
    candidates = _list_candidates(scene, peaks, limits, members)
    found: list[Series] = []
    while (best := scoring.best_candidate(*scene, candidates, members)) >= 0:
        leader = candidates[best]
        if not found and leader["trials"] > 1 and leader["evidence"] + leader["prior"] < _STRONG:
            break  # the best of very many like peaks, and nothing else shows that there are ions
        evidence, count, log_mass, mean_charge = scoring.score(
            *scene, leader["seed"], leader["charge"], members
        )
        rows = members[np.argsort(members["charge"][:count])]
        scoring.assign_heights(records, rows)
        top = rows[rows["height"].argmax()]
        rivals = scoring.rival_charges(*scene, top["peak"], top["charge"], candidates, limits, members)
        # Half the mass is no rival if the peaks that it lacks are there.
        explained = (np.outer(rivals[:, 0], rows["charge"]) % top["charge"] == 0) @ rows["height"]
        is_fraction = top["charge"] % rivals[:, 0] == 0
        rivals = rivals[~is_fraction | (explained > (1 - LEFT_OVER) * rows["height"].sum())]
        odds = evidence + leader["prior"]
        scoring.accept(
            records, candidates, rows, len(found), log_mass, mean_charge, _next_rungs(found, log_mass)
        )
        found.append(Series(log_mass, rows["charge"], rows["peak"], rows["height"], odds, rivals))
    return found


def _next_rungs(found: list[Series], log_mass: float) -> Floats:
    """Return the ln(mass) at which a ladder through a new mass and its nearest neighbours would go on."""
    ratios = np.exp(np.array([each.log_mass for each in found]) - log_mass)
    near = np.array([ratios[ratios < 1].max(initial=0), ratios[ratios > 1].min(initial=2)])
    near = near[np.abs(near - 1) < RELATED]
    return log_mass + np.log(np.concatenate([2 - near, 2 * near - 1, (1 + near) / 2]))


def _records(peaks: Peaks, isotope_charge: np.ndarray) -> np.ndarray:
    records = np.zeros(len(peaks), PEAK)
    records["position"] = peaks.position
    records["width"], records["log_width"] = peaks.width, np.log(peaks.width)
    records["height"] = records["free"] = peaks.height
    records["floor"] = np.maximum(3 * peaks.noise, 2 * LEAST_HEIGHT * peaks.height.max())
    records["is_faint"] = peaks.height < CLEAR * peaks.scatter
    records["isotope_charge"], records["owner"] = isotope_charge, -1
    return records


def _cells(grid: Grid, signal: Floats, peaks: Peaks) -> np.ndarray:
    cells = np.empty(len(signal), CELL)
    cells["signal"] = np.where(grid.is_measured, signal, np.nan)
    cell_of_peak = ((peaks.position - grid.start) / grid.step).astype(int)
    cells["first_peak"] = np.cumsum(np.bincount(cell_of_peak + 1, minlength=len(signal) + 1))[: len(signal)]
    return cells


def _list_candidates(
    scene: tuple[np.ndarray, np.ndarray, Axis], peaks: Peaks, limits: Limits, members: np.ndarray
) -> np.ndarray:
    """Score the seeds in batches, the clear and large ones first, until a batch is only noise."""
    is_faint = scene[0]["is_faint"] > 0
    least = np.maximum(_SEED_SNR * peaks.noise, limits.least_height * peaks.height.max())
    seeds = np.flatnonzero(peaks.height > least)
    seeds = seeds[np.lexsort((-(peaks.height * peaks.width**0.25)[seeds], is_faint[seeds]))][:_MOST_SEEDS]
    buffer = np.empty(_BATCH * HIGHEST_CHARGE, CANDIDATE)
    batches = [buffer[:0]]
    for first in range(0, len(seeds), _BATCH):
        count = scoring.score_seeds(*scene, seeds[first : first + _BATCH], limits, members, buffer)
        batches.append(batch := buffer[:count].copy())
        if (
            is_faint[seeds[first : first + _BATCH]].mean() > 0.5
            and not (batch["evidence"] + batch["prior"] > _STRONG).any()
        ):
            break
    candidates = np.concatenate(batches)
    candidates["trials"] = _log_trials(peaks, candidates)[candidates["seed"]]
    candidates["related"] = -np.inf
    candidates["prior"] -= candidates["trials"] + _FAINT * is_faint[candidates["seed"]]
    return candidates


def _log_trials(peaks: Peaks, candidates: np.ndarray) -> Floats:
    """Return, for each peak, the logarithm of how many like it there are for each that seems to top a series.

    Like peaks have its width and its height to a factor of about two. As in the control of false discoveries,
    a match must be much better where most such peaks are noise than where most are ions.
    """
    row = np.log2(peaks.width / peaks.width.min()).astype(int) + 1
    column = (3 * np.log2(peaks.height.max() / peaks.height)).astype(int)
    shape = row.max() + 2, column.max() + 4

    def count_like(chosen: np.ndarray | slice) -> Floats:
        counts = np.bincount((row * shape[1] + column)[chosen], minlength=shape[0] * shape[1]).reshape(shape)
        return ndimage.correlate(counts, _LIKE, mode="constant")[row, column]

    promising = np.unique(candidates["seed"][candidates["evidence"] + candidates["prior"] > LEAST_ODDS])
    n_as_tall = len(peaks) - np.searchsorted(np.sort(peaks.height), 0.5 * peaks.height)
    return np.log(count_like(slice(None)) / np.maximum(count_like(promising), 1) / (1 + _FEW / n_as_tall))
