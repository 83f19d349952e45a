"""The evidence for a charge series, as compiled kernels.

A candidate is a peak, taken as the top of a charge envelope, with a charge. Its evidence is a log likelihood
ratio: that its other charge states have peaks where they do, against finding peaks of such height and width there
by chance. Chance is judged from the neighbouring peaks, so a match counts for little in noise or in a crowded
region. Half the mass explains only every second peak, and twice the mass lacks every second one, so both lose.
"""

from typing import NamedTuple

import numpy as np

from ..._core.compiled import njit, subroutine
from .._points import Floats
from .._signal.isotopes import ENVELOPE_SD

HIGHEST_CHARGE = 500
MOST_MEMBERS = 160  # of a series
LEAST_ODDS = 2.0  # the log odds from which a series is accepted
_ISOTOPE_EVIDENCE = 14.0  # of resolved isotopes that have the spacing of the charge
# The Rayleigh limit of a compact ion is a charge of 0.078 √mass (Fernández de la Mora, 2000), which is this
# multiple of its m/z. Only unfolded chains carry more.
_RAYLEIGH = 0.078**2
_UNFOLDED = 1.5  # times that limit
_SCATTERS = np.array([0.015, 0.045, 0.13, 0.35])  # of the peaks' centres, in peak widths; equally likely
_LEAST_PRIOR = -11.0  # higher charges are not tried
_RISE = 0.4  # by which the logarithm of an envelope may rise in a step, or bend upwards
RELATED = 0.2  # the difference in ln(mass) up to which species share their charges
_TOWERING = 3.0  # times the last peak of an envelope; a taller one is mostly another ion
LEFT_OVER = 0.25  # of a peak; less than that is an error of the envelope, and no other ion
_LOG_CHARGE = np.log(np.maximum(np.arange(HIGHEST_CHARGE + MOST_MEMBERS + 1), 1))


class Limits(NamedTuple):
    """Where to search."""

    lowest_mass: float
    highest_mass: float
    lowest_charge: int
    highest_charge: int
    least_height: float  # of a series' tallest peak, as a share of the tallest of all


# The kernels pass records, because numba counts references to each array of a tuple at every call.
PEAK = np.dtype(
    [
        ("position", "f8"),
        ("width", "f8"),
        ("log_width", "f8"),
        ("height", "f8"),
        ("floor", "f8"),  # the height below which a peak like this one would not have been found
        ("is_faint", "i8"),  # against the noise around it
        ("isotope_charge", "i8"),
        ("free", "f8"),  # the height that no series has taken
        ("owner", "i8"),  # the last series to take some, or -1
        ("density", "f8"),  # of like peaks nearby; 0 until it is needed
    ]
)
CELL = np.dtype(
    [
        ("signal", "f8"),  # above the baseline; NaN where nothing was measured
        ("first_peak", "i8"),  # from this cell on
    ]
)
MEMBER = np.dtype([("charge", "i8"), ("peak", "i8"), ("height", "f8"), ("density", "f8")])
CANDIDATE = np.dtype(
    [
        ("seed", "i8"),
        ("charge", "i8"),
        ("evidence", "f8"),  # as last computed
        ("mean_charge", "f8"),
        ("prior", "f8"),  # log odds
        ("related", "f8"),  # the log odds of its charge as a relative of an accepted series
        ("trials", "f8"),  # the log odds against any series from this seed
    ]
)
# Without checks for division by zero, numba can also drop its counting of references.
_kernel = njit(error_model="numpy", fastmath={"arcp", "afn"})
Axis = tuple[float, float]  # the start and the step of the grid


@subroutine()
def _log_prior(charge: int, mz: float, width: float) -> float:
    """Return the log probability that a peak at this m/z has this charge."""
    mass, excess = charge * mz, np.log(charge / (_RAYLEIGH * mz))
    compact = 0.3 * np.exp(2 * min(excess + 2.5, 0) - 0.5 * (max(excess - 0.25, 0) / 0.15) ** 2)
    unfolded = 0.2 * np.exp(
        -0.5 * (max(np.log(mz / 3000), 0) / 0.25) ** 2 - 0.5 * (max(np.log(mass / 1e5), 0) / 0.7) ** 2
    )
    too_narrow = max(np.log(0.6 * ENVELOPE_SD / np.sqrt(mass) / width), 0)  # for the isotopes of that mass
    return np.log((unfolded if excess > 0.25 and unfolded > compact else compact) / charge + 1e-300) - min(
        10 * too_narrow, 5
    )


