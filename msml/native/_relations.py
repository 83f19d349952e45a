"""How the masses of a spectrum relate to each other: by regular steps, and by whole-number ratios."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from .._core.checks import check_number
from .._core.errors import InputError

# Average masses in Da. A metal takes the place of protons, and a sugar is a residue.
KNOWN_STEPS = {
    "O": 15.999,
    "H2O": 18.015,
    "Na": 21.982,
    "K": 38.090,
    "acetyl": 42.037,
    "acetic acid": 60.052,
    "Zn": 63.364,
    "phosphate": 79.980,
    "H3PO4 or H2SO4": 98.04,
    "Lys": 128.172,
    "deoxyhexose": 146.141,
    "hexose": 162.141,
    "HexNAc": 203.193,
    "NeuAc": 291.255,
    "hexose + HexNAc": 365.333,
    "hexose + HexNAc + NeuAc": 656.588,
}
_MOST_COMPARED = 60  # species, the most abundant
LONGEST_STEP = 0.2  # of the mass
_STEP_ERROR = 0.12  # of the peaks' width at half height; adducts shift both ends of a step alike
_LEAST_NAME_ERROR = 1.5  # Da; the intervals leave out differences in unresolved adducts
_MOST_STEPS = 8
_LEAST_PROMINENCE = 0.05  # the sum over a step's pairs of their mean abundance; twice that if it has a name
_SAME_SIZE = 0.03  # masses within this share count once among the ratios
_RATIO_ERROR = 0.003  # solvent and salt add more to some complexes than to others
_MOST_COPIES, _MOST_IN_FRACTION = 60, 6


def check_species(species: pd.DataFrame) -> pd.DataFrame:
    """Return a table of species, the most abundant first."""
    if not (
        isinstance(species, pd.DataFrame) and {"mass", "low", "high", "abundance", "width"} <= set(species)
    ):
        raise InputError("species must be a table like the species_ of a MassDeconvolver")
    return species.sort_values("abundance", ascending=False, kind="stable")


def check_masses(name: str, masses: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(masses, Mapping):
        raise InputError(f"{name} must be a dict of names and masses in Da, not {masses!r}")
    for each, mass in masses.items():
        check_number(f"the mass of {each}", mass, 1)
    return {str(each): float(mass) for each, mass in masses.items()}


def find_spacings(species: pd.DataFrame, ligands: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Find the steps in mass that link the species, such as those of adducts, sugars and bound ligands.

    A step is listed if it has a name or occurs twice, and if it links species that the steps above it do not.

    Parameters
    ----------
    species : DataFrame
        The ``species_`` of a `MassDeconvolver`.
    ligands : dict of str to float, optional
        Further names, with their average masses in Da.

    Returns
    -------
    DataFrame
        One row per step, the most prominent first: the ``spacing`` in Da, its ``name`` or "", the number of ``pairs``
        of species that it separates, and the ``first`` and ``last`` mass of its most abundant ladder.

    Examples
    --------
    >>> from msml import MassDeconvolver
    >>> from msml.datasets import make_native_spectrum
    >>> data = make_native_spectrum([30000, 30162, 30324], random_state=0)
    >>> find_spacings(MassDeconvolver().fit(data.X, data.y).species_)[["name", "pairs"]].values.tolist()
    [['hexose', 2]]
    """
    ligands = check_masses("ligands", ligands or {})
    table = check_species(species).head(_MOST_COMPARED)
    mass, abundance, width = (table[name].to_numpy() for name in ("mass", "abundance", "width"))
    light, heavy = np.nonzero((mass > mass[:, None]) & (mass < (1 + LONGEST_STEP) * mass[:, None]))
    step, weight = mass[heavy] - mass[light], np.sqrt(abundance[light] * abundance[heavy])
    error = np.maximum(_STEP_ERROR * (width[light] + width[heavy]) / 2, 0.7)
    is_alike = np.abs(step[:, None] - step) < error
    spacing = is_alike @ (weight * step) / (is_alike @ weight)
    margin = (table["high"] - table["low"]).to_numpy() / 2
    uncertainty = is_alike @ (weight * (margin[light] + margin[heavy])) / (is_alike @ weight)
    names = [_name(*each, ligands) for each in zip(spacing, error, uncertainty, strict=True)]
    is_named = np.array([bool(name) for name in names], dtype=bool)
    linked = DisjointSet(range(len(mass)))
    rows: list[tuple[float, str, int, float, float]] = []
    is_open = np.ones(len(step), dtype=bool)
    while len(rows) < _MOST_STEPS:
        group = np.array([linked[k] for k in range(len(mass))], dtype=int)
        is_new = is_alike & (group[light] != group[heavy])
        score = (is_new @ weight) * (1 + is_named) * (is_named | (is_new.sum(axis=1) > 1)) * is_open
        if score.max(initial=0) < _LEAST_PROMINENCE:
            break
        best = score.argmax()
        # In a long ladder, twice the step is about as common as the step itself.
        times = np.rint(spacing[best] / spacing)
        is_part = (np.abs(times * spacing - spacing[best]) < 2 * error) & (score > 0.6 * score[best])
        best = np.lexsort((score, times * is_part))[-1]
        pairs = np.flatnonzero(is_alike[best])
        multiple = np.maximum(np.rint(spacing / spacing[best]), 1)
        is_open &= np.abs(spacing - multiple * spacing[best]) > 2 * error
        ladders = DisjointSet(range(len(mass)))
        for pair in pairs:
            linked.merge(light[pair], heavy[pair])
            ladders.merge(light[pair], heavy[pair])
        ladder = mass[list(ladders.subset(light[pairs[weight[pairs].argmax()]]))]
        rows.append((spacing[best], names[best], len(pairs), ladder.min(), ladder.max()))
    return pd.DataFrame(rows, columns=["spacing", "name", "pairs", "first", "last"])


