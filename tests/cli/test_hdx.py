import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli.results import assert_script_repeats, summary
from flag_checks import assert_unsafe
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from msml import InputError, ResidueAverager
from msml.cli import _hdx
from msml.cli._hdx.settings import Colouring, Comparison, RateFit, Settings, States
from msml.cli._task import Task
from msml.datasets._hdx import write_example
from msml.hdx import PeptideKFold, ResidueRateFitter, analyse_states, fractional_uptake, read_states
from msml.io import read_hdx
from msml.report import make_report
from msml.report._flags import flag_records

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def analyse(paths, settings):
    return Task("hdx", _hdx.analyse, settings).run(paths)[0]._analysis


def demo(folder):
    write_example(folder)
    (step,) = _hdx.demo_steps(folder, folder)
    return step.task.run(step.paths)[0]._analysis


def write(path, curves):
    """One peptide at 1, 10 and 1440 min, from {state: uptakes}."""
    rows = [
        (state, 1, 8, "MKTAYIAK", minutes, uptake, 0.02, 3)
        for state, uptakes in curves.items()
        for minutes, uptake in zip((1, 10, 1440), uptakes, strict=True)
        if uptake is not None
    ]
    columns = ["state", "start", "end", "sequence", "time (min)", "uptake (Da)", "sd", "n"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    return path


def test_the_demo_finds_the_protected_helix_and_colours_it(tmp_path):
    gemmi = pytest.importorskip("gemmi")
    analysis = demo(tmp_path)
    assert [section.title for section in analysis.sections if section.featured] == ["Residue profile"]
    by_residue = analysis.tables["residue_differences.csv"].set_index("residue")["fractional_difference"]
    assert 31 <= by_residue.idxmin() <= 40
    assert by_residue[:18].abs().max() < 0.01
    t50 = analysis.tables["residues.csv"].query("state == 'free'").set_index("residue")["t50"]
    chain = gemmi.read_pdb_string(analysis.files["structure_t50.pdb"])[0]["A"]
    np.testing.assert_allclose(
        [residue[0].b_iso for residue in chain], [-99, -99, *np.log10(t50)], atol=0.006
    )
    assert 'os.path.dirname(__script__), "structure_t50.pdb"' in analysis.files["structure_t50.pml"]
    _, opening, colouring = analysis.files["structure_difference.cxc"].splitlines()
    model = opening.removeprefix("open structure_difference.pdb name ")
    assert re.search(rf'"{model}" palette -98.000,darkgray:-(.*),blue:0.000,white:\1,red$', colouring)
    uptake = analysis.tables["residue_uptake.csv"].query("state == 'free' and time == 0.3")["fraction"]
    chain = gemmi.read_pdb_string(analysis.files["structure_uptake_0_3s.pdb"])[0]["A"]
    np.testing.assert_allclose([residue[0].b_iso for residue in chain][2:], 100 * uptake, atol=0.006)
    assert next(iter(analysis.headline)) == "Regions protected"
    assert analysis.headline["Difference"] == "bound minus free"
    ((start, end),) = analysis.tables["regions.csv"][["start", "end"]].to_numpy()
    assert 26 <= start <= 31 < 40 <= end <= 46
    fitted = analysis.tables["residues.csv"].query("state == 'bound'")
    assert not fitted.loc[fitted["residue"].between(33, 38), "held"].any()


def test_names_stay_text_in_every_output(cli, tmp_path):
    name = '=cmd|"<script>$x^$</script>"'
    write("in.csv", {name: (1, 3, 4), "holo": (0.5, 2.5, 4)})
    result = cli("hdx", "in.csv", "--state", name, "--state", "holo", "--control", "24h", "--out", "out")
    assert result.exit_code == 0
    assert "<script>" not in Path("out/report.html").read_text("utf-8")
    peptides = pd.read_csv("out/peptides.csv")
    assert peptides["state"].tolist() == [f"'{name}", "holo"]
    assert peptides["t50"].tolist() == pytest.approx([330, 465])
    assert json.loads(Path("out/summary.json").read_text())["headline"]["Peptides protected"] == 1


@pytest.mark.parametrize(("own", "control"), [({}, 4), ({"max": (None, None, 5)}, 5)])
def test_a_second_file_uses_its_own_control_or_the_firsts(tmp_path, own, control):
    first = write(tmp_path / "a.csv", {"wt": (1, 3, None), "max": (None, None, 4)})
    second = write(tmp_path / "b.csv", {"wt": (1, 2, None)} | own)
    settings = Settings(States(compare_file=[second], control="max"), rate_fit=RateFit(rates=False))
    uptake = analyse([first], settings).tables["uptake.csv"]
    assert uptake.groupby("state")["control"].first().to_dict() == {
        "wt (first file)": 4,
        "wt (second file)": control,
    }


def test_a_batch_with_a_control_file_goes_on_past_a_bad_file(cli):
    write("fd.csv", {"fd": (None, None, 4)})
    write("a.csv", {"wt": (1, 3, None)})
    Path("bad.csv").write_text("nothing\n")
    result = cli(
        "hdx", "bad.csv", "a.csv", "--control", "fd.csv", "--no-rates", "--no-report", "--out", "out"
    )
    assert result.exit_code == 1
    (residues,) = Path("out").glob("*/residues.csv")
    assert pd.read_csv(residues)["t50"].tolist() == pytest.approx([330] * 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "in.csv: there are several states; choose from 'apo', 'holo' with --state"),
        (["--state", "apo", "--control", "in.csv"], "choose from 'apo', 'holo' with --control"),
        (["--state", "apo", "--state", "apo"], "with itself"),
        (["--all-states"], "needs one --state"),
        (["--state", "apo", "--control-time", "1440"], "a number and a unit"),
        (["--state", "apo", "--ph", "7"], "both the pH and the temperature"),
        (["--state", "apo", "--ph", "7", "--temperature", "298"], "looks like kelvin"),
        (["--state", "apo", "--chain", "A"], "need --structure"),
        (["--state", "apo", "--too-slow", "keep"], "choose from 'drop', 'last'"),
    ],
)
def test_mistakes_get_a_message(cli, options, message):
    write("in.csv", {"apo": (1, 3, 4), "holo": (1, 2, 4)})
    result = cli("hdx", "in.csv", *options)
    assert result.exit_code == 1
    assert message in " ".join(result.output.split())
    assert not Path("msml-hdx").exists()


