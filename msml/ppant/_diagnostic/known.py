"""Diagnostic ions and losses from the literature, by the modification that gives them."""

from typing import NamedTuple

from ..._core.masses import PROTON, formula_mass

ION, CHARGED_LOSS, NEUTRAL_LOSS = KINDS = ("ion", "charged_loss", "neutral_loss")


class Known(NamedTuple):
    kind: str
    formula: str  # of the neutral molecule; an ion has a proton more
    name: str

    @property
    def mass(self) -> float:
        return formula_mass(self.formula) + PROTON * (self.kind == ION)


def _ppant(thiol: str, pant: str, pant_water: str, arm: str, arm_water: str) -> list[Known]:
    ions = {pant: "Pant", arm_water: "PPant", arm: "PPant − H₂O"}
    losses = ions | {pant_water: "Pant + H₂O"}
    by_kind = {ION: ions, CHARGED_LOSS: losses, NEUTRAL_LOSS: losses}
    return [
        Known(kind, formula, f"{name}, {thiol}")
        for kind, names in by_kind.items()
        for formula, name in names.items()
    ]


ION_SETS = {
    "ppant": [
        *_ppant("alkylated", "C13H23N3O4S", "C13H25N3O5S", "C13H24N3O7PS", "C13H26N3O8PS"),
        *_ppant("free thiol", "C11H20N2O3S", "C11H22N2O4S", "C11H21N2O6PS", "C11H23N2O7PS"),
    ],
    "phospho": [
        Known(NEUTRAL_LOSS, "H3PO4", "phosphoric acid"),
        Known(NEUTRAL_LOSS, "H5PO5", "phosphoric acid and water"),
        Known(NEUTRAL_LOSS, "HPO3", "metaphosphoric acid"),
        Known(NEUTRAL_LOSS, "H6P2O8", "two phosphoric acids"),
        Known(ION, "C8H10NO4P", "phosphotyrosine immonium"),
    ],
    "glycan": [
        Known(ION, "C8H13NO5", "HexNAc"),
        Known(ION, "C7H7NO2", "HexNAc − CH₆O₃"),
        Known(ION, "C6H7NO2", "HexNAc − C₂H₆O₃"),
        Known(ION, "C6H9NO3", "HexNAc − C₂H₄O₂"),
        Known(ION, "C8H9NO3", "HexNAc − 2 H₂O"),
        Known(ION, "C8H11NO4", "HexNAc − H₂O"),
        Known(ION, "C6H10O5", "Hex"),
        Known(ION, "C14H23NO10", "HexHexNAc"),
        Known(ION, "C11H17NO8", "NeuAc"),
        Known(ION, "C11H15NO7", "NeuAc − H₂O"),
        Known(ION, "C25H40N2O18", "HexHexNAcNeuAc"),
    ],
    "oxidation": [Known(NEUTRAL_LOSS, "CH4OS", "methanesulfenic acid")],
}
# They are only named, when a mass is found that may be theirs.
_COMMON = [
    Known(NEUTRAL_LOSS, "H2O", "water"),
    Known(NEUTRAL_LOSS, "H3N", "ammonia"),
    Known(NEUTRAL_LOSS, "CHNO", "isocyanic acid"),
    Known(NEUTRAL_LOSS, "SO3", "sulfur trioxide"),
    Known(NEUTRAL_LOSS, "C3H9N", "trimethylamine"),
    Known(NEUTRAL_LOSS, "C8H13NO5", "HexNAc"),
    Known(CHARGED_LOSS, "C8H13NO5", "HexNAc"),
    Known(CHARGED_LOSS, "C14H23NO10", "HexHexNAc"),
    Known(ION, "C7H11NO", "acetyllysine immonium − NH₃"),
]
ALL_KNOWN = [*(known for listed in ION_SETS.values() for known in listed), *_COMMON]