@subroutine()
def _measure_density(peaks: np.ndarray, peak: int) -> float:
    """Return how many peaks of about this width, and about this height or more, lie in a unit of ln(m/z) nearby."""
    own, n_wanted, furthest = peaks[peak], 4, 0.3
    left, right, count, distance = peak - 1, peak + 1, 0, 0.0
    while count < n_wanted and distance < furthest:
        to_left = own.position - peaks[left].position if left >= 0 else np.inf
        to_right = peaks[right].position - own.position if right < len(peaks) else np.inf
        distance = min(to_left, to_right, furthest)
        if distance < furthest:
            other = left if to_left < to_right else right
            left, right = min(left, other - 1), max(right, other + 1)
            count += (
                peaks[other].height > 0.75 * own.height and abs(peaks[other].log_width - own.log_width) < 0.7
            )
    own.density = max(count, 1) / (2 * max(distance, 1e-9))
    return own.density


@subroutine()
def _fits_isotopes(charge: int, isotope_charge: int) -> bool:
    return isotope_charge == 0 or abs(charge - isotope_charge) <= 0.04 * charge


@subroutine()
def _is_unfolded(charge: int, position: float) -> bool:
    return charge > _UNFOLDED * _RAYLEIGH * np.exp(position)


@subroutine()
def _bend_penalty(bend: float, usual: float) -> float:
    """Return the cost of an envelope whose logarithm bends down more than is ``usual``."""
    return 2.5 * np.log1p(((bend - usual) / (0.8 + 1.6 * usual)) ** 2) if bend > usual else 0.0


@subroutine()
def _walk(
    peaks: np.ndarray,
    cells: np.ndarray,
    axis: Axis,
    direction: int,
    slope: float,
    members: np.ndarray,
    count: int,
) -> tuple[int, float, float]:
    """Follow an envelope from the first of ``count`` members down one side, and add its peaks to them.

    ``slope`` is that of its logarithm on arriving at the top. Return the new count, the log probability of the
    heights and widths, and the first slope.
    """
    top, seed = members[0].charge, peaks[members[0].peak]
    log_mass, log_width = seed.position + _LOG_CHARGE[top], seed.log_width
    usual = 1 / (0.45 + (0.08 if _is_unfolded(top, seed.position) else 0.025) * top) ** 2
    height, total = seed.free, seed.free
    shape, matches, first_slope, n_hidden, n_missing = 0.0, 0.0, 0.0, 0, 0
    best, best_count, best_shape = -np.inf, count, 0.0
    charge = top + direction
    while charge >= 1 and count < MOST_MEMBERS and abs(charge - top) < MOST_MEMBERS and n_hidden <= 2:
        position, width = log_mass - _LOG_CHARGE[charge], np.exp(log_width)
        expected, most = height * np.exp(min(slope - usual / 2, 0)), height * np.exp(_RISE)
        cell = int((position - axis[0]) / axis[1] + 0.5)
        signal = cells[cell].signal if 0 < cell < len(cells) else np.nan
        is_unmeasured = np.isnan(signal)
        if n_hidden == 0:
            # The series may end here, if it can have fallen to the signal that there is.
            ending = (
                0.0
                if is_unmeasured
                else _bend_penalty(slope - np.log(max(signal, seed.floor) / height), usual)
            )
            if shape + matches - ending > best:
                best, best_count, best_shape = shape + matches - ending, count, shape - ending

        chosen, gain, cost, new, is_taken = -1, -1.0, 0.0, expected, False
        first_cell = int((position - width - axis[0]) / axis[1])
        for index in range(cells[min(max(first_cell, 0), len(cells) - 1)].first_peak, len(peaks)):
            peak = peaks[index]
            unlike = peak.log_width - log_width
            if peak.position > position + width:
                break
            if abs(unlike) > 1 or not _fits_isotopes(charge, peak.isotope_charge):
                continue
            share = peak.free
            if peak.owner >= 0 and share < 0.5 * expected < peak.height:
                is_taken, share = True, min(expected, 0.5 * peak.height)
                # Once one peak coincides with another series, the others of that series add no evidence.
                for k in range(count):
                    share = 0.0 if peaks[members[k].peak].owner == peak.owner else share
            is_taken |= share > _TOWERING * height
            if not 0 < share <= _TOWERING * height:
                continue
            step = np.log(share / height)
            penalty = _bend_penalty(slope - step, usual)
            penalty += (
                0.5 * (unlike / (0.45 - 0.2 * min(share / seed.free, 1))) ** 2
            )  # weak peaks are less exact
            penalty += min(max(step - min(slope, 0) - _RISE, 0), 1.0) + (share > peak.free)
            penalty -= _ISOTOPE_EVIDENCE / 3 if peak.isotope_charge == charge else 0.0
            density = peak.density if peak.density else _measure_density(peaks, index)
            if peak.height > most:  # then any tall peak would have done
                density = max(density, members[count - 1].density)
            offset = (peak.position - position) / (0.2 * width)
            match = -np.log(0.5 * width * density * (1 + offset**2 / 3) ** 2)
            if match - penalty > gain:
                chosen, gain, cost, new = index, match - penalty, penalty, min(share, most)
                members[count].density = density

        if chosen >= 0:
            members[count].charge, members[count].peak, members[count].height = charge, chosen, new
            count, n_hidden = count + 1, 0
            shape, matches, total = shape - cost, matches + gain + cost, total + new
            log_mass += (peaks[chosen].position - position) * new / total
            log_width += (peaks[chosen].log_width - log_width) * new / total
        elif is_unmeasured or signal > 0.5 * expected:  # the peak may lie in a hole, or under another
            n_hidden += 1
            n_missing += not (is_unmeasured or is_taken)
            shape -= 0.3 if is_unmeasured or is_taken else 2.0 * n_missing
        else:
            break
        slope, height = np.log(new / height), new
        if charge == top + direction:
            first_slope = slope
        charge += direction
    if n_hidden == 0 and (charge < 1 or count == MOST_MEMBERS):
        best_count, best_shape = count, shape
    return best_count, best_shape, first_slope


