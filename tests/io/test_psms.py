"""Search results, annotations and libraries. Each format's file holds the same four matches."""

import numpy as np
import pytest

from msml import InputError, Spectrum
from msml._core.flags import collect_flags
from msml.datasets import load_labelled_spectra
from msml.io import read_psms, read_spectra, write_mgf
from msml.io._psms.confidence import from_decoys, from_error_probabilities
from msml.io._psms.notation import parse_peptide

# Scan 11 is a confident phosphopeptide and 12 a plain one; 13 is a decoy, and 14 is not confident.
ROWS = [(11, "ASDK", True, False, 0.001), (12, "GTEK", False, False, 0.001), (13, "DSAK", True, True, 0.001)]
ROWS.append((14, "PSLK", True, False, 0.4))


def lines(header, row):
    return "\n".join([header, *(row(*each) for each in ROWS)]) + "\n"


def marked(peptide, is_modified, mark):
    return peptide.replace("S", f"S{mark}") if is_modified else peptide


FILES = {
    "sage": lines(
        "peptide\tfilename\tscannr\trank\tlabel\tspectrum_q",
        lambda scan, peptide, modified, decoy, q: (
            f"{marked(peptide, modified, '[+79.9663]')}\trun.mzML\t"
            f"controllerType=0 controllerNumber=1 scan={scan}\t1\t{1 - 2 * decoy}\t{q}"
        ),
    ),
    "pin": lines(
        "SpecId\tLabel\tScanNr\tmass\tlnExpect\tPeptide\tProteins\nDefaultDirection\t-\t-\t0\t-1",
        lambda scan, peptide, modified, decoy, q: (
            f"D:/x/run_{scan}_2_1\t{1 - 2 * decoy}\t{scan}\t900\t{q + decoy / 10}"
            f"\tK.{marked(peptide, modified, '[79.9663]')}.A\tP1\tP2"
        ),
    ),
    "fragpipe": lines(
        "Spectrum\tPeptide\tAssigned Modifications\tProbability\tProtein",
        lambda scan, peptide, modified, decoy, q: (
            f"run.{scan:05}.{scan:05}.2\t{peptide}\tN-term(42.0106)"
            f"{', 2S(79.9663)' * modified}\t{1 - q}\t{'rev_' * decoy}sp|P1"
        ),
    ),
    "maxquant": lines(
        "Raw file\tScan number\tModified sequence\tPEP\tReverse\tid",
        lambda scan, peptide, modified, decoy, q: (
            f"run\t{scan}\t_(Acetyl (Protein N-term))"
            f"{marked(peptide, modified, '(Phospho (STY))')}_\t{q}\t{'+' * decoy}\t{scan}"
        ),
    ),
    "mztab": lines(
        "MTD\tmzTab-version\t1.0.0\nMTD\tpsm_search_engine_score[1]\t[MS, MS:1002354, PSM-level q-value, ]\n"
        "MTD\tms_run[1]-location\tfile:///C:/my%20data/run.mgf\n"
        "PSH\tsequence\tmodifications\tspectra_ref\tsearch_engine_score[1]\topt_global_cv_MS:1002217_decoy_peptide",
        lambda scan, peptide, modified, decoy, q: (
            f"PSM\t{peptide}\t"
            f"{'2[MS, MS:1001876, modification probability, 0.9]|3-UNIMOD:21' if modified else 'null'}\t"
            f"ms_run[1]:index={scan - 11}\t{q}\t{int(decoy)}"
        ),
    ),
    "pepxml": lines(
        '<msms_pipeline_analysis xmlns="x"><msms_run_summary base_name="C:\\data\\run">',
        lambda scan, peptide, modified, decoy, q: (
            f'<spectrum_query spectrum="run.{scan}.{scan}.2" start_scan="{scan}" '
            f'assumed_charge="2" precursor_neutral_mass="{20 * scan - 2}"><search_result><search_hit hit_rank="1" '
            f'peptide="{peptide}" protein="{"DECOY_" * decoy}P1">'
            + '<modification_info><mod_aminoacid_mass position="2" mass="167.00"/></modification_info>'
            * modified
            + f'<peptideprophet_result probability="{1 - q}"/></search_hit><search_hit hit_rank="2" peptide="AAK" '
            'protein="P2"/></search_result></spectrum_query>'
        ),
    )
    + "</msms_run_summary></msms_pipeline_analysis>",
    "mzid": lines(
        "<MzIdentML>",
        lambda scan, peptide, modified, decoy, q: (
            f'<Peptide id="p{scan}"><PeptideSequence>{peptide}</PeptideSequence>'
            + '<Modification location="2"><cvParam accession="UNIMOD:21" name="Phospho"/></Modification>'
            * modified
            + f'</Peptide><PeptideEvidence id="e{scan}" isDecoy="{str(decoy).lower()}"/>'
            f'<SpectrumIdentificationResult spectrumID="scan={scan}"><SpectrumIdentificationItem rank="1" '
            f'peptide_ref="p{scan}"><PeptideEvidenceRef peptideEvidence_ref="e{scan}"/><cvParam accession="MS:1002354" '
            f'value="{q}"/></SpectrumIdentificationItem></SpectrumIdentificationResult>'
        ),
    )
    + "</MzIdentML>",
}


