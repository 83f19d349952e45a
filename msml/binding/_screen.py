"""Many titrations in one table: compounds, conditions and temperatures."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._core.checks import check_choice
from .._core.choices import choice_table
from .._core.errors import InputError
from .._core.flags import Flag, warn
from .._core.progress import progress
from .._core.steps import fitted_steps
from ._constants import ConstantsEstimator
from ._screening.fits import ScreenFits
from ._screening.pools import find_pools
from ._screening.ranking import joint_choices, ranked, thermodynamics_table
from ._screening.titrations import find_titrations, titration_name
from ._titration.conditions import varying_columns
from ._titration.table import as_table
from ._words import switch


@dataclass(frozen=True)
class Screen:
    """What `fit_screen` finds.

    Each table starts with the columns that tell the titrations apart: ``compound``, ``condition`` or
    ``temperature``; and ``pool``, if a compound is in several.

    Attributes
    ----------
    constants : DataFrame
        One row per titration and step, tightest first: ``constant`` ("Kd1"...), ``rank`` within that constant
        and temperature, ``kd`` with its 95% limits ``low`` and ``high`` (µM), ``limit`` ("below" or "above" if
        only ``high`` or ``low`` may be quoted), ``delta_g`` (kJ/mol), ``n_points``, and the codes of its
        ``unsafe`` flags.
    thermodynamics : DataFrame
        For each constant that is measured at several temperatures, a row for each ``quantity`` ("dH", "dS" and,
        if it is determined, "dCp"): ``estimate``, ``low``, ``high``, ``unit``, and the ``temperature`` it holds at.
    fits : dict
        The fitted estimator of each titration, by its name. A pool has one `EquilibriumEstimator` for all.
    flags : list of Flag
        Those of all fits, each with the name of its titration.
    choices : DataFrame
        What the fits chose automatically, with the titrations for which they did.
    pools : dict
        By the name of each pool in ``fits``: those of its titrations, in the order of its reactions.
    """

    constants: pd.DataFrame
    thermodynamics: pd.DataFrame
    fits: dict[str, Any]
    flags: list[Flag]
    choices: pd.DataFrame = field(default_factory=choice_table)
    pools: dict[str, list[str]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A stored screen may lack the last two."""
        vars(self).update({"choices": choice_table(), "pools": {}} | state)

    def _ranked_names(self) -> list[str]:
        """The titrations that have constants, tightest first."""
        return list(dict.fromkeys(map(titration_name, self.constants.dropna(subset="kd").to_dict("records"))))


def is_screen(X: pd.DataFrame) -> bool:
    """Whether a table is one for `fit_screen`, and not for an estimator's own ``fit``.

    Parameters
    ----------
    X : DataFrame
        As `msml.io.read_titration` returns it.

    Returns
    -------
    bool
        True if it holds several compounds, conditions or temperatures, or gives each ligand's mass.

    Examples
    --------
    >>> is_screen(pd.DataFrame({"compound": ["A", "B"], "protein": 2, "ligand": 20}))
    True
    """
    table = as_table(X)
    return bool(varying_columns(table)) or "ligand_mass" in table


def fit_screen(estimator: Any, X: pd.DataFrame, *, pools: str | bool = "auto") -> Screen:
    """Fit each compound, condition and temperature of a table by itself, and rank the constants.

    Compounds that shared their spectra are fitted together, as competitors for one site. A titration that cannot
    be fitted is flagged, and does not end the screen.

    Parameters
    ----------
    estimator : KdEstimator or EquilibriumEstimator, or a Pipeline that ends in one
        A clone is fitted to each titration.
    X : DataFrame
        As for the estimator, with one or more of the columns ``compound``, ``condition`` and ``temperature``
        (°C). One concentration of each is enough. Rows without ligand, under a compound that has no others (such
        as "DMSO"), serve every compound. A column ``ligand_mass`` sets that of a `BoundStateExtractor`.
        A column ``pool`` names the mixture in which each compound was measured.
    pools : {"auto", False}, default="auto"
        Without that column, "auto" takes compounds for a pool if they have the same ``I0`` at every point, and
        that is neither a round number nor likely to be chance.

    Returns
    -------
    Screen
        The ranked constants, ΔH and ΔS, the fits and their flags.

    Examples
    --------
    >>> X = pd.DataFrame({"compound": ["A", "B"], "protein": 2, "ligand": 21, "I0": [50, 20], "I1": [50, 80]})
    >>> from msml import KdEstimator
    >>> from warnings import catch_warnings
    >>> with catch_warnings(action="ignore"):
    ...     screen = fit_screen(KdEstimator(), X)
    >>> screen.constants[["compound", "kd"]].round(2)
      compound     kd
    0        B   4.85
    1        A  20.00
    """
    if not isinstance(fitted_steps(estimator)[-1], ConstantsEstimator):
        raise InputError(
            "fit_screen takes a KdEstimator or an EquilibriumEstimator, or a Pipeline that ends in one"
        )
    check_choice("pools (--pools)", switch(pools), ("auto", False))
    table = as_table(X)
    titrations = find_titrations(table)
    pooled, single = find_pools(table, titrations, look=pools == "auto")
    found = ScreenFits(estimator, table)
    found.note_pools(pooled, were_looked_for=pools == "auto")
    for pool in progress(pooled, "Pools"):
        found.add_pool(pool)
    for titration in progress(single, "Titrations"):
        found.add(titration)
    if not found.fits:
        raise found.errors[0]

    rows = pd.DataFrame(found.rows)
    names = list(titrations[0].key)
    if "pool" in rows:
        rows["pool"], names = rows["pool"].fillna(""), [*names, "pool"]
    constants, flags = ranked(rows, names), list(dict.fromkeys(found.flags))
    heats = thermodynamics_table(constants, names, flags)
    for flag in flags:
        warn(flag)
    choices = joint_choices({name: fitted_steps(fit) for name, fit in found.fits.items()}, found.choices)
    members = {pool.name: [each.name for each in pool.members] for pool in pooled if pool.name in found.fits}
    return Screen(constants, heats, found.fits, flags, choices, members)
