"""Read pepXML, as search engines and the Trans-Proteomic Pipeline write it."""

import math

from ..._core.errors import StrPath
from ..._core.masses import PROTON
from .._xml import local_name, parse_xml
from .match import LEAST_OFFSET, Match, are_decoys, number
from .notation import UNMODIFIED, Modification, with_modifications

_Q_VALUES = ("qvalue", "q-value", "q_value", "percolator_qvalue", "percolator q-value")


def read_pepxml(path: StrPath) -> list[Match]:
    reader = _Reader()
    parse_xml(path, reader.start, reader.end)
    return reader.matches


class _Reader:
    def __init__(self) -> None:
        self.matches: list[Match] = []
        self._run = ""
        self._query: dict[str, str] = {}
        self._match: Match | None = None  # while the query's first hit is read
        self._proteins: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local_name(tag)
        if name == "msms_run_summary":
            self._run = attributes.get("base_name", "")
        elif name == "spectrum_query":
            self._query = attributes
        elif name == "search_hit" and self._query and attributes.get("hit_rank", "1") == "1":
            self._begin(attributes)
        elif self._match:
            self._add(self._match, name, attributes)

    def _begin(self, hit: dict[str, str]) -> None:
        query, self._query = self._query, {}
        scan = query.get("start_scan", "0")
        offset = number(hit.get("massdiff"))  # an open search leaves the modification in it
        self._match = Match(
            scan if number(scan) else query["spectrum"],
            with_modifications(hit["peptide"], [Modification(0, offset)] * (abs(offset) > LEAST_OFFSET)),
            self._run,
            query.get("spectrumNativeID") or query.get("spectrum", ""),
            precursor_mz=number(query.get("precursor_neutral_mass"))
            / (number(query.get("assumed_charge")) or math.nan)
            + PROTON,
        )
        self._proteins = [hit.get("protein", "")]

    def _add(self, match: Match, name: str, attributes: dict[str, str]) -> None:
        """The masses of modified residues and ends include what is modified."""
        sequence, found = match.peptide
        if name == "alternative_protein":
            self._proteins.append(attributes.get("protein", ""))
        elif name == "modification_info":
            for end, position in (("n", 0), ("c", len(sequence))):
                if mass := attributes.get(f"mod_{end}term_mass"):
                    found += (Modification(position, float(mass) - UNMODIFIED[end]),)
        elif name == "mod_aminoacid_mass":
            position = int(attributes["position"])
            residue = UNMODIFIED.get(sequence[position - 1], math.nan)
            found += (Modification(position, float(attributes["mass"]) - residue, "unknown"),)
        elif name == "search_score":
            match.scores[attributes["name"]] = number(attributes.get("value"))
            if attributes["name"].lower() in _Q_VALUES:
                match.q_value = number(attributes.get("value"))
        elif name in ("peptideprophet_result", "interprophet_result"):
            match.error_probability = 1 - number(attributes.get("probability"))
        match.peptide = match.peptide._replace(modifications=found)

    def end(self, tag: str) -> None:
        if self._match and local_name(tag) == "search_hit":
            self._match.is_decoy = are_decoys(self._proteins)
            self.matches.append(self._match)
            self._match = None
