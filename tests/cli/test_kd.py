import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli.results import assert_script_repeats
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from msml import InputError, KdEstimator, NonspecificCorrector
from msml.binding import BoundStateExtractor
from msml.datasets import make_titration, make_titration_spectra
from msml.datasets._binding import write_example
from msml.io import read_titration
from msml.report import make_report


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_example(folder)
    return folder


def save(name, X):
    X.rename(columns={"protein": "protein (uM)", "ligand": "ligand (uM)"}).to_csv(name, index=False)
    return name


def summary(folder="msml-kd"):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def test_the_script_repeats_the_analysis_of_real_files(cli, reference_data):
    files = sorted((reference_data / "binding" / "groel_adp").glob("*.csv"))
    assert cli("kd", *files, "--sites", 7, "--protein", 1, "--unit", "M", "--no-report").exit_code == 0
    assert summary()["results"]["kd"][0] == pytest.approx(6.420, rel=1e-3)
    assert_script_repeats("msml-kd")


def test_the_default_estimator_gives_the_commands_result(cli, inputs):
    assert cli("kd", inputs / "titration.csv", "--sites", 2, "--no-report").exit_code == 0
    titration = read_titration(inputs / "titration.csv")
    report = make_report(KdEstimator(n_sites=2).fit(titration), titration)
    pd.testing.assert_frame_equal(
        report.tables["constants"][["estimate", "low"]],
        pd.read_csv("msml-kd/constants.csv")[["estimate", "low"]],
    )
    assert report.headline["Kd2 (µM)"] == pytest.approx(47, rel=0.05)
    assert report.choices.set_index("setting")["value"]["nonspecific"] == "geometric"


def test_transformers_have_reports_of_their_own():
    X = make_titration_spectra(10, 1, kn=0.004, ligand=[0, 10, 30, 90], width=20, tail=20, random_state=0).X
    steps = make_pipeline(BoundStateExtractor(226), NonspecificCorrector()).fit(X)
    assert make_report(steps, X).headline["Kn (1/µM)"] == pytest.approx(0.004, rel=0.1)
    assert make_report(steps[0], X).tables["peaks"]["I0"][0] > 0.99
    with pytest.raises(InputError, match="needs the titration"):
        make_report(steps)


def test_adducts_are_fitted_when_the_table_shows_them(cli):
    result = cli("kd", save("exact.csv", make_titration(noise=0).X), "--sites", 2)
    assert result.exit_code == 0, result.output
    assert "12.6" in result.output
    assert_allclose([*summary()["results"]["kd"], summary()["results"]["kn"]], [12.6, 47, 0.007])
    assert pd.read_csv("msml-kd/models.csv").loc[0, "nonspecific"] == "geometric"
    report = Path("msml-kd/report.html").read_text("utf-8")
    assert "Before and after correction" in report
    assert report.count("<img") + report.count("<svg") == 4


def test_the_papers_route_and_its_corrected_table(cli):
    table = save("exact.csv", make_titration(noise=0).X)
    assert cli("kd", table, "--sites", 2, "--method", "regression", "--no-report").exit_code == 0
    assert summary()["results"]["ratios_agree"] is True
    options = ("--sites", 2, "--bootstrap", 20, "--response", "1,1,1", "--no-report", "--out", "again")
    assert cli("kd", "msml-kd/corrected.csv", *options).exit_code == 0
    for folder in ("msml-kd", "again"):
        assert_allclose(summary(folder)["results"]["kd"], [12.6, 47], rtol=1e-4)
    assert len(pd.read_csv("again/bootstrap.csv")) == 20


def test_a_sheet_of_spectra(cli, inputs):
    sheet = inputs / "titration_spectra.csv"
    result = cli(
        "kd", sheet, "--sites", 3, "--ligand-mass", 226, "--model", "identical", "--mz-range", "4000-7000"
    )
    assert result.exit_code == 0, result.output
    assert summary()["headline"]["Kd per site (µM)"] == pytest.approx(1.7, rel=0.06)
    assert len(summary()["inputs"]) == 9
    report = Path("msml-kd/report.html").read_text("utf-8")
    assert "Unmixed peaks" in report
    assert re.search("<figure[^>]* data-zoom", report)
    assert set(pd.read_csv("msml-kd/peaks_by_charge.csv")["charge"]) == {7, 8, 9, 10}


