"""The Methods paragraph says what was done, and nothing that was not."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import msml
from msml.datasets import make_assembly_spectrum, make_titration
from msml.datasets._hdx.example import example_table
from msml.report._references import references

CITATION = re.compile(r"[A-Z][a-zä]+(?: et al\.| and [A-Z][a-z]+)?, \d{4}")


def methods(cli, *args):
    result = cli(*args, "--no-report", "--out", "out")
    assert result.exit_code == 0, result.output
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    assert len(summary["references"]) == len(set(CITATION.findall(summary["methods"])))
    assert f"msml {msml.__version__}" in summary["methods"]
    return summary["methods"]


def save(name, X):
    X.rename(columns={"protein": "protein (uM)", "ligand": "ligand (uM)"}).to_csv(name, index=False)
    return name


def test_every_citation_in_the_source_has_its_reference():
    sources = Path(msml.__file__).with_name("report").rglob("*.py")
    cited = {citation for path in sources for citation in CITATION.findall(path.read_text("utf-8"))}
    assert len(cited) > 10
    assert [citation for citation in cited if len(references(citation)) != 1] == []


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ([], ["2 specific sites", "included as a geometric", "jackknife", "25 °C"], ["bootstrap", "removed"]),
        (
            ["--correct", "--bootstrap", 30],
            ["0–100 µM ligand", "removed before the fit", "30 bootstrap refits"],
            ["jackknife"],
        ),
        (
            ["--model", "mwc", "--nonspecific", "poisson", "--temperature", 37, "--max-ligand", 60],
            ["Monod", "Poisson", "37 °C", "above 60 µM"],
            ["Shimon", "–100 µM"],
        ),
        (["--method", "pointwise"], ["each point and averaged"], ["least squares"]),
    ],
)
def test_a_titration(cli, options, said, unsaid):
    text = methods(cli, "kd", save("a.csv", make_titration(random_state=0).X), "--sites", 2, *options)
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_a_screen_counts_the_titrations_that_needed_a_term(cli):
    X = make_titration([5], 0, noise=0.002, random_state=0).X[["protein", "ligand", "I0", "I1"]]
    partly = X.assign(I0=X["I0"] + 0.3 * X["I1"], I1=0.7 * X["I1"])
    text = methods(cli, "kd", save("a.csv", pd.concat([X.assign(compound="A"), partly.assign(compound="B")])))
    assert text.count("one specific site") == 1
    assert "In 1 of them, the fit also included" in text
    assert "van 't Hoff" not in text


def test_hdx_states(cli):
    Path("a.csv").write_text(example_table())
    options = ["--state", "free", "--state", "bound", "--alpha", 0.01, "--min-difference", 0.3, "--no-rates"]
    text = methods(cli, "hdx", "a.csv", *options, "--n-skipped", 1)
    for words in ("rate of 1%", "at least 0.3 Da", "first residue of each", "with the last time, as a bound"):
        assert words in text
    assert "single amides" not in text


def test_an_assembly_with_fixed_conditions(cli):
    data = make_assembly_spectrum({"HSP": 17985}, {"HSP": (16, 24)}, n_points=1200, random_state=0)
    pd.DataFrame({"m/z": data.X[:, 0], "intensity": data.y}).to_csv("a.csv", index=False)
    options = ["--subunit", "HSP:17985:16-24", "--tail", 0, "--baseline", "constant", "--charge-width", 1.4]
    text = methods(cli, "champ", "a.csv", *options, "--stage", "surface")
    for words in (
        "9 species",
        "16 to 24 HSP (17985 Da)",
        "fixed at Z_W = 1.4",
        "constant baseline",
        "surface.",
    ):
        assert words in text
    assert "time-of-flight" not in text


def test_a_fixed_condition_is_not_shown_as_a_finding(cli):
    data = make_assembly_spectrum({"HSP": 17985}, {"HSP": (16, 24)}, n_points=1200, random_state=0)
    pd.DataFrame({"m/z": data.X[:, 0], "intensity": data.y}).to_csv("a.csv", index=False)
    options = ["--subunit", "HSP:17985:16-24", "--tail", 0, "--charge-offset", -2, "--stage", "surface"]
    assert cli("champ", "a.csv", *options, "--no-report", "--out", "out").exit_code == 0
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    assert summary["results"]["charge_offset"] == -2
    assert "fixed at F = -2" in summary["methods"]