def _name(spacing: float, error: float, uncertainty: float, ligands: Mapping[str, float]) -> str:
    """Return the nearest ligand within the error; else a common step, if the error is small enough to tell.

    A common step must also lie within the ``uncertainty`` that the masses' own intervals give the spacing.
    """
    common = {name: mass for name, mass in KNOWN_STEPS.items() if error < max(3.0, 0.05 * mass)}
    for steps, tolerance in ((ligands, error), (common, min(error, max(uncertainty, _LEAST_NAME_ERROR)))):
        misses = {name: abs(mass - spacing) for name, mass in steps.items()}
        if misses and min(misses.values()) < tolerance:
            return min(misses, key=misses.__getitem__)
    return ""


def find_ratios(species: pd.DataFrame) -> pd.DataFrame:
    """Find masses that are whole multiples of one unit, as those of oligomers are.

    Parameters
    ----------
    species : DataFrame
        The ``species_`` of a `MassDeconvolver`. Of masses within 3% of each other, the most abundant stands for all.

    Returns
    -------
    DataFrame
        One row per ``mass`` that is in such a ratio: the ``unit`` in Da, the number of ``copies``, and the ``excess``
        in Da over that many units. The unit is taken from the lightest mass, and need not be in the spectrum.

    Examples
    --------
    >>> from msml import MassDeconvolver
    >>> from msml.datasets import make_native_spectrum
    >>> data = make_native_spectrum([40000, 60000], random_state=0)
    >>> find_ratios(MassDeconvolver().fit(data.X, data.y).species_)["copies"].tolist()
    [2, 3]
    """
    sizes: list[float] = []
    for mass in check_species(species)["mass"].head(_MOST_COMPARED):
        if all(abs(mass / other - 1) > _SAME_SIZE for other in sizes):
            sizes.append(mass)
    sizes, rows = sorted(sizes), []
    while sizes:
        lightest, *heavier = sizes
        ratios = {mass: ratio for mass in heavier if (ratio := _ratio(mass / lightest))}
        sizes = [mass for mass in heavier if mass not in ratios]
        if ratios:
            parts = int(np.lcm.reduce([ratio.denominator for ratio in ratios.values()]))
            unit = lightest / parts
            for mass, ratio in ({lightest: Fraction(1)} | ratios).items():
                rows.append((mass, unit, int(ratio * parts), mass - unit * int(ratio * parts)))
    return pd.DataFrame(rows, columns=["mass", "unit", "copies", "excess"])


def _ratio(value: float) -> Fraction | None:
    """Return the whole number or simple fraction that ``value`` is, unless such a match is likely by chance."""
    for ratio in (Fraction(round(value)), Fraction(value).limit_denominator(_MOST_IN_FRACTION)):
        most = _MOST_COPIES if ratio.denominator == 1 else _MOST_IN_FRACTION
        if 1 < ratio.numerator <= most and abs(value / ratio - 1) < min(_RATIO_ERROR, 0.04 / ratio.numerator):
            return ratio
    return None


def match_species(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Set the species of several spectra side by side.

    Parameters
    ----------
    tables : dict of str to DataFrame
        The ``species_`` of each spectrum, by its name.

    Returns
    -------
    DataFrame
        One row per species, by ascending ``mass``: the mean over the spectra that have it within half a peak's width.
        For each spectrum follow ``abundance NAME``, which is 0 if it was not found there, and ``mass NAME``.
    """
    rows = [
        (row.abundance, row.mass, row.width, name)
        for name, table in tables.items()
        for row in check_species(table).itertuples()
    ]
    groups: list[dict[str, tuple[float, float]]] = []
    centres: list[float] = []
    for abundance, mass, width, name in sorted(rows, key=lambda row: -row[0]):
        distance = np.abs(np.subtract(centres, mass))
        near = [k for k in np.flatnonzero(distance < width / 2) if name not in groups[k]]
        if near:
            groups[min(near, key=distance.__getitem__)][name] = abundance, mass
        else:
            groups.append({name: (abundance, mass)})
            centres.append(mass)
    found = np.array([[group.get(name, (0, np.nan)) for name in tables] for group in groups], dtype=float)
    abundances, masses = found.reshape(len(groups), len(tables), 2).transpose(2, 1, 0)
    columns = {"mass": np.nansum(abundances * masses, axis=0) / abundances.sum(axis=0)}
    for kind, values in (("abundance", abundances), ("mass", masses)):
        columns |= {f"{kind} {name}": column for name, column in zip(tables, values, strict=True)}
    return pd.DataFrame(columns).sort_values("mass", ignore_index=True)