@pytest.fixture
def run(tmp_path):
    spectra = [Spectrum([100.0], [1.0], 10.0 * scan, 2, scan=scan) for scan in range(11, 16)]
    write_mgf(spectra, tmp_path / "run.mgf")
    return tmp_path / "run.mgf"


def labelled(*arguments, **options):
    with collect_flags():
        data = load_labelled_spectra(*arguments, **options)
    return [(each.scan, label, group) for each, label, group in zip(data.X, data.y, data.groups, strict=True)]


@pytest.mark.parametrize("name", FILES)
def test_a_positive_is_a_confident_target_with_the_modification(run, name):
    path = run.with_name("results")
    path.write_text(FILES[name])
    assert read_psms(path)["is_decoy"].tolist() == [False, False, True, False]
    assert labelled(run, path, modification="phospho") == [(11, 1, "ASDK"), (12, 0, "GTEK")]
    assert [label for _, label, _ in labelled(run, path, modification="STY=79.966", q_value=0.6)] == [1, 0, 1]
    with pytest.raises(InputError, match="no spectrum is labelled as PPant"):
        labelled(run, path)


def test_results_of_another_run_are_refused(run):
    run.with_name("results").write_text(FILES["pepxml"].replace('mass="2', 'mass="12'))
    with pytest.raises(InputError, match=r"do not fit run\.mgf"):
        labelled(run, run.with_name("results"), modification="phospho")


