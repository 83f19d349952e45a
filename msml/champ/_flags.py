"""What a fit cannot support, as sentences and as a note on each species."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ._model import Conditions, Floats
from ._nnls import nnls
from ._signal import baseline_basis, correlation_length
from ._stages import Outcome
from ._task import Noise, Task

BARELY_SEEN = 0.1
UNSEEN = 0.02

_NOISE_LEVEL = 1e-7  # strict, because the search has tried hundreds of combs on the noise
_SYMBOLS = {"charge_offset": "F", "adducts": "Q", "resolution": "R", "charge_width": "Z_W"}


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _without_species(task: Task, outcome: Outcome) -> Floats:
    """Return the residual that a smooth baseline alone leaves."""
    problem = task.problem(outcome.problem.bins, "smooth")
    basis = problem.basis
    level = nnls(basis @ basis.T + 1e-12 * np.eye(len(basis)), basis @ problem.target)
    return task.intensity - problem.floor - level @ baseline_basis(task.mz, problem.span, "smooth")


def is_noise(task: Task, outcome: Outcome) -> bool:
    """Whether neither the surface nor the free stage is significantly better than a baseline alone."""
    residual = _without_species(task, outcome)
    empty = float(residual @ residual)
    if np.abs(residual).max() < 2e-3:
        return True
    surface, free = (float(np.sum(outcome.stages[name].residual ** 2)) for name in ("surface", "free"))
    if surface < 0.2 * empty or free < 0.05 * empty:
        return False
    # The correlation must come from before the fit, which absorbs the slowest noise. And every species
    # counts, used or not, because the search chose among them.
    noise = Noise(len(residual), correlation_length(residual), 1.0)
    n_surface, n_free = 15, min(len(task.model.masses) + 10, noise.n_effective / 2)
    tests = noise.f_test(empty, surface, n_surface, n_surface), noise.f_test(empty, free, n_free, n_free)
    return min(p for _, p in tests) > _NOISE_LEVEL


def fit_flags(task: Task, outcome: Outcome, stage: str) -> list[str]:
    """Flag a poor fit, a stage that is too simple, and conditions at the end of their range."""
    flags = []
    chosen, justified = outcome.stages[stage], outcome.justified
    white = np.sum(np.diff(chosen.residual, 2) ** 2) / 6
    unexplained = (chosen.residual @ chosen.residual - white) / max(
        np.sum(_without_species(task, outcome) ** 2) - white, 1e-300
    )
    if unexplained > 0.15:
        flags.append(
            f"The fit leaves {min(unexplained, 1):.0%} of the variation in the spectrum unexplained. "
            "Check the masses and counts, and narrow the m/z range to the assembly."
        )
    if list(outcome.stages).index(justified) > list(outcome.stages).index(stage):
        flags.append(
            f"The {justified} stage fits significantly better than the {stage} stage that was asked for."
        )
    for name, symbol in _SYMBOLS.items():
        k = Conditions._fields.index(name)
        value, low, high = chosen.fit.conditions[k], outcome.limits[0][k], outcome.limits[1][k]
        if low < high and not low < value < high:
            cause = (
                "the spectrum may be centroided"
                if (name, value) == ("resolution", high)
                else "check the masses"
            )
            flags.append(
                f"{symbol} stopped at {value:.4g}, the end of its search range: {cause}, or give "
                f"{name} a wider range."
            )
    return flags


def rival_flags(rivals: pd.DataFrame, adducts: float) -> list[str]:
    """Flag minima that fit as well and give another distribution."""
    serious = rivals[rivals["distance"] > 0.05]
    if serious.empty:
        return []
    places = [f"Q = {row.adducts:.3f} with F = {row.charge_offset:.1f}" for row in serious.itertuples()]
    return [
        f"Rival minima fit about as well as Q = {adducts:.3f} ({_some(places)}) and move up to "
        f"{serious['distance'].max():.0%} of the abundance to other species. The intervals include them; fix "
        "the adducts from a spectrum of a known complex to decide."
    ]


def baseline_flags(distance: float) -> list[str]:
    """Flag a doubtful baseline; ``distance`` is the total variation from the fit without it."""
    if distance < 0.1:
        return []
    return [
        "The baseline may be unresolved species: a fit without it is nearly as good, and moves "
        f"{distance:.0%} of the abundance. The intervals include that fit."
    ]


def edge_flags(table: pd.DataFrame, ranges: Mapping[str, range]) -> list[str]:
    """Flag a distribution that has not fallen off at an end of its range, if there are counts beyond."""
    flags = []
    for name, counts in ranges.items():
        if len(counts) == 1:
            continue
        marginal = table.groupby(name)["abundance"].sum()
        fewest = 0 if any(other[-1] for each, other in ranges.items() if each != name) else 1
        for end in [counts[0]] * (counts[0] > fewest) + [counts[-1]]:
            if marginal[end] > 0.1 * marginal.max():
                flags.append(
                    f"The distribution touches the edge of the range of {name}: {marginal[end]:.1%} of it "
                    f"has the count {end}. Widen the range."
                )
    return flags


def species_flags(
    table: pd.DataFrame, names: Sequence[str], cosine: Floats, draws: Floats
) -> tuple[list[str], list[str]]:
    """Return sentences, and a note for each species, on those barely seen or not told apart."""
    abundance, visibility = table["abundance"].to_numpy(), table["visibility"].to_numpy()
    faint = visibility < BARELY_SEEN
    notes = np.where(visibility < UNSEEN, "not seen", np.where(faint, "barely seen", "")).astype(object)
    flags = []
    if faint.any():
        listed = [names[k] for k in np.lexsort((-visibility, -abundance)) if faint[k]]
        flags.append(
            f"The m/z window barely sees {len(listed)} of the {len(table)} species ({_some(listed)}): under "
            f"{BARELY_SEEN:.0%} of their signal is in it. They hold {abundance[faint].sum():.1%} of the "
            f"abundance; those under {UNSEEN:.0%} visible are left out of it."
        )
    partner = np.where(faint, 0, cosine).argmax(axis=1)
    alike = cosine[np.arange(len(table)), partner]
    top = abundance.max()
    width, pair = 4 * draws.std(axis=0), abundance + abundance[partner]
    twins = (alike > 0.98) & (pair > 0.1 * top) & (width > 0.5 * pair)
    # Several species together can imitate one that none of them resembles closely.
    traded = (alike > 0.5) & (width > np.maximum(abundance, 0.4 * top))
    confused = [k for k in np.argsort(-abundance, kind="stable") if (twins[k] or traded[k]) and not faint[k]]
    for k in confused:
        notes[k] = f"not told apart from {names[partner[k]]}"
    if twins[confused].any() or abundance[confused].sum() > 0.1:
        pairs = dict.fromkeys(" from ".join(names[j] for j in sorted((k, partner[k]))) for k in confused)
        flags.append(
            f"{len(confused)} species, with {abundance[confused].sum():.0%} of the abundance, cannot be "
            f"told apart from others ({_some(list(pairs))}). Their sums are better known than their shares."
        )
    return flags, notes.tolist()