@pytest.mark.parametrize(
    ("first", "second", "labels"), [("bad", "good", ["Median t50 (s)"]), ("good", "bad", [])]
)
def test_a_flag_stands_beside_the_numbers_of_its_own_state(first, second, labels, tmp_path):
    path = write(tmp_path / "in.csv", {"good": (1, 3, 4), "bad": (1, 5.5, 4)})
    analysis = analyse(
        [path], Settings(States([first, second], control="24h"), rate_fit=RateFit(rates=False))
    )
    (flag,) = [
        flag for flag in flag_records(analysis.flags, analysis.quantities) if flag["level"] == "unsafe"
    ]
    assert (flag["code"], flag["headline"]) == ("hdx.many_out_of_range", labels)


def test_a_protein_that_never_exchanges_gets_a_limit(cli):
    write("in.csv", {"apo": (0.1, 0.2, 0.3)})
    result = cli("hdx", "in.csv", "--no-report", "--out", "out")
    assert "over 86400" in result.output
    assert set(pd.read_csv("out/residues.csv")["bound"]) == {"lower"}


def test_all_states_against_a_reference_with_the_journals_tables(tmp_path):
    path = write(tmp_path / "in.csv", {"a": (1, 2.5, 4.5), "b": (1, 1.5, 4.5), "c": (2, 2.5, 4.5)})
    states = States(["a"], all_states=True, control="24h", d2o=0.9)
    analysis = analyse([path], Settings(states, rate_fit=RateFit(rates=False)))
    counts = [
        analysis.headline[f"Peptides {verdict}protected: {name}"] for name in "bc" for verdict in ("", "de")
    ]
    assert counts == [1, 0, 0, 1]
    assert analysis.tables["differences.csv"]["difference"].tolist() == [0, -1, 1, 0]
    slower = analysis.tables["residues.csv"].query("state == 'b'")
    assert (set(slower["t50"].round()), set(slower["bound"])) == ({600}, {"lower"})
    summary = analysis.tables["hdx_summary.csv"].set_index("Data set")["b"]
    assert summary["Back exchange (mean / IQR)"].startswith("16.7% / 0.0%")  # 1 - 4.5 / (6 × 0.9)
    assert summary["Repeatability (mean SD, Da)"] == "0.020"
    assert "smallest found: 1.00 Da" in summary["Significant difference"]
    analysis.tables["hdx_data.csv"].to_csv(path, index=False)
    assert read_hdx(path).query("state == 'c'")["uptake"].tolist() == [2, 2.5, 4.5]
    assert analysis.pictures["uptake_curves.pdf"]().startswith(b"%PDF")


