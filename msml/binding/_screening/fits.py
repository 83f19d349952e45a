"""Fit the titrations and pools of a screen, and gather their constants and flags."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from ..._core.choices import Choice
from ..._core.errors import InputError
from ..._core.flags import Flag, collect_flags
from ..._core.steps import fitted_steps
from .._equilibrium import EquilibriumEstimator
from .._extractor import BoundStateExtractor
from .._flags.screen import SINGLE_CONCENTRATION, not_fitted, pool_not_fitted, pools_found
from .._kd import MARKS, KdEstimator
from .._schemes.reactions import read_scheme
from .._species import SpeciesExtractor
from .._split import Rows
from .._titration.conditions import ROOM_TEMPERATURE, temperature_of
from .._titration.table import Points, count_peaks, finite, has_competitor, titrant_levels
from .._words import response_setting, switch
from .pools import Pool, pool_table
from .ranking import constant_row, placed
from .titrations import Titration

_SHARED_SETTINGS = ("fit_protein", "interval", "n_bootstrap", "temperature", "random_state")


class ScreenFits:
    """The results so far."""

    def __init__(self, estimator: Any, table: pd.DataFrame) -> None:
        self.estimator, self.table, self.steps = estimator, table, fitted_steps(estimator)
        self.levels = titrant_levels(table)
        self.fits: dict[str, Any] = {}
        self.rows: list[dict[str, Any]] = []
        self.flags: list[Flag] = []
        self.choices: list[Choice] = []
        self.errors: list[InputError] = []
        last = self.steps[-1]
        if isinstance(last, EquilibriumEstimator) and (read_scheme(last.reactions).orders != 1).any():
            raise InputError(
                "a screen ranks constants in µM, so write each reaction as two species that join"
            )

    def note_pools(self, pools: list[Pool], were_looked_for: bool) -> None:
        if were_looked_for and "pool" not in self.table and {"compound", "I0"} <= set(self.table.columns):
            reason = "have" if pools else "do not have"
            reason = f"Compounds {reason} the same I0 at every point, beyond chance and a common scale."
            self.choices.append(Choice("pools", len(pools) or None, reason))
            self.flags += [pools_found([len(pool.members) for pool in pools])] if pools else []

    def add(self, titration: Titration) -> None:
        if found := self._try(titration.name, [titration], lambda: self._fit(titration)):
            last, flags = found
            self.rows += [titration.key | constant_row(last, step, flags) for step in range(len(last.kd_))]
            self.flags += [placed(flag, titration.name) for flag in flags]

    def add_pool(self, pool: Pool) -> None:
        if obstacle := self._pool_obstacle():
            flag = pool_not_fitted(obstacle)
            first_row = len(self.rows)
            for member in pool.members:
                self.add(member)
            for row in self.rows[first_row:]:
                row["unsafe"] = f"{row['unsafe']} {flag.code}".strip()
            self.flags.append(_of_pool(flag, pool))
        elif found := self._try(pool.name, pool.members, lambda: self._fit_pool(pool)):
            last, flags = found
            for position, member in enumerate(pool.members):
                self.rows.append(member.key | constant_row(last, position, flags) | {"constant": "Kd1"})
            self.flags += [_of_pool(flag, pool) for flag in flags]

    def _try(
        self, name: str, members: list[Titration], fit: Callable[[], tuple[Any, list[Flag]]]
    ) -> tuple[Any, list[Flag]] | None:
        """The last step and the flags; None if the fit failed, which does not end the screen."""
        try:
            self.fits[name], flags = fit()
        except InputError as error:
            self.errors.append(InputError(f"{name}: {error}"))
            self.flags.append(not_fitted(error.cause).within(name))
            failed = {"constant": "Kd1", "limit": "", "n_points": 0, "unsafe": self.flags[-1].code}
            self.rows += [member.key | failed for member in members]
            return None
        if len(set(self.levels[members[0].with_ligand].tolist())) == 1:
            flags = [flag for flag in flags if flag.code != "binding.no_interval"]
            self.flags.append(SINGLE_CONCENTRATION)
        return fitted_steps(self.fits[name])[-1], flags

    def _fit(self, titration: Titration) -> tuple[Any, list[Flag]]:
        if self._points is not None:
            return self._fit_arrays(titration, self._points)
        twin, rows = clone(self.estimator), self.table.iloc[titration.rows]
        if "ligand_mass" in rows and "spectrum" in rows:
            mass = self._ligand_mass(titration)
            twin.set_params(**{name: mass for name in twin.get_params() if name.endswith("__ligand_mass")})
        with collect_flags() as flags:
            return twin.fit(rows), flags

    def _ligand_mass(self, titration: Titration) -> float:
        masses = np.unique(finite(self.table.iloc[titration.with_ligand], "ligand_mass"))
        if len(masses) > 1:
            raise InputError("its rows give different values of ligand_mass")
        return float(masses[0])

    @cached_property
    def _points(self) -> Points | None:
        """The whole table as arrays, if a plain `KdEstimator` can take each titration from them.

        That avoids validating one table per compound, which takes longer than its fit.
        """
        fit, table = self.estimator, self.table
        is_plain = type(fit) is KdEstimator and fit.method == "global" and fit.nonspecific != "reference"
        is_plain = is_plain and ("temperature" not in table or fit.temperature == ROOM_TEMPERATURE)
        if is_plain and not {*MARKS, "charge", "competitor"} & set(table.columns):
            with suppress(InputError):  # the fit of that titration's table will name the fault
                temperature_of(table, fit.temperature)
                return fit._read_points(table)
        return None

    @cached_property
    def _shared(self) -> tuple[dict[str, Any], np.ndarray, Rows]:
        return self.estimator.get_params(), np.asarray(self.table.columns, dtype=object), Rows.of(self.table)

    def _fit_arrays(self, titration: Titration, whole: Points) -> tuple[KdEstimator, list[Flag]]:
        parameters, names, remembered = self._shared
        fit, points = KdEstimator(**parameters), whole.take(titration.rows)
        fit.nonspecific_, choices = fit._choose_series(points, marks=set())
        fit.flags_ = fit._fit_points(
            points, titration.key.get("temperature", fit.temperature), set(), choices
        )
        fit.n_features_in_, fit.feature_names_in_ = len(names), names
        fit._note_rows(remembered.take(titration.rows))
        return fit, fit.flags_

    def _pool_obstacle(self) -> str:
        """Why the compounds cannot be fitted as competitors, if they cannot."""
        fit, table = self.steps[-1], self.table
        from_spectra = (
            len(self.steps) == 2 and isinstance(self.steps[0], BoundStateExtractor) and "ligand_mass" in table
        )
        if (
            not isinstance(fit, KdEstimator)
            or fit.n_sites > 1
            or fit.model == "hill"
            or fit.method != "global"
        ):
            return "the global fit of one site"
        if not (from_spectra or (len(self.steps) == 1 and count_peaks(table.columns) == 2)):
            return "the peaks I0 and I1 alone, or spectra with each ligand's mass"
        if has_competitor(table) or "ref0" in table or "charge" in table:
            return "a table without a competitor, a reference protein or charge states"
        return "" if response_setting(fit.response) in (None, "auto") else "equal response factors"

    def _fit_pool(self, pool: Pool) -> tuple[Any, list[Flag]]:
        own = self.steps[-1]
        fit: Any = EquilibriumEstimator(
            pool.reactions,
            response=None,
            plateau="lost" if own.plateau == "stripped" else switch(own.plateau),
            **{name: getattr(own, name) for name in _SHARED_SETTINGS},
        )
        if len(self.steps) > 1:
            extractor = self.steps[0]
            if extractor.protein_mass is None:
                raise InputError("a pool's spectra need the protein's mass (--protein-mass)")
            masses = {f"L{number}": self._ligand_mass(each) for number, each in enumerate(pool.members, 1)}
            settings = {name: getattr(extractor, name) for name in ("axis", "polarity", "mz_range")}
            fit = make_pipeline(
                SpeciesExtractor(pool.reactions, masses | {"P": extractor.protein_mass}, **settings), fit
            )
        with collect_flags() as flags:
            return fit.fit(pool_table(self.table, pool, own.max_ligand)), flags


def _of_pool(flag: Flag, pool: Pool) -> Flag:
    """The flag with the names of the compounds, in place of the numbers of their reactions."""
    names = {str(number): member.name for number, member in enumerate(pool.members, 1)}
    text = re.sub(
        r"\b(Kd|PL|L)(\d+)\b",
        lambda match: {"Kd": "Kd of ", "PL": "the complex of ", "L": ""}[match[1]] + names.get(match[2], "?"),
        flag,
    )
    about = [name for number, name in names.items() if f"Kd{number}" in flag.about or not flag.about]
    return Flag(f"{pool.name}: {text}", flag.code, flag.level, about or [pool.name])
