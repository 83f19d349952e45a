"""Where the fit of a protein's sites starts, read off the data."""

import numpy as np

from .._titration.fractions import mean_count, statistical_factors
from .parameters import BaseModel
from .terms import FIRST_TERM, TERMS

# How far the MWC model starts above the typical log Kd for the tense state, and below it for the relaxed.
_MWC_STARTS = ((0.3, 0.3), (1.0, 1.0), (0.5, 3.0), (3.0, 1.0))


def site_starts(model: BaseModel, kind: str, totals: np.ndarray, observed: np.ndarray) -> list[np.ndarray]:
    """Rough values of theta. The small numbers here only keep logarithms finite."""
    n_sites, is_mean = len(model.kd_names), observed.shape[1] == 1
    titrated = totals[:, 1] > 0
    protein, ligand = totals[titrated].T
    observed = np.maximum(observed[titrated], 0)
    bound = observed[:, 0] * n_sites if is_mean else mean_count(observed)
    filled = np.clip(bound / n_sites, 1e-3, 1 - 1e-3)

    # A fitted concentration also starts from a little below the most protein that the ligand could have filled.
    scales = [1.0]
    if model.fit_protein:
        scales.append(0.8 * float(np.quantile(ligand / (protein * n_sites * filled), 0.25)))

    starts = []
    for scale in scales:
        free = np.maximum(ligand - scale * protein * bound, 0.02 * ligand)
        typical = np.log(free * (1 - filled) / filled) @ (weights := filled * (1 - filled)) / weights.sum()
        steps = np.full(n_sites, typical)
        if not is_mean:
            before, after = np.maximum([observed[:, :n_sites], observed[:, 1 : n_sites + 1]], 1e-4)
            step_kd = (free @ before) / after.sum(axis=0)
            steps = np.log(step_kd / statistical_factors(n_sites))
        others = {"Kn": np.log(0.2 / free.max()), "response": 0.0, "protein": np.log(scale)}
        others |= dict.fromkeys(TERMS, np.log(FIRST_TERM))
        rest = [others[name] for name in model.names if name in others]
        starts += [np.array([*sites, *rest]) for sites in _starts_of_kind(kind, typical, list(steps))]
    return starts


def _starts_of_kind(kind: str, typical: float, steps: list[float]) -> list[list[float]]:
    """Starts for the sites' parameters, from the typical per-site log Kd and that of each step."""
    tighter = typical - 3  # twentyfold, since noise makes tight binding look weaker
    if kind == "stepwise":
        return [steps, [typical] * len(steps)]
    if kind == "identical":
        return [[typical], [tighter]]
    if kind == "hill":
        return [[typical, 0.0], [tighter, 0.0], [typical, 1.0]]
    return [[typical + above, typical - below, len(steps) * below] for above, below in _MWC_STARTS]
