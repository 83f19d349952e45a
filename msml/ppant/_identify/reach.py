"""What the limits on a peptide's length keep out of a search."""

import re
from bisect import bisect_left
from collections.abc import Sequence

import pandas as pd

from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .._chemistry.ions import neutral_mass
from . import flags
from .digest import ENZYMES, Digestion

_LIGHT_RESIDUE = 100.0  # Da; few long peptides have a lighter mean residue


def site_flags(proteins: pd.DataFrame, rules: Digestion) -> list[Flag]:
    """Flag the known sites whose fully cleaved peptide is too short or too long."""
    if rules.specificity == "none" or not rules.need_serine:
        return []
    lengths = {}
    for name, sequence, sites in proteins[["protein", "sequence", "sites"]].itertuples(index=False):
        if not sites:
            continue
        cuts = [0, *(cut.end() for cut in re.finditer(ENZYMES[rules.enzyme], sequence)), len(sequence)]
        for site in sites:
            after = bisect_left(cuts, site)
            length = cuts[after] - cuts[after - 1]
            if not rules.min_length <= length <= rules.max_length:
                lengths[f"{name} S{site}"] = length
    return [flags.sites_out_of_reach(lengths, rules.min_length, rules.max_length)] if lengths else []


def spectrum_flags(unnamed: Sequence[Spectrum], arm: float, max_length: int) -> list[Flag]:
    """Flag the spectra without a match whose peptide may be too long."""
    heaviest = arm + max_length * _LIGHT_RESIDUE
    n_heavy = sum(neutral_mass(each.precursor_mz or 0, each.charge or 1) > heaviest for each in unnamed)
    return [flags.heavy_spectra(n_heavy, max_length)] if n_heavy else []