def test_files_are_pooled_or_each_is_analysed(cli):
    names = [save(f"{kd}.csv", make_titration([kd], 0, noise=0.005, random_state=kd).X) for kd in (10, 30)]
    assert cli("kd", *names, "--no-report").exit_code == 0
    assert_allclose(pd.read_csv("msml-kd/replicates.csv")["Kd1 (µM)"], [10, 30], rtol=0.03)
    assert "binding.replicates_differ" in [flag["code"] for flag in summary()["flags"]]
    assert cli("kd", *names, "--each", "--no-report", "--out", "batch").exit_code == 0
    assert_allclose(pd.read_csv("batch/batch.csv")["Kd1 (µM)"], [10, 30], rtol=0.03)
    assert_script_repeats("batch")


def test_an_unsafe_flag_stands_beside_its_constant_and_no_other(cli):
    result = cli(
        "kd", save("two.csv", make_titration(kn=0, n_adducts=1, noise=0).X), "--sites", 3, "--no-report"
    )
    marked = [line.split("  ")[0] for line in result.stdout.splitlines() if "binding.beyond_range" in line]
    assert marked == ["Kd3 (µM)"]


def test_names_stay_text(cli):
    X = make_titration([10], 0, n_replicates=2, random_state=0).X
    X["replicate"] = X["replicate"].map({1: "=1+1", 2: "<script>alert(1)</script>"})
    assert cli("kd", save("names.csv", X.assign(**{"<b>note</b>": "x"}))).exit_code == 0
    report = Path("msml-kd/report.html").read_text("utf-8")
    assert "&lt;script&gt;" in report
    assert "<script>alert" not in report
    assert "<b>note" not in report
    for name in ("points.csv", "replicates.csv"):
        assert not pd.read_csv(Path("msml-kd", name))["replicate"].str.startswith("=").any()


@pytest.mark.parametrize(
    ("name", "options", "text"),
    [
        ("titration.csv", [], "--sites"),
        ("titration.csv", ["--sites", 6], "titration.csv: 6 sites need"),
        ("titration.csv", ["--sites", 2, "--nonspecific", "poison"], "did you mean 'poisson'"),
        ("titration.csv", ["--sites", 2, "--response", "high"], "--response"),
        ("titration.csv", ["--sites", 2, "--ligand-mass", 427], "for a sheet of spectra"),
        ("titration.csv", ["--sites", 2, "--plateau", "maybe"], "--plateau"),
        ("titration_spectra.csv", ["--sites", 3], "--ligand-mass"),
        ("titration_spectra.csv", ["--reaction", "P + L = PL"], "--mass P="),
        ("ternary.csv", [], "--reaction"),
        ("ternary.csv", ["--reaction", "P + L = PL", "--sites", 1], "--sites does not go with --reaction"),
    ],
)
def test_mistakes_get_a_message(cli, inputs, name, options, text):
    result = cli("kd", inputs / name, *options)
    assert result.exit_code == 1
    assert text in result.output
    assert not Path("msml-kd").exists()


def test_the_temperature_is_in_celsius(cli):
    table = save("exact.csv", make_titration(noise=0).X)
    assert cli("kd", table, "--sites", 2, "--temperature", 37, "--no-report").exit_code == 0
    energy = pd.read_csv("msml-kd/constants.csv", index_col=0).loc["dG1", "estimate"]
    assert energy == pytest.approx(-29.09, abs=0.01)  # RT ln(12.6 µM) at 310.15 K
    assert "looks like kelvin" in cli("kd", table, "--sites", 2, "--temperature", 310).output


