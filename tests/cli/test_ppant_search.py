from pathlib import Path

import pandas as pd
import pytest
from cli.results import summary, unsafe_numbers
from flag_checks import assert_unsafe
from pyteomics import mass, mztab

from msml import Spectrum
from msml.cli._ppant.parsing import parse_fixed
from msml.datasets import make_ppant_spectra
from msml.io import read_spectra, write_mgf
from msml.report._ppant import detect as detection_report
from msml.report._ppant import search as search_report


def read_mztab(path):
    """Given a path, pyteomics would leave the file open."""
    with Path(path).open(encoding="utf-8") as stream:
        return mztab.MzTab(stream)


def test_search_names_the_sites_and_writes_mztab(cli, inputs, monkeypatch):
    monkeypatch.setattr(search_report, "_DRAWN", 2)
    monkeypatch.setattr(detection_report, "_DRAWN", 1)
    Path("db.fasta").write_text(
        (inputs / "proteins.fasta").read_text().replace(">synthetase", ">=<script>$_$")
    )
    arguments = ["ppant", "search", inputs / "run.mgf", "--fasta", "db.fasta", "--out", "out"]
    assert cli(*arguments, "--variable", "M=15.9949", "--list-cargo").exit_code == 0
    matches = pd.read_csv("out/matches.tsv", sep="\t")
    truth = pd.read_csv(inputs / "labels.csv").set_index("scan")["peptide"]
    accepted = matches[matches["accepted"]]
    assert len(accepted) > 105
    assert (accepted["peptide"] == truth[accepted["scan"]].to_numpy()).mean() > 0.98
    sites = pd.read_csv("out/sites.tsv", sep="\t")
    assert set(sites["protein"][sites["confident"]]) == {f"'=<script>$_${n}" for n in range(1, 9)}
    assert unsafe_numbers("out") == {}
    assert summary("out")["settings"]["variable_modifications"] == {"M": 15.9949}
    assert sites["n_spectra"].sum() == len(accepted)
    report = Path("out/report.html").read_text("utf-8")
    assert "<script>" not in report
    assert "The best 2 of" in report
    psms = read_mztab("out/matches.mztab").spectrum_match_table
    assert psms["sequence"].tolist() == matches["peptide"].tolist()
    assert psms["modifications"].str.contains(r"\d-CHEMMOD:\+C13H24N3O7PS").iloc[0]
    assert abs(psms["exp_mass_to_charge"] - psms["calc_mass_to_charge"]).median() < 1
    records = read_spectra(inputs / "run.mgf", ms_level=None)
    referred = [records[int(name.partition("index=")[2])].scan for name in psms["spectra_ref"]]
    assert referred == matches["scan"].tolist()
    proteins = pd.read_csv("out/proteins.tsv", sep="\t")
    assert (proteins["n_confident"].sum(), proteins["n_spectra"].sum()) == (8, len(accepted))

    for labels in ("out/matches.tsv", "out/matches.mztab"):
        train = ["ppant", "train", inputs / "run.mgf", "--labels", labels, "--repeats", 1, "--no-report"]
        assert cli(*train, "--folds", 2, "--out", "model").exit_code == 0
        assert summary("model")["headline"]["positives"] == len(accepted)
        assert "ppant.search_labels" in [flag["code"] for flag in summary("model")["flags"]]

    assert cli(*arguments, "--detector", "ms3", "--no-report").exit_code == 0
    assert pd.read_csv("out/matches.tsv", sep="\t")["by_ms3"].all()


def test_a_run_without_ppant_gives_no_site(cli, inputs, monkeypatch):
    monkeypatch.setattr(detection_report, "_DRAWN", 1)
    write_mgf(make_ppant_spectra(0, 40, random_state=2).X, "plain.mgf")
    search = ["ppant", "search", "plain.mgf", "--fasta", inputs / "proteins.fasta", "--detector"]
    for detector, *options in (["ms3"], ["none", "--no-report"]):
        result = cli(*search, detector, *options)
        assert result.exit_code == 0
        assert summary("msml-ppant-search")["headline"]["sites"] == 0
        assert list(unsafe_numbers("msml-ppant-search")) == (["ppant.no_ms3"] if detector == "ms3" else [])
        if detector == "ms3":
            assert_unsafe(summary("msml-ppant-search")["flags"], "ppant.no_ms3")