@pytest.mark.parametrize("name", ["pepxml", "mzid", "mztab", "sage"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    (tmp_path / "results").write_text(FILES[name][:-9])
    with pytest.raises(InputError, match="cut short"):
        read_psms(tmp_path / "results")


@pytest.mark.parametrize(
    ("text", "masses"),
    [
        ("[+42.0106]-AM[UNIMOD:35]S[Phospho]K/2", [42.011, 15.995, 79.966]),
        ("K.n[42.0106]AM[15.9949]S[79.9663]K2.-", [42.011, 15.995, 79.966]),
        ("n[43]AM[147]S[167]K", [42, 16, 80]),
        ("n[43.0184]AM[147.0354]S[166.9984]K", [42.011, 15.995, 79.966]),
        ("_(ac)AM(ox)pSK_", [42.011, 15.995, 79.966]),
        ("+42.011AM+15.995S+79.966K", [42.011, 15.995, 79.966]),
        (".(Acetyl)AM(O)S[Formula:HPO3]K", [42.011, 15.995, 79.966]),
    ],
)
def test_the_notations_of_a_modified_peptide(text, masses):
    sequence, found = parse_peptide(text)
    assert (sequence, [each.position for each in found]) == ("AMSK", [0, 2, 3])
    assert [each.mass for each in found] == pytest.approx(masses, abs=1e-3)


def test_q_values_by_hand():
    decoys = np.array([0, 0, 1, 0, 0, 1], bool)
    assert from_decoys(np.array([9.0, 8, 7, 6, 5, 5]), decoys).tolist() == [0, 0, 1 / 3, 1 / 3, 0.5, 0.5]
    assert from_error_probabilities(np.array([0.5, 0.0, 0.1])) == pytest.approx([0.2, 0, 0.05])


def test_annotations_and_libraries_are_their_own_labels(tmp_path):
    (tmp_path / "one.mgf").write_text(
        "BEGIN IONS\nPEPMASS=500\nSCANS[0]=7\nSEQ=AS[+397.1073]IK\n100 1\nEND IONS\n"
        "BEGIN IONS\nPEPMASS=500\nSCANS[0]=8\nSEQ=AS*IK\n100 1\nEND IONS\n"
    )
    (tmp_path / "two.msp").write_text(
        'Name: AM(O)CK/2\nComment: Mods=2/1,M,Oxidation/2,C,Carbamidomethyl Parent=263.6 Protein="a b"\n'
        'Num peaks: 3\n101.1\t5\t"b1/0.1;y"\n102 6; 103 7;\n\n'
        "NAME: GSK/1\nPRECURSORMZ: 631.2\nComment: Mods=1(1,S,Phosphopantetheine)\nNum Peaks: 1\n200 9\n"
    )
    first, _ = read_spectra(tmp_path / "two.msp")
    assert (first.precursor_mz, first.charge, first.intensity.tolist()) == (263.6, 2, [5, 6, 7])
    assert first.metadata["SEQ"] == "AM[Oxidation]C[Carbamidomethyl]K"
    runs = [tmp_path / "one.mgf", tmp_path / "two.msp"]
    assert labelled(runs) == [(7, 1, "ASLK"), (None, 0, "AMCK"), (None, 1, "GSK")]
    (tmp_path / "two.msp").write_text((tmp_path / "two.msp").read_text()[:-6])
    with pytest.raises(InputError, match=r"line 7.*cut short"):
        read_spectra(tmp_path / "two.msp")


def test_a_table_names_scans_in_any_way_or_labels_whole_runs(run):
    table = run.with_name("labels.csv")
    table.write_text("scan,label\nrun.00011.00011.2,1\ncontrollerType=0 controllerNumber=1 scan=13,0\n")
    assert [each[:2] for each in labelled(run, table)] == [(11, 1), (13, 0)]
    other = run.with_name("control.mgf")
    other.write_text(run.read_text())
    table.write_text("run,label\nrun.raw,yes\ncontrol,no\n")
    assert [label for _, label, _ in labelled([run, other], table)] == [1] * 5 + [0] * 5


def test_real_results(reference_data):
    folder = reference_data / "ppant"
    first = {"results.sage.tsv": "LQSRPAAPPAPGPGQLTLR", "fragpipe.psm.tsv": "SEDC[+57.0214]FILDHGK"}
    for name, peptide in (first | {"msms.txt": "AAAAAAAAAAAAEEAA"}).items():
        assert read_psms(folder / "results" / name).loc[0, "modified_peptide"] == peptide
    runs = [folder / "phospho/pyascore_10.mzML", folder / "hcd/mouse_128.mgf"]
    both = [
        labelled(runs, folder / f"phospho/pyascore_10.{end}", modification="phospho")
        for end in ("pep.xml", "mzid")
    ]
    assert both[0] == both[1]
    assert [label for _, label, _ in both[0]] == [1] * 10 + [0] * 128


def test_a_scan_number_may_have_a_decimal_point(tmp_path):
    rows = [
        "filename\tscannr\tlabel\tpeptide\tspectrum_q",
        "a.mgf\t2.0\t1\tPEPTIDEK\t0.001",
        "a.mgf\t30\t1\tSAMPLER\t0.001",
    ]
    (tmp_path / "results.sage.tsv").write_text("\n".join(rows) + "\n")
    assert read_psms(tmp_path / "results.sage.tsv")["spectrum"].tolist() == ["2", "30"]