@subroutine()
def _position_evidence(peaks: np.ndarray, members: np.ndarray, count: int) -> tuple[float, float]:
    """Return the log likelihood ratio of the members' positions, and the logarithm of their mass."""
    total, log_mass, chance = 0.0, 0.0, 0.0
    for k in range(count):
        member, peak = members[k], peaks[members[k].peak]
        variance = peak.width**2 * (1 + 0.2 * members[0].height / member.height)
        total += 1 / variance
        log_mass += (peak.position + _LOG_CHARGE[member.charge]) / variance
        chance += 0.5 * np.log(variance * (member.density**2 if k else 1.0))
    log_mass /= total
    best, summed = -np.inf, 0.0
    for scatter in _SCATTERS:
        likelihood = np.log(scatter * np.sqrt(2 * np.pi / total)) + count * np.log(0.375 / scatter)
        for k in range(count):
            member, peak = members[k], peaks[members[k].peak]
            variance = (scatter * peak.width) ** 2 * (1 + 0.2 * members[0].height / member.height)
            offset = peak.position + _LOG_CHARGE[member.charge] - log_mass
            likelihood -= 2.5 * np.log(1 + offset**2 / variance / 4)  # Student's t, with 4 degrees of freedom
        summed = summed * np.exp(min(best - likelihood, 0)) + np.exp(min(likelihood - best, 0))
        best = max(best, likelihood)
    return best + np.log(summed / len(_SCATTERS)) - chance, log_mass


