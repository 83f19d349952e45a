"""A search with all its tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..._core.choices import choice_table
from ..._core.flags import Flag, collect_flags, warn
from ..._core.origin import reader
from ..._core.progress import progress
from ..._core.spectrum import Spectrum
from .._chemistry.spectra import as_spectra
from .._detect.cargo import find_cargo
from .._detect.tags import origin_table
from .._search import PPantSearch
from .summary import protein_table, site_table, validation_counts


@dataclass(frozen=True, repr=False)
class SearchResult:
    """What `identify` found, for `msml.report.make_report`.

    Attributes
    ----------
    search : PPantSearch
        A fitted copy with the settings that were used.
    spectra : list of Spectrum
        Those that were searched, with any correction of their masses.
    matches : DataFrame
        The table of `PPantSearch.search`, best first, with each spectrum's ``run`` and its place there. ``hit`` is
        its position in `spectra`.
    sites, proteins : DataFrame
        As from `site_table` and `protein_table`, with each protein's ``description``.
    counts : DataFrame
        `validation_counts` of all spectra, and of those that each detector called.
    cargo : DataFrame or None
        If it was asked for, `find_cargo` of the spectra without an accepted match.
    flags : list of Flag
        Of the proteins and of the search.
    choices : DataFrame
        What was chosen automatically.
    """

    search: PPantSearch
    spectra: list[Spectrum]
    matches: pd.DataFrame
    sites: pd.DataFrame
    proteins: pd.DataFrame
    counts: pd.DataFrame
    cargo: pd.DataFrame | None
    flags: list[Flag]
    choices: pd.DataFrame

    def __repr__(self) -> str:
        return f"SearchResult({self.matches['accepted'].sum()} of {len(self.spectra)} spectra accepted)"


@reader
def identify(search: PPantSearch, spectra: Sequence[Spectrum], *, list_cargo: bool = False) -> SearchResult:
    """Search spectra, and make the tables of ``msml ppant search``.

    Parameters
    ----------
    search : PPantSearch
        Fitted to the proteins.
    spectra : sequence of Spectrum
        Such as the ``hits`` of `detect_run`, of one run or several.
    list_cargo : bool, default=False
        List the masses on the thiol that would explain the spectra without an accepted match.

    Returns
    -------
    SearchResult
        With the ``matches``, ``sites`` and ``proteins``.
    """
    spectra = as_spectra(spectra)
    with collect_flags() as flags:
        search, spectra, choices = search._for_spectra(spectra)
        found = search._matches(spectra)
    for flag in flags:
        warn(flag)
    origins = origin_table(spectra)
    of_matches = origins.iloc[found["spectrum"]].reset_index(drop=True)
    matches = pd.concat([of_matches, found.rename(columns={"spectrum": "hit"})], axis=1)
    order = ["confident", "accepted", "combined_score", "score"]
    matches = matches.sort_values(order, ascending=False, kind="stable", ignore_index=True)
    matches.attrs = found.attrs
    descriptions = dict(search.proteins_[["protein", "description"]].to_numpy())
    sites, proteins = (
        table.assign(description=table["protein"].map(descriptions))
        for table in (site_table(matches), protein_table(matches))
    )
    counts = {"all": validation_counts(matches, len(spectra))}
    for name, column in (("by MS3", "by_ms3"), ("by SVM", "by_svm")):
        counts[name] = validation_counts(matches[matches[column]], origins[column].sum())
    unnamed = origins.drop(index=found["spectrum"][found["accepted"]])
    return SearchResult(
        search,
        spectra,
        matches,
        sites,
        proteins,
        pd.DataFrame(counts).rename_axis("spectra").reset_index(),
        _cargo(unnamed, spectra, search._settings().mask_tolerance) if list_cargo else None,
        search.flags_ + flags,
        choice_table(choices),
    )


def _cargo(unnamed: pd.DataFrame, spectra: list[Spectrum], ppm: float) -> pd.DataFrame:
    lists = {hit: find_cargo(spectra[hit], ppm, top=3) for hit in progress(unnamed.index, "Cargo masses")}
    lists = {hit: masses for hit, masses in lists.items() if len(masses)}
    if not lists:
        return pd.DataFrame()
    table = unnamed[["run", "spectrum", "id"]].join(pd.concat(lists).droplevel(1), how="inner")
    return table.sort_values("explained", ascending=False, kind="stable")
