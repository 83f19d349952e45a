"""What the residuals of a fit show, judged against their own scatter: a trend, and points out of order."""

import numpy as np
from scipy.special import fdtrc

from .._titration.fractions import TINY
from .._titration.table import Points
from .uncertainty import Linearised

# A trend counts if it is as large as the change that this error of every log Kd would make, and this unlikely to
# be chance. A larger trend needs less significance.
_TRENDS = ((0.08, 0.01), (0.25, 0.05))
_FEWEST_SPARE_POINTS = 2
# A point is out of order if it is lower than an earlier one by this many SD of their difference, and by this
# share of the sites.
_ORDER_DEVIATIONS, _LEAST_REVERSAL = 4.0, 0.06
_SD_PER_MEDIAN_DEVIATION = 1.4826


def trend(fit: Linearised) -> float:
    """The size of a smooth trend in the residuals, as the relative error of Kd that is as large; 0 if none shows.

    The errors of a point's peaks are correlated, so each point gives one number per direction of misfit.
    Each series gets an F test: a parabola in the log concentration against the scatter about it.
    """
    if not fit.has_intervals:
        return 0.0
    problem, rows = fit.problem, fit.titrated
    model = problem.model
    scale = problem.scale[rows]
    fitted = problem.observed[rows] - fit.residuals / scale
    curves = _smooth_curves(problem.totals[rows], problem.titrant)
    spare = fit.n_points - curves.shape[1] - len(model.terms)
    if spare < _FEWEST_SPARE_POINTS:
        return 0.0
    largest, sensitivity = 0.0, ((fit.jacobian @ model.all_kd_direction) ** 2).sum() + TINY
    if (fit.residuals**2).sum() < sensitivity * _TRENDS[0][0] ** 2:
        return 0.0
    for direction in model.misfit_directions(fitted, fit.jacobian):
        length = np.sqrt((direction**2).sum(axis=1, keepdims=True)) + TINY
        along = (fit.residuals * direction / length).sum(axis=1)
        # The root is halfway between a change of the fractions and a change of their odds.
        design = curves * scale.min(axis=1, keepdims=True) * np.sqrt(length)
        solution, _, rank, _ = np.linalg.lstsq(design, along, rcond=None)
        smooth = float(((design @ solution) ** 2).sum())
        scatter = max(float(along @ along) - smooth, TINY)
        tested = max(rank - 1, 1)  # the fit has already set the level
        chance = fdtrc(tested, spare, (smooth / tested) / (scatter / spare))
        size = float(np.sqrt(smooth / sensitivity))
        if any(size > least and chance < risk for least, risk in _TRENDS):
            largest = max(largest, size)
    return largest


def _smooth_curves(totals: np.ndarray, titrant: int) -> np.ndarray:
    """A parabola in the log concentration of the titrant, and a slope in that of the protein if it varies too."""
    position, protein = (
        np.log(np.maximum(each, each[each > 0].min() / 2)) for each in (totals[:, titrant], totals[:, 0])
    )
    curves = np.vander(position - position.mean(), 3)
    return np.column_stack([curves, protein]) if titrant and np.ptp(protein) else curves


def out_of_order(points: Points, observed: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Which points break the rule that more ligand fills more sites, given the occupancy of each.

    Of two points in the wrong order, the one further from the fit is marked.
    """
    if len(observed) < 2:
        return np.zeros(len(observed), dtype=bool)
    misfit = np.abs(observed - fitted)
    noise = _SD_PER_MEDIAN_DEVIATION * np.median(misfit[points.ligand > 0])
    allowed = max(_ORDER_DEVIATIONS * np.sqrt(2) * noise, _LEAST_REVERSAL)
    # Rows are the earlier point of a pair, and columns the later.
    should_rise = (points.ligand[:, None] < points.ligand) & (fitted[:, None] <= fitted)
    falls = observed[:, None] - observed > allowed
    earlier, later = np.nonzero(should_rise & falls & (points.replicate[:, None] == points.replicate))
    found = np.zeros(len(observed), dtype=bool)
    found[np.where(misfit[earlier] > misfit[later], earlier, later)] = True
    return found
