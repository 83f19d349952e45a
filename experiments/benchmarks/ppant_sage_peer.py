"""Sage on one thread, for ppant_search.py, which runs this in sagepy's own environment.

Arguments: FASTA, MGF, the CSV to write, "full" or "semi", and 1 to rescore with Sage's discriminant.
"""

import csv
import os
import sys
from pathlib import Path

os.environ["RAYON_NUM_THREADS"] = "1"

from sagepy.core import (
    EnzymeBuilder,
    SageSearchConfiguration,
    Scorer,
    SpectrumProcessor,
    Tolerance,
    read_spectra,
)
from sagepy.core.fdr import lda_rescore_psms

fasta, run, table, specificity, rescore = sys.argv[1:]
fixed, window = {"C": "[UNIMOD:4]"}, Tolerance(ppm=(-20, 20))
enzyme = EnzymeBuilder(2, 6, 50, "KR", "P", c_terminal=True, semi_enzymatic=specificity == "semi")
configuration = SageSearchConfiguration(Path(fasta).read_text(), enzyme_builder=enzyme, static_mods=fixed)
database = configuration.generate_indexed_database()
processor = SpectrumProcessor()
spectra = [processor.process(spectrum) for spectrum in read_spectra(run)]
scorer = Scorer(
    precursor_tolerance=window,
    fragment_tolerance=Tolerance(ppm=(-20, 20)),
    min_matched_peaks=4,
    min_isotope_err=0,
    max_isotope_err=2,
    annotate_matches=rescore == "1",
    static_mods=fixed,
    variable_mods={},
)
if rescore == "1":
    matches = [psm for psms in scorer.score_collection_psm(database, spectra, 1).values() for psm in psms]
    lda_rescore_psms(matches, window)
    features = [match.sage_feature for match in matches]
else:
    features = [feature for top in scorer.score_collection_top_n(database, spectra, 1) for feature in top]
with Path(table).open("w", newline="") as stream:
    writer = csv.writer(stream)
    writer.writerow(["peptide", "is_decoy", "hyperscore", "rating"])
    for feature in features:
        peptide = database[feature.peptide_idx]
        writer.writerow([peptide.sequence, peptide.decoy, feature.hyperscore, feature.discriminant_score])
