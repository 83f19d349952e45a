"""Masses as counts of subunits."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._core.checks import check_number
from .._core.errors import InputError
from ._quantify import EXCESS, LIGHTER
from ._relations import KNOWN_STEPS, LONGEST_STEP, check_masses, check_species, find_ratios, find_spacings

_MOST_COMBINATIONS = 2_000_000
_USUAL_EXCESS, _USUAL_DEFICIT = 5e-4, 1e-4  # of the mass
_COST_OF_COPIES = 1.5  # times ln(1 + count): few large subunits are likelier than many small ones
_AS_GOOD = 2.0  # the difference in cost up to which another assignment is named
_MOST_NAMED = 3
_CLEAR_STEP = 6  # peak widths, from which a ladder is followed across missing rungs
_LADDER_SHARE = 0.15  # of all abundance beyond the main species, for a ladder to be suggested

Counts = Mapping[str, int | Sequence[int]]


def assign_stoichiometries(
    species: pd.DataFrame, subunits: Mapping[str, float], counts: Counts | None = None
) -> pd.DataFrame:
    """Explain each mass by counts of the subunits.

    A measured mass may be up to 1% above the sum, for solvent and salt, or 0.1% below. Of the combinations within that,
    the one with the least difference and the fewest parts is taken.

    Parameters
    ----------
    species : DataFrame
        The ``species_`` of a `MassDeconvolver`.
    subunits : dict of str to float
        Average masses in Da.
    counts : dict of str to (int, int) or int, optional
        The lowest and the highest count of a subunit, or one fixed count. By default any.

    Returns
    -------
    DataFrame
        For each species its ``mass`` and ``abundance``, the ``stoichiometry`` as text, a column ``count NAME`` for each
        subunit, the ``excess`` in Da over their sum, and the ``alternatives`` that fit about as well. If no combination
        fits, the text is empty and the numbers are NaN.

    Examples
    --------
    >>> from msml import MassDeconvolver
    >>> from msml.datasets import make_native_spectrum
    >>> data = make_native_spectrum([95000], random_state=0)
    >>> species = MassDeconvolver().fit(data.X, data.y).species_
    >>> assign_stoichiometries(species, {"A": 36000, "B": 23000})["stoichiometry"].tolist()
    ['2 A + 1 B']
    """
    species, subunits = check_species(species), check_masses("subunits", subunits)
    if not subunits:
        raise InputError("give at least one subunit")
    names, masses = list(subunits), np.array(list(subunits.values()))
    combinations = _combinations(
        subunits, counts or {}, np.max(species["high"].to_numpy(), initial=0) * (1 + LIGHTER)
    )
    totals, complexity = combinations @ masses, _COST_OF_COPIES * np.log1p(combinations).sum(axis=1)

    def text(index: int) -> str:
        return " + ".join(
            f"{count} {name}" for name, count in zip(names, combinations[index], strict=True) if count
        )

    rows = []
    for each in species.itertuples():
        near = np.flatnonzero((totals > each.low / (1 + EXCESS)) & (totals < each.high * (1 + LIGHTER)))
        if not len(near):
            rows.append((each.mass, each.abundance, "", *[np.nan] * len(names), np.nan, ""))
            continue
        excess = each.mass - totals[near]
        sd = np.hypot(
            (each.high - each.low) / 4, each.mass * np.where(excess > 0, _USUAL_EXCESS, _USUAL_DEFICIT)
        )
        cost = np.log1p((excess / sd) ** 2) + complexity[near]
        best, *others = (
            near[k] for k in np.argsort(cost)[: _MOST_NAMED + 1] if cost[k] < cost.min() + _AS_GOOD
        )
        alternatives = "; ".join(map(text, others))
        rows.append(
            (
                each.mass,
                each.abundance,
                text(best),
                *combinations[best],
                each.mass - totals[best],
                alternatives,
            )
        )
    columns = [
        "mass",
        "abundance",
        "stoichiometry",
        *(f"count {name}" for name in names),
        "excess",
        "alternatives",
    ]
    return pd.DataFrame(rows, index=species.index, columns=columns)


def _combinations(subunits: Mapping[str, float], counts: Counts, heaviest: float) -> np.ndarray:
    """Return one row of counts for each combination that weighs at most ``heaviest``."""
    if unknown := counts.keys() - subunits.keys():
        raise InputError(f"counts names {unknown.pop()!r}, which is not among the subunits")
    rows, totals = np.zeros((1, 0), dtype=np.int32), np.zeros(1)
    for name, mass in subunits.items():
        given = counts.get(name, (0, int(heaviest / mass)))
        if np.shape(given) not in ((), (2,)):
            raise InputError(f"the counts of {name} must be one number or (lowest, highest), not {given!r}")
        low, high = np.broadcast_to(given, 2).tolist()
        check_number(f"the lowest count of {name}", low, 0, integer=True)
        check_number(f"the highest count of {name}", high, low, integer=True)
        n_counts = np.maximum(np.minimum((heaviest - totals) // mass, high) - low + 1, 0).astype(int)
        if n_counts.sum() > _MOST_COMBINATIONS:
            raise InputError(
                f"the subunits give more than {_MOST_COMBINATIONS:,} combinations; limit the counts of the small ones"
            )
        source = np.repeat(np.arange(len(rows)), n_counts)
        count = low + np.arange(len(source)) - (np.cumsum(n_counts) - n_counts)[source]
        rows, totals = np.column_stack([rows[source], count]), totals[source] + count * mass
    return rows


def suggest_subunits(
    species: pd.DataFrame, ligands: Mapping[str, float] | None = None
) -> tuple[dict[str, float], dict[str, tuple[int, int]]]:
    """Propose subunits and counts with which `msml.ChampFitter` can fit the most abundant species.

    They describe the oligomers that it is one of, or else its most prominent ladder, or else that species alone.

    Parameters
    ----------
    species : DataFrame
        The ``species_`` of a `MassDeconvolver`.
    ligands : dict of str to float, optional
        Names for steps, as in `find_spacings`.

    Returns
    -------
    subunits : dict of str to float
        Masses in Da; empty if there is no species.
    counts : dict of str to (int, int)
        The lowest and the highest count of each.
    """
    species = check_species(species)
    if species.empty:
        return {}, {}
    mass, abundance, width = (species[name].to_numpy() for name in ("mass", "abundance", "width"))
    ratios = find_ratios(species)
    oligomers = ratios[ratios["unit"].isin(ratios["unit"][ratios["mass"] == mass[0]])]
    others = abundance[1:][np.isin(mass[1:], oligomers["mass"])].sum()
    for ladder in find_spacings(species, ligands).itertuples():
        step = {**KNOWN_STEPS, **(ligands or {})}.get(ladder.name, ladder.spacing)
        is_rung = np.abs((mass - mass[0] + step / 2) % step - step / 2) < width / 3
        if step < _CLEAR_STEP * width[0]:  # other masses would match by chance
            is_rung &= (mass >= ladder.first) & (mass <= ladder.last)
        is_rung &= np.abs(mass / mass[0] - 1) < LONGEST_STEP
        if is_rung[0] and abundance[1:][is_rung[1:]].sum() > max(_LADDER_SHARE, others):
            name, first = ladder.name.replace(" ", "") or "L", mass[is_rung].min()
            most = round((mass[is_rung].max() - first) / step) + 2
            return {"P": float(first), name: float(step)}, {"P": (1, 1), name: (0, most)}
    if len(oligomers):
        copies = oligomers["copies"]
        return {"P": float(oligomers["unit"].iloc[0])}, {"P": (int(copies.min()), int(copies.max()))}
    return {"P": float(mass[0])}, {"P": (1, 2)}