def test_a_shared_peptide_has_a_row_for_each_protein_and_no_detector_calls_nothing(ppant):
    write_mgf(make_ppant_spectra(3, 0, peptides=[("FFDLGGHSLLAVQLMSR", 8)], random_state=0).X, "run.mgf")
    Path("db.fasta").write_text(">one\nMKFFDLGGHSLLAVQLMSRA\n>two\nMAAAKFFDIGGHSLLAVQLMSR\n")
    given = ["--fasta", "db.fasta", "--detector", "none", "--fixed", "K=229.163", "--out", "out"]
    assert ppant("search", "run.mgf", *given).exit_code == 0
    table = read_mztab("out/matches.mztab")
    shown = table.spectrum_match_table.query("PSM_ID == 1").set_index("accession").sort_index()
    assert shown[["start", "opt_global_site", "post", "unique"]].to_numpy().tolist() == [
        [3, 10, "A", 0],
        [6, 13, "-", 0],
    ]
    assert "UNIMOD:737" in Path("out/matches.mztab").read_text()
    assert pd.read_csv("out/sites.tsv", sep="\t")["n_svm"].sum() == 0


def test_a_plain_search_says_that_the_detector_still_selects(ppant, inputs):
    write_mgf(make_ppant_spectra(0, 5, random_state=2).X, "plain.mgf")
    search = ["search", "plain.mgf", "--fasta", inputs / "proteins.fasta", "--no-ppant"]
    assert "add --detector none" in ppant(*search).output
    assert "add --detector none" not in ppant(*search, "--detector", "none").output
    assert summary("msml-ppant-search")["headline"]["spectra searched"] == 5


@pytest.mark.parametrize("text", ["Met=15.99", "CYS=57.02", "cterm=-0.98", "=16", "M", "M=nan"])
def test_a_word_is_not_taken_for_residues(ppant, inputs, text):
    result = ppant("search", inputs / "run.mgf", "--fasta", inputs / "proteins.fasta", "--variable", text)
    assert result.exit_code == 1
    assert "write a modification as" in result.output


def test_a_fixed_modification_leaves_cysteine_alkylated():
    assert parse_fixed(["K=229,16", "N-term=229.16"]) == pytest.approx(
        {"C": 57.02146, "K": 229.16, "nterm": 229.16}
    )
    assert parse_fixed(["none"]) == parse_fixed(["C=0"]) == {}


def test_runs_of_one_name_are_told_apart(ppant, inputs, short_run):
    runs = [Path("a/run.mgf"), Path("b/run.mgf")]
    for run in runs:
        write_mgf(read_spectra(short_run), run)
    assert ppant("search", *runs, "--fasta", inputs / "proteins.fasta", "--out", "out").exit_code == 0
    assert set(pd.read_csv("out/matches.tsv", sep="\t")["run"]) == set(map(str, runs))


@pytest.mark.parametrize(
    ("options", "tolerances"),
    [
        (["--preset", "high-resolution"], [20, "ppm", 0.02]),
        (["--preset", "high-resolution", "--fragment-tolerance", 0.05], [20, "ppm", 0.05]),
        (["--preset", "ion-trap", "--precursor-tolerance", "10ppm"], [10, "ppm", 0.5]),
    ],
)
def test_the_preset_sets_the_tolerances_that_are_not_given(ppant, options, tolerances):
    peptide = "VPADTETETITAEALADELTAGLAEVLYMDQNEIDPDEAFIDIGMDSITGLEWIK"  # longer than PPantSearch's default
    mz = [261.1267 + 125.0477, *(mass.fast_mass(peptide[:n], "b", 1) for n in range(2, 18))]
    precursor = (mass.fast_mass(peptide) + 340.0858 + 125.0477) / 4 + 1.00728
    write_mgf([Spectrum(mz, range(len(mz), 0, -1), precursor, 4, scan_window=(110, 2000))], "run.mgf")
    Path("db.fasta").write_text(f">carrier\nMK{peptide}\n")
    given = ["--fasta", "db.fasta", "--detector", "none", "--thiol", "free,NEM", "--out", "out", *options]
    assert ppant("search", "run.mgf", *given).exit_code == 0
    used = summary("out")["settings"]
    assert [used["precursor_tolerance"], used["precursor_unit"], used["fragment_tolerance"]] == tolerances
    (match,) = pd.read_csv("out/matches.tsv", sep="\t").itertuples()
    assert (match.peptide, match.thiol) == (peptide, "NEM")
