import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli.results import assert_script_repeats

from msml.champ import simulate_spectrum
from msml.datasets import make_assembly_spectrum

DATA = make_assembly_spectrum(
    {"A": 17985, "B": 60803}, {"A": (12, 24), "B": (0, 1)}, n_points=2000, random_state=0
)
SUBUNITS = ("--subunit", "A:17985:12-24", "--subunit", "B:60803:0-1")


def save(name, y=DATA.y):
    np.savetxt(name, np.column_stack([DATA.X, y]), header="m/z intensity", comments="")
    return name


def test_one_spectrum_gives_tables_a_summary_and_a_report(cli):
    peak = round(DATA.X[DATA.signal.argmax(), 0])
    options = ["--peak", peak, "--peak", 50, "--charge-offset", "-4:1", "--charge-width", 1.4, "--tail", 0]
    Path("tandem.csv").write_text(f"m/z,A,abundance\n{peak},16,1\n{peak},18,1\n")
    options += ["--tandem", "tandem.csv"]
    result = cli("champ", save("a.txt"), *SUBUNITS, *options, "--mz-range", "5000-12000", "--out", "out")
    assert result.exit_code == 0
    assert "no composition for the peak at m/z 50" in result.output
    table = pd.read_csv("out/abundances.csv")
    assert np.abs(table["abundance"] - DATA.abundances["abundance"]).sum() / 2 < 0.02
    curves = pd.read_csv("out/fit.csv")
    np.testing.assert_allclose(curves[["baseline", "B x 0", "B x 1"]].sum(axis=1), curves["fit"], atol=1e-9)
    assert pd.read_csv("out/peaks.csv").groupby("mz")["share"].sum().to_dict() == {peak: pytest.approx(1)}
    assert pd.read_csv("out/map.csv", index_col="B").to_numpy().sum() == pytest.approx(1)
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["settings"]["charge_offset"] == [-4, 1]
    assert [(flag["code"], flag["headline"]) for flag in summary["flags"]] == [("champ.no_peak", [])]
    assert summary["results"]["charge_width"] == 1.4
    conditions = pd.read_csv("out/conditions.csv", index_col="condition")
    assert conditions.loc["resolution", "low"] < 600 < conditions.loc["resolution", "high"]
    assert list(summary["headline_text"])[:3] == ["Most abundant", "Its abundance (%)", "Mean count of A"]
    assert pd.read_csv("out/tandem_centroids.csv")["centroid"][1] == 17
    assert pd.read_csv("out/choices.csv")["setting"].tolist()[-1] == "stage"
    assert Path("out/report.html").read_text(encoding="utf-8").count("<img") >= 5


def test_a_batch_sets_its_spectra_side_by_side_and_survives_a_bad_one(cli):
    Path("bad.txt").write_text("no spectrum")
    noise = save("noise.txt", np.random.default_rng(0).normal(size=len(DATA.y)))
    fixed = ["--adducts", 0.05, "--resolution", 600, "--charge-offset", -1.5, "--tail", 0]
    result = cli("champ", save("a.txt"), "bad.txt", noise, *SUBUNITS, *fixed, "--out", "out")
    assert result.exit_code == 1
    table = pd.read_csv("out/abundances.csv")
    assert table.columns.tolist() == ["A", "B", "mass", "a"]
    np.testing.assert_allclose(table["a"], DATA.abundances["abundance"], atol=0.01)
    assert "champ.no_signal" in Path("out/noise/report.html").read_text(encoding="utf-8")


def test_an_unsafe_flag_stands_beside_the_numbers_that_it_concerns(cli):
    fixed = ["--adducts", 0.05, "--resolution", 600, "--tail", 0]
    assert (
        cli(
            "champ", save("a.txt"), *SUBUNITS, *fixed, "--stage", "surface", "--no-report", "--out", "out"
        ).exit_code
        == 0
    )
    (flag,) = json.loads(Path("out/summary.json").read_text())["flags"]
    assert flag["code"] == "champ.stage_too_simple"
    assert flag["headline"] == ["Most abundant", "Its abundance (%)", "Mean count of A", "Mean count of B"]