def test_a_plateau_is_said_and_can_be_forbidden(cli):
    X = make_titration([2], 0, noise=0.003, random_state=0).X
    table = save("lost.csv", X.assign(I0=X["I0"] + 0.2 * X["I1"], I1=0.8 * X["I1"]))
    assert cli("kd", table).exit_code == 0
    assert_allclose([*summary()["results"]["kd"], summary()["results"]["plateau"]], [2, 0.8], rtol=0.05)
    assert "since it significantly improved the fit" in Path("msml-kd/report.html").read_text("utf-8")
    assert "binding.trend" in cli("kd", table, "--plateau", "no", "--no-report", "--out", "plain").output


def test_compounds_at_two_temperatures(cli):
    truth = {("A", 15): 5, ("A", 35): 20, ("<b>", 15): 3, ("<b>", 35): 4000}
    parts = [
        make_titration([kd], 0, noise=0).X.assign(compound=name, temperature=celsius)
        for (name, celsius), kd in truth.items()
    ]
    assert cli("kd", save("screen.csv", pd.concat(parts))).exit_code == 0
    assert_allclose(pd.read_csv("msml-kd/screen.csv")["kd"], [3, 5, 20, 4000], rtol=1e-4)
    assert_script_repeats("msml-kd")
    assert summary()["headline"]["Kd1, <b>, 35 °C (µM)"] == "above 99"
    heats = pd.read_csv("msml-kd/thermodynamics.csv")
    assert heats["compound"].tolist() == ["A", "A"]
    assert heats["estimate"][0] == pytest.approx(8.314462618e-3 * np.log(4) / (1 / 308.15 - 1 / 288.15))


def test_adducts_in_spectra_are_found_and_fitted_unasked(cli):
    X = make_titration_spectra(
        10, 1, kn=0.004, ligand=[0, 3, 10, 30, 90], width=20, tail=20, random_state=0
    ).X
    for row in X.itertuples():
        np.savetxt(f"{row.Index}.txt", np.column_stack([row.spectrum.mz, row.spectrum.intensity]))
    sheet = save("sheet.csv", X.assign(spectrum=[f"{row}.txt" for row in X.index]))
    assert cli("kd", sheet, "--sites", 1, "--ligand-mass", 226, "--no-report").exit_code == 0
    assert_script_repeats("msml-kd")
    assert_allclose([*summary()["results"]["kd"], summary()["results"]["kn"]], [10, 0.004], rtol=0.05)
    assert not summary()["flags"]


def test_a_reaction_scheme(cli, inputs):
    reactions = ("--reaction", "P + L = PL", "--reaction", "T + L = TL", "--reaction", "PL + T = PLT")
    assert cli("kd", inputs / "ternary.csv", *reactions).exit_code == 0
    assert_allclose(
        [*summary()["results"]["kd"], summary()["headline"]["Cooperativity"]], [3, 1.5, 1.5 / 8, 8], rtol=0.2
    )
    assert "P + L = PL, T + L = TL and PL + T = PLT" in summary()["methods"]
    assert_script_repeats("msml-kd")


def test_constants_by_charge_and_amounts_in_micromolar(cli):
    data = make_titration(noise=0)
    shifted = np.array([1, 1, *(0.3 * 1.2 ** np.arange(6))])  # binding moves signal to the lower charge
    X = pd.concat(
        [
            (data.X * shifted).assign(charge=18),
            (data.X * np.append([1, 1], 1 - shifted[2:])).assign(charge=19),
        ]
    )
    assert cli("kd", save("charges.csv", X), "--sites", 2, "--no-report").exit_code == 0
    lower = pd.read_csv("msml-kd/charge_constants.csv").query("charge == 18")
    assert_allclose(lower["estimate"], [12.6 / 1.2, 47 / 1.2, 0.007 * 1.2], rtol=1e-4)
    weights = np.cumprod(np.column_stack([np.ones(9), np.outer(data.free_ligand, 1 / data.kd)]), axis=1)
    amounts = pd.read_csv("msml-kd/amounts.csv").filter(regex="^C")
    assert_allclose(amounts, 4 * weights / weights.sum(axis=1, keepdims=True), atol=1e-5)
    assert_script_repeats("msml-kd")