def test_secb_shows_only_significant_differences_on_its_real_structure(reference_data):
    gemmi = pytest.importorskip("gemmi")
    folder = reference_data / "hdx"
    states = States(["SecB WT apo"], compare_file=[folder / "dynamx_state/ecSecB_dimer.csv"])
    colouring = Colouring(structure=folder / "structures/1qyn.pdb")
    comparison = Comparison(replicates=4)
    settings = Settings(states, rate_fit=RateFit(rates=False), comparison=comparison, colouring=colouring)
    analysis = analyse([folder / "dynamx_state/ecSecB_apo.csv"], settings)
    assert set(analysis.tables["hdx_summary.csv"].set_index("Data set").loc["Replicates"]) == {"4"}
    changed = analysis.tables["differences.csv"].query("significant")
    under = {
        at
        for start, end in zip(changed["start"], changed["end"], strict=True)
        for at in range(start + 2, end + 1)
    }
    model = gemmi.read_pdb_string(analysis.files["structure_difference.pdb"])[0]
    for chain in (model[name] for name in "ABCD"):
        coloured = {residue.seqid.num for residue in chain if residue[0].b_iso not in (0, -99)}
        assert len(coloured) > 50
        assert coloured <= under


def test_a_peptide_counts_once_by_its_largest_difference(tmp_path):
    means = {"a": (1, 2, 3), "b": (1.5, 2, 2)}
    rows = [
        f"{state},1,8,MKTAYIAK,{time},{run},{mean + run / 100}\n"
        for state, values in means.items()
        for time, mean in zip((10, 100, 1000), values, strict=True)
        for run in range(3)
    ]
    path = tmp_path / "two.csv"
    path.write_text("state,start,end,sequence,time (s),replicate,uptake (Da)\n" + "".join(rows))
    headline = analyse([path], Settings(States(["a", "b"]), rate_fit=RateFit(rates=False))).headline
    assert (headline["Peptides protected"], headline["Peptides deprotected"]) == (1, 0)


@pytest.mark.parametrize(
    ("has_spread", "least", "said", "plots"),
    [
        (True, 0, "moderated test", {"heat map", "volcano"}),
        (False, 0.5, "size alone, which is no test", {"heat map"}),
        (False, 0, "give --min-difference", set()),
    ],
)
def test_the_report_speaks_of_a_test_only_if_there_was_one(tmp_path, has_spread, least, said, plots):
    path = write(tmp_path / "a.csv", {"apo": (1, 2, 4), "bound": (0.2, 1, 3)})
    if not has_spread:
        pd.read_csv(path).drop(columns=["sd", "n"]).to_csv(path, index=False)
    states, comparison = States(["apo", "bound"], control="24h"), Comparison(min_difference=least)
    analysis = analyse([path], Settings(states, rate_fit=RateFit(rates=False), comparison=comparison))
    (section,) = [each for each in analysis.sections if each.title == "Difference"]
    assert said in section.text
    assert ("moderated" in section.text) == has_spread
    assert {plot.name for plot in section.figures} == plots | {
        "heat map unmasked",
        "butterfly",
        "Woods plots",
    }


def test_the_script_repeats_a_real_comparison(cli, reference_data):
    path = reference_data / "hdx/workbench/cytc_workbench.csv"
    states = ["--state", "CytC_pH_6.5", "--all-states", "--rate-method", "smooth"]
    assert cli("hdx", path, *states, "--no-report", "--out", "out").exit_code == 0
    assert_script_repeats("out")
    choices = pd.read_csv("out/choices.csv").set_index("setting")["value"]
    assert choices[["control", "d2o", "too_slow"]].tolist() == ["marked in the file", "0.8", "last"]


def test_without_gemmi_only_the_structure_is_lost(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "gemmi", None)
    assert demo(Path()).files == {}
    monkeypatch.setattr(ResidueAverager, "fit", None)  # the error comes before any fit
    result = cli("hdx", "hdx_uptake.csv", "--state", "free", "--structure", "hdx_structure.pdb")
    assert result.exit_code == 1
    assert "pip install gemmi" in " ".join(result.output.split())