def test_names_stay_text(cli):
    names = ["--subunit", "=1+<script>x</script>$\\frac$:17985:12-24", "--subunit", "@β:60803:0-1"]
    assert cli("champ", save("a.txt"), *names, "--adducts", 0.05, "--out", "out").exit_code == 0
    assert "<script>x" not in Path("out/report.html").read_text(encoding="utf-8")
    for path in Path("out").glob("*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str, keep_default_na=False).to_numpy().ravel()
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--subunit", "A:17,985:12-24"], "no commas"),
        (["--subunit", "A:18:12-24"], "not kDa"),
        (["--subunit", "A:1e4:1", "--subunit", "A:2e4:1"], "twice"),
        (["--subunit", "A:1e4:1-100000"], "limit is 5,000"),
        ([*SUBUNITS, "--mz-range", "9000"], "--mz-range must be"),
        ([*SUBUNITS, "--time-range", "1-2min"], "no scan times"),
        ([*SUBUNITS, "--adducts", "some"], "--adducts must be"),
        ([*SUBUNITS, "--mass-tolerance", "2"], "a percentage"),
        ([*SUBUNITS, "--mass-tolerance", "C:2%"], "no subunit"),
        ([*SUBUNITS, "--total", "four"], "--total must be"),
        ([*SUBUNITS, "--total", "A+B:99"], "leave none"),
        ([*SUBUNITS, "--exclude", "0,1"], "name the subunit"),
        ([*SUBUNITS, "--series"], "'file' column"),
        ([*SUBUNITS, "--stage", "fre"], "did you mean 'free'"),
    ],
)
def test_mistakes_get_a_message(cli, options, message):
    result = cli("champ", save("a.txt"), *options)
    assert result.exit_code == 1
    assert message in result.output


def test_the_script_repeats_the_analysis_of_a_real_spectrum(cli, reference_data):
    path = reference_data / "native" / "GroEL UniDec.txt"
    options = ["--subunit", "GroEL:57197:13-15", "--mz-range", "11000-12600", "--no-report", "--out", "out"]
    assert cli("champ", path, *options).exit_code == 0
    assert_script_repeats("out")


def test_a_series_with_a_reference(cli):
    mz = np.linspace(3000, 5000, 1500)
    for name, bound in (("bare.txt", 0.0), ("low.txt", 0.3), ("high.txt", 0.7)):
        species = pd.DataFrame({"mass": [60000, 60900], "abundance": [1 - bound, bound]})
        y = simulate_spectrum(mz, species, resolution=1000) + np.random.default_rng(0).normal(
            0, 0.002, len(mz)
        )
        np.savetxt(name, np.column_stack([mz, y]))
    Path("sheet.csv").write_text("file,time (min),note\nlow.txt,5,a\nhigh.txt,20,b\n")
    options = ["--subunit", "P:60000:1", "--subunit", "L:900:0-2", "--mass-tolerance", "L:0", "--tail", 0]
    result = cli("champ", "sheet.csv", "--series", "--reference", "bare.txt", *options, "--out", "out")
    assert result.exit_code == 0
    means = pd.read_csv("out/mean_counts.csv").query("subunit == 'L'").set_index("time (min)")["mean"]
    assert means.to_dict() == pytest.approx({5: 0.3, 20: 0.7}, abs=0.01)
    assert_script_repeats("out")


def test_a_flag_on_one_spectrum_of_a_series_stands_beside_its_numbers_alone(cli):
    mz = np.linspace(3000, 5000, 1000)
    for name, shares in (("low.txt", [0.9, 0.1, 0, 0]), ("high.txt", [0.2, 0.3, 0.3, 0.2])):
        species = pd.DataFrame({"mass": 60000 + 1500 * np.arange(4), "abundance": shares})
        noise = np.random.default_rng(0).normal(0, 0.002, len(mz))
        np.savetxt(name, np.column_stack([mz, simulate_spectrum(mz, species) + noise]))
    Path("sheet.csv").write_text("file,ratio\nlow.txt,1\nhigh.txt,4\n")
    options = ["--subunit", "P:60000:1", "--subunit", "L:1500:0-2", "--mass-tolerance", 0, "--tail", 0]
    cli("champ", "sheet.csv", "--series", *options, "--adducts", 0, "--no-report", "--out", "out")
    flags = json.loads(Path("out/summary.json").read_text())["flags"]
    marked = {flag["code"]: flag["headline"] for flag in flags if flag["level"] == "unsafe"}
    assert marked == {"champ.range_edge": ["Mean count of L at 4"]}
