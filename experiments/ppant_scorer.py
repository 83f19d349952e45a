"""Train the shipped break scorers on real annotated spectra.

python experiments/ppant_scorer.py [--out FOLDER]

Copy the two files of FOLDER to models/ to ship them. Without the phosphopeptides, the ion trap's scorer keeps
the shipped values for the loss ions, and differs a little in the others.
"""

import argparse
import re
from pathlib import Path

import pandas as pd
from _ppant_runs import DATA, PHOSPHOPEPTIDES, at_hand

from msml.io import read_spectra
from msml.ppant import BreakScorer

RUNS = ["cid/jmzReader_small.mgf", "cid/spectra_400.0_4.0.mgf", PHOSPHOPEPTIDES]
MODIFICATIONS = {  # as massivekb_500.peprec names them
    "Carbamidomethyl": 57.02146,
    "Deamidation": 0.98402,
    "Oxidation": 15.99491,
    "Carbamyl": 43.00581,
    "Acetyl": 42.01057,
    "Pyro_glu": -17.02655,
}


def annotation(spectrum):
    """The peptide, if the record names exactly one."""
    single = re.search(r"sequence=\[?([A-Z]+)\]?$", spectrum.id)
    return spectrum.metadata.get("SEQ") or (single and single[1])


def ion_trap_examples():
    spectra = [
        spectrum for name in at_hand(RUNS) for spectrum in read_spectra(DATA / name) if annotation(spectrum)
    ]
    return spectra, [annotation(spectrum) for spectrum in spectra]


def written(peptide, modifications):
    """A peptide with the modifications of a PEPREC row, as "0|Acetyl|6|Oxidation"; 0 is the N-terminus."""
    fields = modifications.split("|") if modifications != "-" else []
    shifts = [0.0] * (len(peptide) + 1)
    for position, name in zip(fields[::2], fields[1::2], strict=True):
        shifts[int(position)] += MODIFICATIONS[name]
    nterm, *marks = [f"[{shift:+.5f}]" if shift else "" for shift in shifts]
    body = "".join(letter + mark for letter, mark in zip(peptide, marks, strict=True))
    return f"{nterm}-{body}" if nterm else body


def hcd_examples():
    """mouse_128.mgf is annotated too, but is kept for judging the scorer."""
    spectra = read_spectra(DATA / "hcd/massivekb_500.mgf.gz")
    table = pd.read_csv(DATA / "hcd/massivekb_500.peprec", sep=" ", index_col="spec_id")
    rows = table.loc[[spectrum.id for spectrum in spectra]]
    return spectra, list(map(written, rows["peptide"], rows["modifications"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/ppant_scorer"))
    out = parser.parse_args().out
    for name, tolerance, (spectra, peptides) in (
        ("ppant-scorer.json", 0.5, ion_trap_examples()),
        ("ppant-scorer-hcd.json", 0.02, hcd_examples()),
    ):
        scorer = BreakScorer(tolerance).fit(spectra, peptides)
        scorer.save(out / name)
        print(f"{name}: {scorer.n_spectra_} of {len(spectra)} spectra, {scorer.n_modified_} phosphopeptides")


if __name__ == "__main__":
    main()
