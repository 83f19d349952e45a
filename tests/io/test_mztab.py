import io
from pathlib import Path

import pandas as pd
from pyteomics import mztab

from msml.io._mztab import mztab_text


def test_the_header_and_the_rows_use_one_accession_for_a_modification():
    numbers = ["start", "score", "q_value", "retention_time", "charge", "precursor_mz", "mh", "site", "delta"]
    match = dict.fromkeys([*numbers, "site_probability", "known_site", "accepted"], 1) | {
        "peptide": "CSSC",
        "modified_peptide": "C[+57.0215]S[+340.0858]S[+397.1073]C[+73.0164]",
        "protein": "P1",
        "proteins": "P1",
        "run_index": 0,
        "reference": "scan=1",
    }
    fixed, variable = [57.021464], [340.085794, 397.107258, 15.994915]
    text = mztab_text(pd.DataFrame([match]), [Path("run.mzML")], {"P1": "CSSC"}, "db", fixed, variable)
    (row,) = mztab.MzTab(io.StringIO(text)).spectrum_match_table["modifications"]
    assert row == "1-UNIMOD:4,2-UNIMOD:49,3-CHEMMOD:+397.1073,4-UNIMOD:4,4-UNIMOD:35"
    declared = {line.split(", ")[1] for line in text.splitlines() if "_mod[" in line}
    assert declared == {part.partition("-")[2] for part in row.split(",")}
