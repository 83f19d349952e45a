"""Common modifications, with their accessions and names in Unimod (www.unimod.org)."""

import re
from typing import NamedTuple

from .._core.masses import formula_mass


class Entry(NamedTuple):
    accession: int
    name: str
    mass: float
    aliases: str = ""  # as search engines and libraries write it, with spaces between


def _entry(accession: int, name: str, gained: str, lost: str = "", aliases: str = "") -> Entry:
    return Entry(accession, name, formula_mass(gained) - formula_mass(lost), aliases)


ENTRIES = (
    _entry(1, "Acetyl", "C2H2O", aliases="ac acetylation"),
    _entry(4, "Carbamidomethyl", "C2H3NO", aliases="cam carbamidomethylation"),
    _entry(5, "Carbamyl", "CHNO"),
    _entry(6, "Carboxymethyl", "C2H2O2"),
    _entry(7, "Deamidated", "O", "NH", aliases="de deamidation"),
    _entry(21, "Phospho", "HPO3", aliases="p ph phosphorylation"),
    _entry(23, "Dehydrated", "", "H2O"),
    _entry(24, "Propionamide", "C3H5NO"),
    _entry(26, "Pyro-carbamidomethyl", "C2O"),
    _entry(27, "Glu->pyro-Glu", "", "H2O"),
    _entry(28, "Gln->pyro-Glu", "", "NH3", aliases="pyroglu"),
    _entry(34, "Methyl", "CH2"),
    _entry(35, "Oxidation", "O", aliases="o ox"),
    _entry(36, "Dimethyl", "C2H4"),
    _entry(37, "Trimethyl", "C3H6"),
    _entry(39, "Methylthio", "CH2S"),
    _entry(40, "Sulfo", "SO3"),
    _entry(41, "Hex", "C6H10O5"),
    _entry(43, "HexNAc", "C8H13NO5"),
    _entry(49, "Phosphopantetheine", "C11H21N2O6PS"),
    _entry(108, "Nethylmaleimide", "C6H7NO2", aliases="nem"),
    _entry(121, "GG", "C4H6N2O2", aliases="glygly"),
    _entry(122, "Formyl", "CO"),
    _entry(385, "Ammonia-loss", "", "NH3"),
    _entry(425, "Dioxidation", "O2"),
    Entry(188, "Label:13C(6)", 6.020129),
    Entry(214, "iTRAQ4plex", 144.102063),
    Entry(259, "Label:13C(6)15N(2)", 8.014199),
    Entry(267, "Label:13C(6)15N(4)", 10.008269),
    Entry(730, "iTRAQ8plex", 304.205360),
    Entry(737, "TMT6plex", 229.162932, "tmt"),
    Entry(2016, "TMTpro", 304.207146),
)
_SITES = re.compile(r" \(.*\)$")  # as in MaxQuant's "Phospho (STY)"


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower().removeprefix("u:"))


_BY_NAME = {
    _key(name): entry
    for entry in ENTRIES
    for name in (entry.name, f"UNIMOD:{entry.accession}", *entry.aliases.split())
}


def by_name(name: str) -> Entry | None:
    """The entry of a name in any spelling, or of an accession such as "UNIMOD:21"."""
    return _BY_NAME.get(_key(_SITES.sub("", name)))


def by_mass(mass: float, tolerance: float) -> Entry | None:
    """The nearest entry within the tolerance; of equals, the first."""
    nearest = min(ENTRIES, key=lambda entry: abs(entry.mass - mass))
    return nearest if abs(nearest.mass - mass) <= tolerance else None
