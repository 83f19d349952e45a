"""Compounds that were mixed with the protein together, and so share their spectra and compete for it."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._core.errors import InputError
from .._titration.table import TOTAL, concentrations, finite, replicate_labels
from .titrations import Titration, titration_name

_RISK = 0.01  # that some compounds of a table are taken for a pool by chance
# Other values of I0 are counted within this share of one, and within this many steps of its last digit.
_WIDE, _NEAR = 0.1, 3
_ROUND_DIGITS = 2  # an I0 with no more digits, such as 100, may be a scale and no measurement


@dataclass(frozen=True)
class Pool:
    name: str
    members: list[Titration]

    @property
    def reactions(self) -> list[str]:
        return [f"P + L{number} = PL{number}" for number in range(1, len(self.members) + 1)]


def find_pools(
    table: pd.DataFrame, titrations: list[Titration], look: bool
) -> tuple[list[Pool], list[Titration]]:
    """The pools and the other titrations. Without a column ``pool``, ``look`` for compounds with the same I0."""
    if "compound" not in table.columns:
        return [], titrations
    if "pool" in table.columns:
        groups = _listed(table, titrations)
    elif "spectrum" in table.columns:
        return find_pools(table.assign(pool=_shared_spectra(table)), titrations, look)
    elif look and {"I0", "I1"} <= set(table.columns):
        groups = {f"pool {number}": members for number, members in enumerate(_inferred(table, titrations), 1)}
        pooled = {each.name for members in groups.values() for each in members}
        titrations = [each for each in titrations if each.name not in pooled]
        return [Pool(_name(label, own), own) for label, own in groups.items()], titrations
    else:
        return [], titrations
    pools = [Pool(name, own) for name, own in groups.items() if len(own) > 1]
    return pools, [own[0] for own in groups.values() if len(own) == 1]


def _shared_spectra(table: pd.DataFrame) -> np.ndarray:
    """A number for each spectrum that is listed more than once."""
    identity = table["spectrum"].map(id)
    return np.where(identity.duplicated(keep=False), (identity.factorize()[0] + 1).astype(str), "")


def _context(titration: Titration) -> tuple:
    return tuple(item for item in titration.key.items() if item[0] not in ("compound", "pool"))


def _name(label: str, members: list[Titration]) -> str:
    return titration_name({"compound": label} | dict(_context(members[0])))


def _labels(table: pd.DataFrame) -> np.ndarray:
    return np.where(table["pool"].isna(), "", table["pool"].astype(str))


def _listed(table: pd.DataFrame, titrations: list[Titration]) -> dict[str, list[Titration]]:
    """Labels with the same compounds are one pool, so the column may as well number the spectra."""
    labels = _labels(table)
    holds: dict[tuple, list[int]] = {}
    for position, titration in enumerate(titrations):
        for label in dict.fromkeys(labels[titration.with_ligand]):
            holds.setdefault((label, _context(titration), None if label else position), []).append(position)
    same: dict[tuple[int, ...], list[str]] = {}
    for (label, *_), held in holds.items():
        same.setdefault(tuple(held), []).append(label)
    n_pools = Counter(position for positions in same for position in positions)

    groups = {}
    for positions, own_labels in same.items():
        label = (
            own_labels[0] if own_labels[0][:1].isalpha() else f"pool {own_labels[0]}" * bool(own_labels[0])
        )
        members = []
        for position in positions:
            whole = titrations[position]
            others = whole.with_ligand[~np.isin(labels[whole.with_ligand], own_labels)]
            key = whole.key | ({"pool": label} if n_pools[position] > 1 else {})
            rows, with_ligand = (np.setdiff1d(each, others) for each in (whole.rows, whole.with_ligand))
            members.append(replace(whole, key=key, rows=rows, with_ligand=with_ligand))
        groups[_name(label, members) if len(members) > 1 else members[0].name] = members
    return groups


def _inferred(table: pd.DataFrame, titrations: list[Titration]) -> list[list[Titration]]:
    """The compounds that have the same I0 at each of their points, if that is no scale and hardly chance."""
    free, complexes = (pd.to_numeric(table[name], errors="coerce").to_numpy(float) for name in ("I0", "I1"))
    by_values: dict[tuple, list[Titration]] = {}
    for titration in titrations:
        values = free[titration.with_ligand]
        is_scale = len(values) > 1 and not np.ptp(values)
        if (values > 0).any() and not is_scale:
            by_values.setdefault((_context(titration), frozenset(values[values > 0].tolist())), []).append(
                titration
            )
    # A compound that was not listed in some spectrum of its pool has a part of that pool's values.
    longest: dict[tuple, tuple] = {}
    for key in sorted((key for key in by_values if len(key[1]) > 1), key=lambda key: -len(key[1])):
        whole = longest.get((key[0], min(key[1])), key)
        if key[1] < whole[1]:
            by_values[whole] += by_values.pop(key)
        else:
            longest |= {(key[0], value): key for value in key[1]}

    measured = np.sort(free[free > 0])
    step, found = _last_digit(measured), []
    for (_, values), members in by_values.items():
        # Peaks that are scaled to a sum have the same I0 whenever they have the same I1.
        if len(members) > 1 and len({tuple(complexes[each.with_ligand]) for each in members}) > 1:
            chance = np.prod([_chance(value, measured, step) for value in values]) ** (len(members) - 1)
            is_round = len(values) == 1 and float(f"{min(values):.{_ROUND_DIGITS}g}") == min(values)
            if chance * len(titrations) < _RISK and not is_round:
                found.append(members)
    return found


def _last_digit(values: np.ndarray) -> float:
    """The largest power of ten of which all values are multiples."""
    for step in 10.0 ** np.arange(12, -12, -1):
        if np.allclose(values, np.rint(values / step) * step, rtol=1e-12, atol=0):
            return step
    return 0.0


def _chance(value: float, measured: np.ndarray, step: float) -> float:
    """That another compound has this value by coincidence."""

    def others_within(reach: float) -> int:
        first, own_first = np.searchsorted(measured, [value - reach, value])
        own_end, end = np.searchsorted(measured, [value, value + reach], side="right")
        return int(end - first - (own_end - own_first))

    spread = (others_within(_WIDE * value) + 1) * step / (2 * _WIDE * value)
    return min(max(spread, others_within((_NEAR + 0.5) * step) / (2 * _NEAR)), 1.0)


def pool_table(table: pd.DataFrame, pool: Pool, max_ligand: float | None) -> pd.DataFrame:
    """One row per spectrum, as `EquilibriumEstimator` takes it with the pool's reactions."""
    rows = table.iloc[np.concatenate([each.with_ligand for each in pool.members])]
    member = np.repeat(np.arange(len(pool.members)), [len(each.with_ligand) for each in pool.members])
    protein, ligand = concentrations(rows)
    spectrum = _spectra(rows, member)
    _, first = np.unique(spectrum, return_index=True)
    totals, peaks = np.zeros((2, len(first), len(pool.members)))
    totals[spectrum, member] = ligand
    names = [f"L{number}" for number in range(1, len(pool.members) + 1)]
    columns = {"replicate": replicate_labels(rows)[first], f"{TOTAL}P": protein[first]}
    columns |= {TOTAL + name: own for name, own in zip(names, totals.T, strict=True)}
    if "temperature" in rows:
        columns["temperature"] = finite(rows, "temperature")[first]
    if "spectrum" in rows:
        columns["spectrum"] = rows["spectrum"].to_numpy()[first]
    else:
        # Each row may have a scale of its own.
        free = finite(rows, "I0")
        columns["P"] = common = pd.Series(free).groupby(spectrum).max().to_numpy()
        peaks[spectrum, member] = finite(rows, "I1") * np.divide(
            common[spectrum], free, np.ones(len(free)), where=free != 0
        )
        columns |= {f"P{name}": own for name, own in zip(names, peaks.T, strict=True)}
    return pd.DataFrame(columns)[totals.max(axis=1) <= (max_ligand or np.inf)]


def _spectra(rows: pd.DataFrame, member: np.ndarray) -> np.ndarray:
    """The number of each row's spectrum, by the first column that gives no more spectra than a compound has."""
    protein, ligand = concentrations(rows)
    known = [replicate_labels(rows), protein, *([_labels(rows)] if "pool" in rows else [])]
    own = rows["spectrum"].map(id).to_numpy() if "spectrum" in rows else finite(rows, "I0")
    n_points = np.bincount(member)
    for telling in ([own, ligand], [own], [ligand], *([[]] if np.ptp(n_points) == 0 else [])):
        keys = pd.DataFrame(dict(enumerate([*known, *telling])))
        keys["repeat"] = keys.groupby([*(keys[name] for name in keys), member]).cumcount()
        if not telling:  # the compounds have the same rank in concentration
            keys["repeat"] = pd.Series(ligand).groupby([keys[0], keys[1], member]).rank(method="first")
        spectrum = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        if spectrum.max() < n_points.max():
            return spectrum
    raise InputError("cannot tell which rows of the pool are of one spectrum; give them the same I0")