@_kernel
def score(
    peaks: np.ndarray, cells: np.ndarray, axis: Axis, index: int, top: int, members: np.ndarray
) -> tuple[float, int, float, float]:
    """Fill ``members`` for one candidate. Return its evidence, their count, ln(mass) and the mean charge."""
    seed = peaks[index]
    if seed.free <= 0:
        return -np.inf, 0, 0.0, 0.0
    members[0].charge, members[0].peak, members[0].height = top, index, seed.free
    members[0].density = seed.density if seed.density else _measure_density(peaks, index)
    count, above, slope = _walk(peaks, cells, axis, 1, 0.0, members, 1)
    count, below, _ = _walk(peaks, cells, axis, -1, -slope, members, count)
    if count == 1 and not seed.isotope_charge:
        return -np.inf, 0, 0.0, 0.0
    isotopes = _ISOTOPE_EVIDENCE - 3.0 * abs(top - seed.isotope_charge) if seed.isotope_charge else 0.0
    positions, log_mass = _position_evidence(peaks, members, count)
    total, first, second = 0.0, 0.0, 0.0
    for k in range(count):
        total += members[k].height
        first += members[k].height * members[k].charge
        second += members[k].height * members[k].charge ** 2
    mean = first / total
    spread = np.sqrt(max(second / total - mean**2, 0) + 0.25)
    too_narrow = max(np.log((0.06 if _is_unfolded(top, seed.position) else 0.012) * top / spread), 0)
    return positions + above + below + isotopes - 0.5 * (too_narrow / 0.3) ** 2, count, log_mass, mean


@njit(inline="always", error_model="numpy")
def _has_neighbours(peaks: np.ndarray, cells: np.ndarray, axis: Axis, index: int, charge: int) -> bool:
    """Whether the next charge states have, or may have, peaks as tall as the top of an envelope needs beside it.

    It is a quick test before scoring. One neighbour is enough at low charge, and beside a clear peak.
    """
    seed = peaks[index]
    least, reach = min(0.015 * charge, 0.35) * seed.height, 0.7 * seed.width
    n_needed = 2 if seed.is_faint and charge > 20 else 1
    for other in range(charge - 1 if charge > 1 else 2, charge + 2, 2):
        position = seed.position + _LOG_CHARGE[charge] - _LOG_CHARGE[other]
        cell = int((position - axis[0]) / axis[1])
        if not 0 < cell < len(cells):
            continue
        is_there = not cells[cell].signal < _TOWERING * seed.height + seed.floor  # or hidden, or not measured
        first = cells[max(cell - int(reach / axis[1]) - 1, 0)].first_peak
        while not is_there and first < len(peaks) and peaks[first].position < position + reach:
            peak, first = peaks[first], first + 1
            is_like = peak.height > least and abs(peak.log_width - seed.log_width) < 1
            is_there = is_like and peak.position > position - reach
        n_needed -= is_there
    return n_needed <= 0


@_kernel
def score_seeds(
    peaks: np.ndarray,
    cells: np.ndarray,
    axis: Axis,
    seeds: np.ndarray,
    limits: Limits,
    members: np.ndarray,
    candidates: np.ndarray,
) -> int:
    """Put those that have any evidence into ``candidates``, and return their number."""
    count = 0
    for index in seeds:
        seed = peaks[index]
        mz = np.exp(seed.position)
        lowest = max(limits.lowest_charge, int(np.ceil(limits.lowest_mass / mz)))
        # Charge states closer than two standard deviations are one peak.
        highest = int(min(limits.highest_charge, limits.highest_mass / mz, 0.5 / seed.width))
        for charge in range(lowest, highest + 1):
            if not _fits_isotopes(charge, seed.isotope_charge):
                continue
            if not (seed.isotope_charge or _has_neighbours(peaks, cells, axis, index, charge)):
                continue
            prior = _log_prior(charge, mz, seed.width)
            if prior < _LEAST_PRIOR and charge > _RAYLEIGH * mz:
                break
            evidence, _, _, mean = score(peaks, cells, axis, index, charge, members)
            if evidence > -1:
                new = candidates[count]
                new.seed, new.charge, new.prior = index, charge, prior
                new.evidence, new.mean_charge = evidence, mean
                count += 1
    return count


@_kernel
def best_candidate(
    peaks: np.ndarray, cells: np.ndarray, axis: Axis, candidates: np.ndarray, members: np.ndarray
) -> int:
    """Return the best candidate, or −1 if none is good enough.

    Evidence seldom grows as peaks are taken, so only the leader is scored again.
    """
    while True:
        best, odds = -1, LEAST_ODDS
        for i in range(len(candidates)):
            if candidates[i].evidence + candidates[i].prior > odds:
                best, odds = i, candidates[i].evidence + candidates[i].prior
        if best < 0:
            return best
        leader = candidates[best]
        former = leader.evidence
        leader.evidence = score(peaks, cells, axis, leader.seed, leader.charge, members)[0]
        if leader.evidence >= former:
            return best


