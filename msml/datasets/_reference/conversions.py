"""Some sources are not in a format that msml reads, or hold more than is used. Each function is text to text."""

import re
from collections.abc import Callable


def swissprot_entries(fasta: str) -> str:
    """The reviewed entries of a FASTA file from UniProt."""
    kept, is_reviewed = [], False
    for line in fasta.splitlines():
        if line.startswith(">"):
            is_reviewed = line.startswith(">sp|")
        if is_reviewed and line:
            kept.append(line + "\n")
    return "".join(kept)


def mascot_queries(result: str) -> str:
    """The spectra that have peaks in a Mascot result (.dat), as MGF, with six digits to a peak."""
    precursors = re.findall(r"^qexp(\d+)=([\d.]+),(\d+\+)", result, re.MULTILINE)
    parts = re.findall(r'name="query(\d+)"(.*?)(?=^--|\Z)', result, re.MULTILINE | re.DOTALL)
    ions = {
        query: found[1]
        for query, part in parts
        if (found := re.search(r"^Ions1=(\d\S*)", part, re.MULTILINE))
    }
    lines = []
    for query, mz, charge in precursors:
        if query not in ions:
            continue
        peaks = sorted(tuple(map(float, peak.split(":"))) for peak in ions[query].split(","))
        lines += ["BEGIN IONS", f"TITLE=query{query}", f"PEPMASS={float(mz)}", f"CHARGE={charge}"]
        lines += [f"{position:g} {intensity:g}" for position, intensity in peaks]
        lines.append("END IONS")
    return "".join(line + "\n" for line in lines)


def daubenfeld_table(script: str) -> str:
    """The rows of five numbers in a Python script, as CSV. The script is searched as text, and never run."""
    lines = ["ADP_total_uM,R1,R2,R3,R4"]
    for row in re.findall(r"^ +\(((?:[\d.]+, *){4}[\d.]+)\),", script, re.MULTILINE):
        numbers = [number.strip() for number in row.split(",")]
        lines.append(",".join(number if float(number) else "0" for number in numbers))
    return "".join(line + "\n" for line in lines)


CONVERSIONS: dict[str, Callable[[str], str]] = {
    function.__name__: function for function in (swissprot_entries, mascot_queries, daubenfeld_table)
}
