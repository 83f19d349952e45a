"""Train the shipped break scorer on real annotated spectra.

python experiments/ppant_scorer.py [--out FOLDER]

Copy FOLDER/ppant-scorer.json to models/ to ship it.
"""

import argparse
import os
import re
from pathlib import Path

from msml.io import read_spectra
from msml.ppant import BreakScorer

DATA = Path(os.environ.get("MSML_REFERENCE_DATA", "../shared/data")) / "ppant"
RUNS = ["cid/jmzReader_small.mgf", "cid/spectra_400.0_4.0.mgf", "phospho/velos_phospho.mgf"]


def annotation(spectrum):
    """The peptide, if the record names exactly one."""
    single = re.search(r"sequence=\[?([A-Z]+)\]?$", spectrum.id)
    return spectrum.metadata.get("SEQ") or (single and single[1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/ppant_scorer"))
    out = parser.parse_args().out
    spectra = [spectrum for name in RUNS for spectrum in read_spectra(DATA / name) if annotation(spectrum)]
    scorer = BreakScorer().fit(spectra, [annotation(spectrum) for spectrum in spectra])
    scorer.save(out / "ppant-scorer.json")
    print(f"{scorer.n_spectra_} of {len(spectra)} spectra used, {scorer.n_modified_} of them phosphopeptides")


if __name__ == "__main__":
    main()