@_kernel
def assign_heights(peaks: np.ndarray, members: np.ndarray) -> None:
    """Give the members, in order of charge, the unassigned height of their peaks, up to the envelope.

    An envelope is concave in the logarithm, so its top lies below the lines through the two peaks on either side.
    """
    n = len(members)
    level, charge = np.empty(n), np.empty(n)
    for k in range(n):
        level[k], charge[k] = np.log(max(members[k].height, peaks[members[k].peak].free)), members[k].charge
    for k in range(n):
        most, n_lines = -np.inf, 0
        for near, far in ((k - 1, k - 2), (k + 1, k + 2)):
            if 0 <= near < n:
                most = max(most, level[near])
            if 0 <= far < n:
                slope = (level[near] - level[far]) / (charge[near] - charge[far])
                most, n_lines = max(most, level[near] + slope * (charge[k] - charge[near])), n_lines + 1
        members[k].height = np.exp(min(level[k], most + _RISE) if n_lines and n > 3 else level[k])


@_kernel
def rival_charges(
    peaks: np.ndarray,
    cells: np.ndarray,
    axis: Axis,
    index: int,
    own: int,
    candidates: np.ndarray,
    limits: Limits,
    members: np.ndarray,
) -> Floats:
    """Return rows of the other charges that a peak may have, and their log odds against its ``own``."""
    odds = np.full(HIGHEST_CHARGE + MOST_MEMBERS + 1, -np.inf)
    mz = np.exp(peaks[index].position)
    for charge in range(max(own - 2, limits.lowest_charge), min(own + 2, limits.highest_charge) + 1):
        if limits.lowest_mass <= charge * mz <= limits.highest_mass:
            odds[charge] = _log_prior(charge, mz, peaks[index].width)
    for candidate in candidates:
        if candidate.seed == index:
            odds[candidate.charge] = max(
                candidate.related, _log_prior(candidate.charge, mz, peaks[index].width)
            )
    listed = [charge for charge in range(len(odds)) if odds[charge] > -np.inf]
    for charge in listed:
        fits = _fits_isotopes(charge, peaks[index].isotope_charge)
        odds[charge] += score(peaks, cells, axis, index, charge, members)[0] if fits else -np.inf
    rivals, count = np.empty((len(listed), 2)), 0
    for charge in listed:
        if charge != own and odds[own] > -np.inf and odds[charge] > odds[own] - 10:
            rivals[count, 0], rivals[count, 1] = charge, odds[charge] - odds[own]
            count += 1
    return rivals[:count]


@_kernel
def accept(
    peaks: np.ndarray,
    candidates: np.ndarray,
    members: np.ndarray,
    number: int,
    log_mass: float,
    charge: float,
    rungs: Floats,
) -> None:
    """Give a series its share of its peaks, and raise the prior odds of the candidates that resemble it.

    Adducts, glycoforms and bound ligands lie near in mass, often in even steps, and have the same charges and
    peak width.
    """
    for member in members:
        peak = peaks[member.peak]
        left = peak.free - member.height
        peak.free, peak.owner = left if left > LEFT_OVER * peak.height else 0.0, number
    log_width = peaks[members[len(members) // 2].peak].log_width
    for candidate in candidates:
        seed = peaks[candidate.seed]
        own = seed.position + _LOG_CHARGE[candidate.charge]
        if seed.free == 0:
            candidate.evidence = -np.inf
        elif abs(own - log_mass) < RELATED and abs(seed.log_width - log_width) < 0.5:
            odds = 1 / (2 + 8 * charge * abs(own - log_mass))
            for rung in rungs:
                odds += (
                    0.4
                    * np.exp(-0.5 * ((own - rung) / (0.4 * seed.width)) ** 2)
                    / (seed.width * seed.density)
                )
            shift = (candidate.mean_charge - charge * (1 + (own - log_mass) / 2)) / (0.5 + 0.02 * charge)
            candidate.related = max(candidate.related, np.log(odds) - 0.5 * shift**2)
            candidate.prior = max(candidate.prior, candidate.related - 0.5 * candidate.trials)