@pytest.mark.parametrize(
    ("model", "column"),
    [
        (ResidueAverager(), "t50"),
        (make_pipeline(ResidueRateFitter(method="smooth")), "rate"),
        (GridSearchCV(ResidueAverager(), {"weight_exponent": [2]}, cv=PeptideKFold(2)), "t50"),
    ],
    ids=["averager", "pipeline", "search"],
)
def test_one_estimator_gives_the_commands_numbers_and_flags(cli, model, column):
    write_example(Path())
    table = pd.read_csv("hdx_uptake.csv")
    table[table["time (s)"] != "FD"].to_csv("in.csv", index=False)
    cli("hdx", "in.csv", "--state", "free", "--rate-method", "smooth", "--no-report", "--out", "out")
    X, y = fractional_uptake(read_hdx("in.csv"), "free")
    report = make_report(model.fit(X, y), X, y)
    np.testing.assert_allclose(report.tables["residues"][column], pd.read_csv("out/residues.csv")[column])
    pd.testing.assert_frame_equal(report.tables["hdx_data"], pd.read_csv("out/hdx_data.csv"))
    assert "hdx.no_control" in [flag.code for flag in report.flags]
    assert summary(report.save("python", tables_only=True))["inputs"] == summary("out")["inputs"]
    if not isinstance(model, GridSearchCV):
        with pytest.raises(InputError, match="needs the X and y"):
            make_report(model)


def test_the_structures_of_two_analyses_have_their_own_names_in_pymol(tmp_path):
    pytest.importorskip("gemmi")
    write_example(tmp_path)
    colouring, names = Colouring(structure=tmp_path / "hdx_structure.pdb"), set()
    for state in ("free", "bound"):
        settings = Settings(States([state]), rate_fit=RateFit(rates=False), colouring=colouring)
        script = analyse([tmp_path / "hdx_uptake.csv"], settings).files["structure_t50.pml"]
        (name,) = set(re.findall(r"structure_t50_\w+", script))
        names.add(name)
    assert len(names) == 2


def test_without_a_control_a_comparison_is_safe_and_says_what_it_could_have_found(tmp_path):
    path = write(tmp_path / "in.csv", dict.fromkeys("abc", (1, 2, 3)))
    analysis = analyse([path], Settings(States(["a"], all_states=True), rate_fit=RateFit(rates=False)))
    codes = [flag.code for flag in analysis.flags]
    assert "hdx.maps_uncorrected" in codes
    assert len(codes) == len(set(codes))
    assert {flag.level for flag in analysis.flags} == {"note"}
    assert re.match(r"none; a lasting change of 0.0\d+ Da", analysis.headline["Regions that change: b"])


def test_states_without_a_common_time_are_flagged(tmp_path):
    path = write(tmp_path / "in.csv", {"a": (1, 2, None), "b": (1, None, None), "c": (None, 2, None)})
    analysis = analyse([path], Settings(States(["a"], all_states=True), rate_fit=RateFit(rates=False)))
    assert_unsafe(analysis.flags, "hdx.maps_unmatched")


def test_pulsed_labelling_has_a_report_without_t50_or_rates(tmp_path):
    path = write(tmp_path / "in.csv", {"folding": (3.8, 1, 4)})
    analysis = analyse([path], Settings(States(control="24h")))
    assert analysis.headline["Median t50 (s)"] == "none (pulsed labelling)"
    assert [plot.name for plot in analysis.plots] == ["uptake curves", "uptake map"]


def test_thirty_states_share_their_plots(tmp_path):
    curves = {f"compound {number}": (1, 2 - number / 30, 4) for number in range(30)}
    table = pd.read_csv(write(tmp_path / "in.csv", curves))
    table.assign(sd=table["sd"].mask(table.index == 4, 1.0)).to_csv(tmp_path / "in.csv", index=False)
    states = read_states(tmp_path / "in.csv", "compound 0", all_states=True, control="24h")
    report = make_report(analyse_states(states, rates=False))
    assert len(report.figures) < 15
    image = report.figures["difference-map"].axes[0].images[0].get_array()
    np.testing.assert_allclose(image[1:, 0], -100 * np.arange(2, 30) / 30 / 4 / 2)
    assert report.tables["disagreements"][["state", "time"]].to_numpy().tolist() == [["compound 1", 600]]
    assert report.figures["disagreements"].axes[0].get_title().startswith("1–8")
