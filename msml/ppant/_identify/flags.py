"""The flags of a search's confidence and reach; docs/reference/ppant-search.md says what to do about each."""

from collections.abc import Mapping
from typing import Any

from ..._core.flags import Flag, note, unsafe


def few_matches(n_accepted: int, n_refused: int, fdr: float) -> Flag:
    message = (
        f"There are too few matches for decoys alone to show a false-discovery rate of {fdr:.1%}. Of those "
        f"that beat every decoy, {n_accepted} were accepted by their e-values, and {n_refused} were not."
    )
    return note("ppant.few_matches", message)


def matches_in_doubt(counts: Mapping[Any, int]) -> Flag:
    reasons = "; ".join(f"{reason} ({count})" for reason, count in counts.items())
    return note("ppant.matches_in_doubt", f"Matches with a good backbone were not accepted: {reasons}.")


def sites_out_of_reach(lengths: Mapping[str, int], shortest: int, longest: int) -> Flag:
    site, length = max(lengths.items(), key=lambda item: item[1])
    message = (
        f"The peptides of {len(lengths)} known sites are not {shortest} to {longest} residues long, and are not "
        f"searched; that of {site} has {length}. Widen min_length and max_length (--min-length, --max-length)."
    )
    return note("ppant.sites_out_of_reach", message, about="known sites")


def heavy_spectra(n_spectra: int, longest: int) -> Flag:
    message = (
        f"{n_spectra} spectra without an accepted match are heavy enough to be of peptides with more than "
        f"{longest} residues, which are not searched. Raise max_length (--max-length)."
    )
    return note("ppant.heavy_spectra", message)


def old_matches() -> Flag:
    message = (
        "These matches have no column 'confident', so sites are judged by the fixed score of msml 0.1, which "
        "passes wrong ones at high resolution. Search again."
    )
    return unsafe("ppant.old_matches", message)
