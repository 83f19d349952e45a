"""Read mzIdentML 1.1 to 1.3."""

import math

from ..._core.errors import StrPath
from .._xml import local_name, parse_xml
from .match import Match, are_decoys, number
from .notation import Modification, Peptide, modification, with_modifications

# PSM-level q-value, and those of MS-GF+ and Percolator.
_Q_VALUES = ("MS:1002354", "MS:1002054", "MS:1001491")
_ERROR_PROBABILITIES = ("MS:1001493", "MS:1002056")
_TITLE = "MS:1000796"
_TRUE = ("true", "1")


def read_mzid(path: StrPath) -> list[Match]:
    reader = _Reader()
    parse_xml(path, reader.start, reader.end, reader.text.append)
    return reader.matches


class _Reader:
    """The format lists proteins, peptides and runs before the matches that refer to them."""

    def __init__(self) -> None:
        self.matches: list[Match] = []
        self.text: list[str] = []
        self._open: list[tuple[str, dict[str, str]]] = []
        self._accessions: dict[str, str] = {}
        self._peptides: dict[str, Peptide] = {}
        self._is_decoy: dict[str, bool] = {}  # by peptide evidence
        self._runs: dict[str, str] = {}
        self._sequence = ""
        self._found: list[Modification] = []
        self._match: Match | None = None  # the best of the result that is being read
        self._in_best = False
        self._decoys: list[bool] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local_name(tag)
        self.text.clear()
        if name == "DBSequence":
            self._accessions[attributes["id"]] = attributes.get("accession", "")
        elif name == "Modification":
            position = int(attributes.get("location", 0))
            self._found.append(
                Modification(position, number(attributes.get("monoisotopicMassDelta")), "unknown")
            )
        elif name == "PeptideEvidence":
            protein = self._accessions.get(attributes.get("dBSequence_ref", ""), "")
            self._is_decoy[attributes["id"]] = attributes.get("isDecoy") in _TRUE or are_decoys([protein])
        elif name == "SpectraData":
            self._runs[attributes["id"]] = attributes.get("location") or attributes.get("name", "")
        elif name == "SpectrumIdentificationItem" and not self._match and int(attributes.get("rank", 1)) <= 1:
            self._begin(attributes, result=self._open[-1][1])
        elif name == "PeptideEvidenceRef" and self._in_best:
            self._decoys.append(self._is_decoy[attributes["peptideEvidence_ref"]])
        elif name in ("cvParam", "userParam"):
            self._add_parameter(self._open[-1][0], attributes)
        self._open.append((name, attributes))

    def _begin(self, item: dict[str, str], result: dict[str, str]) -> None:
        self._match = Match(
            result["spectrumID"],
            self._peptides[item["peptide_ref"]],
            self._runs.get(result.get("spectraData_ref", ""), ""),
            precursor_mz=number(item.get("experimentalMassToCharge")),
            accepted=None if item.get("passThreshold", "true") in _TRUE else False,
        )
        self._in_best, self._decoys = True, []

    def _add_parameter(self, parent: str, parameter: dict[str, str]) -> None:
        accession, value, match = parameter.get("accession", ""), parameter.get("value", ""), self._match
        if parent == "Modification" and math.isnan(self._found[-1].mass):
            self._found[-1] = modification(self._found[-1].position, parameter.get("name", accession))
        elif match and parent == "SpectrumIdentificationItem" and self._in_best:
            match.scores[parameter.get("name", accession)] = number(value)
            if accession in _Q_VALUES:
                match.q_value = number(value)
            elif accession in _ERROR_PROBABILITIES:
                match.error_probability = number(value)
        elif match and accession == _TITLE:
            match.title = value

    def end(self, tag: str) -> None:
        name, attributes = self._open.pop()
        if name == "PeptideSequence":
            self._sequence = "".join(self.text)
        elif name == "Peptide":
            self._peptides[attributes["id"]] = with_modifications(self._sequence, self._found)
            self._found = []
        elif name == "SpectrumIdentificationItem":
            self._in_best = False
        elif name == "SpectrumIdentificationResult" and self._match:
            self._match.is_decoy = bool(self._decoys) and all(self._decoys)
            self.matches.append(self._match)
            self._match = None
