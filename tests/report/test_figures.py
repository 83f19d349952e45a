"""The files in figures/, and --no-report."""

import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from saving import save_as_command

from msml import KdEstimator
from msml.binding import TitrationDisplay
from msml.datasets import make_titration
from msml.report._binding.spectrum_figures import _extremes

MM_A_POINT = 25.4 / 72


def save_titration(name, kd=10):
    X = make_titration([kd], 0, random_state=0).X
    X.rename(columns={"protein": "protein (uM)", "ligand": "ligand (uM)"}).to_csv(name, index=False)
    return name


@pytest.mark.parametrize(("name", "millimetres"), [("a-b-c", 178), ("a-b-c-2", 84.5)])
def test_a_figure_has_the_width_of_a_column_and_its_text_stays_text(made_up_report, name, millimetres):
    svg = ElementTree.parse(made_up_report / "figures" / f"{name}.svg").getroot()
    assert MM_A_POINT * float(svg.get("width").removesuffix("pt")) == pytest.approx(millimetres, abs=0.3)
    texts = {element.text: element.get("style") for element in svg.findall(".//{*}text")}
    assert {"Ligand (µM) Ж", "H₂O", "0.4"} <= texts.keys()
    assert re.search(r"font(-family)?: ([\d.]+px )?'DejaVu Sans'", texts["H₂O"])

    pdf = (made_up_report / "figures" / f"{name}.pdf").read_bytes()
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert MM_A_POINT * width == pytest.approx(millimetres, abs=0.3)
    assert b"/FontFile2" in pdf  # an embedded TrueType font
    assert b"/Type3" not in pdf


def test_a_users_matplotlib_settings_neither_change_the_files_nor_are_changed(
    made_up_report, made_up_analysis, tmp_path
):
    with matplotlib.rc_context({"savefig.bbox": "tight", "svg.fonttype": "path", "font.size": 20}):
        save_as_command(tmp_path, made_up_analysis)
        assert matplotlib.rcParams["font.size"] == 20
    for name in ("a-b-c.svg", "a-b-c.pdf"):
        assert (tmp_path / "figures" / name).read_bytes() == (made_up_report / "figures" / name).read_bytes()


def test_a_run_without_a_report_removes_the_pictures_of_the_last_and_nothing_else(made_up_analysis, tmp_path):
    full = save_as_command(tmp_path, made_up_analysis)
    assert {"all.pdf", "figures/a-b-c-2.csv", "report.html"} <= set(full["outputs"])
    (tmp_path / "figures" / "mine.svg").write_text("edited")
    bare = save_as_command(tmp_path, made_up_analysis, has_page=False)
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert left == {"table.csv", "analysis.py", "summary.json", "figures/mine.svg"}
    assert all(bare[key] == full[key] for key in ("headline", "methods", "references"))


def test_a_batch_without_reports_gets_them_when_they_are_asked_for(cli):
    names = [save_titration("figures.csv"), save_titration("b.csv", 30)]
    assert "Results: out" in cli("kd", *names, "--each", "--no-report", "--out", "out").output
    assert not list(Path("out").rglob("*.html")) + list(Path("out").rglob("*.svg"))
    bare = pd.read_csv("out/batch.csv")

    cli("kd", *names, "--each", "--out", "out")
    full = pd.read_csv("out/batch.csv")
    assert list(full["status"]) == ["done", "done"]
    assert list(full["Kd1 (µM)"]) == list(bare["Kd1 (µM)"])
    assert all(Path("out", report).is_file() for report in full["report"])
    assert not Path("out/figures/summary.json").exists()

    cli("kd", *names, "--each", "--no-report", "--out", "out")
    assert (
        json.loads(Path("out/summary.json").read_text())["headline"]["files skipped (already finished)"] == 2
    )


def test_without_a_report_no_command_loads_matplotlib():
    modules = [
        "_binding",
        "_champ",
        "_hdx",
        "_native",
        "_ppant.detect",
        "_ppant.search",
        "_ppant.train",
        "_folder",
    ]
    code = "".join(f"import msml.report.{name};" for name in modules) + "import sys; print(*sys.modules)"
    assert "matplotlib" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


@pytest.mark.parametrize(
    ("ligand", "scale", "ticks"),
    [
        ([0, 5, 10, 20, 50, 100], "linear", None),
        ([0.3, 1, 3, 10, 30, 300], "log", {"1", "10", "100"}),
        ([0, 0.3, 1, 10, 30, 300], "symlog", {"0", "0.1", "1", "10", "100"}),
    ],
)
def test_a_titration_over_decades_gets_a_logarithmic_axis(ligand, scale, ticks):
    fit = KdEstimator().fit(make_titration([10], 0, ligand=ligand, noise=0).X)
    ax = TitrationDisplay.from_estimator(fit, ax=Figure().subplots()).ax_
    assert ax.get_xscale() == scale
    assert ax.get_xlim()[0] < min(ligand) < max(ligand) < ax.get_xlim()[1]
    assert ticks is None or ticks <= {label.get_text() for label in ax.get_xticklabels()}


def test_a_long_raw_spectrum_is_thinned_without_losing_a_narrow_peak():
    intensity = np.random.default_rng(0).random(200_000)
    intensity[[17, 123_457]] = 50, -9
    kept = _extremes(intensity)
    assert len(kept) < 3000
    assert {17, 123_457} <= set(kept)
