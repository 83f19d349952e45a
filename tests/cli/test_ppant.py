import csv
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from cli.results import assert_script_repeats, summary, unsafe_numbers
from flag_checks import assert_unsafe
from sklearn.pipeline import make_pipeline

from msml import Spectrum
from msml.cli._ppant.parsing import parse_classifiers
from msml.datasets import make_ppant_hcd_spectra, make_ppant_spectra
from msml.io import iter_spectra, read_spectra, write_mgf
from msml.ppant import (
    PPantClassifier,
    PPantFeatures,
    detect,
    detect_run,
    label_by_ms3,
    load_model,
    save_model,
)
from msml.ppant._detect import run as detection_run
from msml.report._ppant import detect as detection_report
from msml.report._ppant import ranked_rows

HOSTILE = '=cmd|"<script>alert(1)</script>$\\frac{$,\x1b[31m'


def test_detect_ranks_every_spectrum_as_the_library_does(ppant, inputs, monkeypatch):
    monkeypatch.setattr(detection_run, "_BLOCK", 70)
    monkeypatch.setattr(ranked_rows, "_MOST_FILES", 4)
    monkeypatch.setattr(ranked_rows, "_LINES_AT_ONCE", 250)
    assert ppant("detect", inputs / "run.mgf", "--out", "out").exit_code == 0
    table = pd.read_csv("out/detections.csv")
    expected = detect(read_spectra(inputs / "run.mgf", (2, 3)))
    assert table["rank"].tolist() == list(range(1, 601))
    assert table["score"].tolist() == pytest.approx(expected["score"].tolist(), abs=1e-12)
    truth = pd.read_csv(inputs / "labels.csv").set_index("scan")["label"]
    assert (table["called"] == truth[table["scan"]].to_numpy()).mean() > 0.97
    assert (
        len(read_spectra("out/hits.mgf"))
        == table["called"].sum()
        == summary("out")["headline"]["called PPant"]
    )


def test_unusable_spectra_are_counted_and_text_stays_text(cli):
    good = replace(make_ppant_spectra(1, 0, random_state=0).X[0], id=HOSTILE)
    write_mgf([Spectrum([], [], 500), good, Spectrum([300], [1]), replace(good, activation="ETD")], "run.mgf")
    result = cli("ppant", "detect", "run.mgf", "--out", "out")
    assert [flag["code"] for flag in summary("out")["flags"]] == ["ppant.not_scored"]
    assert "1 spectra with no peaks, 1 spectra with no precursor, 1 spectra with electron" in result.output
    with Path("out/detections.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["note"] != "" for row in rows] == [False, True, True, True]
    assert rows[0]["id"] == "'" + HOSTILE
    assert "<script>" not in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("source", ["labels", "ms3", "simulate", "tune"])
def test_train_writes_a_model_that_detect_uses(cli, ppant, inputs, source):
    run = inputs / "run.mgf"
    if source == "simulate":
        write_mgf(make_ppant_spectra(0, 250, random_state=1).X, run := "plain.mgf")
    options = {
        "labels": ["--labels", inputs / "labels.csv"],
        "ms3": ["--from-ms3"],
        "simulate": ["--simulate", 150],
        "tune": ["--from-ms3", "--tune"],
    }
    report = [] if source in ("simulate", "tune") else ["--no-report"]
    quick = ["--folds", 3, "--repeats", 2 if source == "labels" else 1]
    result = cli("ppant", "train", run, *options[source], *report, *quick, "--out", "model")
    assert result.exit_code == 0
    assert summary("model")["headline"]["AUC"] > 0.95
    simulated = {"ppant.simulated_positives": ["AUC", "found at 1.5% false positives (%)"]}
    assert unsafe_numbers("model") == (simulated if source == "simulate" else {})
    codes = [flag["code"] for flag in summary("model")["flags"]]
    assert ("ppant.ms3_labels" in codes) == ("--from-ms3" in options[source])
    unseen = make_ppant_spectra(50, 50, thiol="alkylated", random_state=9)
    assert load_model("model/model.json").score(unseen.X, unseen.y) > 0.8
    if source == "tune":
        assert len(pd.read_csv("model/trials.csv")) == 12
        verdict = summary("model")["results"]["verdict"]
        assert re.search(f"verdict on tuning +{verdict}", result.output)
        assert verdict in Path("model/report.html").read_text("utf-8")
        assert ppant("detect", run, "--model", "model/model.json", "--out", "out").exit_code == 0
        assert Path(summary("out")["inputs"][1]["path"]).name == "model.json"


def test_another_classifier_is_compared_saved_tracked_and_used(cli, ppant, inputs, empty_store):
    import mlflow

    shutil.copy(empty_store, ".")
    run, forest = inputs / "run.mgf", "RandomForestClassifier(n_estimators=15, max_features=sqrt)"
    named = ["--classifier", forest, "--classifier", "DummyClassifier"]
    quick = ["--repeats", 1, "--folds", 2]
    result = cli("ppant", "train", run, "--from-ms3", *named, *quick, "--track", "--out", "model")
    assert result.exit_code == 0
    compared = pd.read_csv("model/classifiers.csv").set_index("classifier")
    assert compared["auc"].to_dict() == pytest.approx({forest: 1, "DummyClassifier": 0.5, "SVM": 1}, abs=0.03)
    assert compared.loc["DummyClassifier", "folds_below_svm"] == 2
    assert len(pd.read_csv("model/importance.csv")) == 11 + 4 + 5
    model, spectra = load_model("model/model.json"), read_spectra(run)
    assert len(model[1].classifier_.estimators_) == 15

    client = mlflow.MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    (logged,) = client.search_logged_models([client.get_experiment_by_name("msml").experiment_id])
    tracked = mlflow.sklearn.load_model(logged.artifact_location)
    assert tracked.decision_function(spectra).tolist() == model.decision_function(spectra).tolist()

    using = ["--model", "model/model.json", "--detector", "svm", "--out", "out"]
    assert ppant("detect", run, *using).exit_code == 0
    called = model.predict(spectra) == 1
    assert len(read_spectra("out/hits.mgf")) == called.sum()
    # Labels from MS3 scans teach nothing of the PPant spectra that lack the ejected ion, a fifth of these.
    is_confirmed = label_by_ms3(read_spectra(run, (2, 3)))["label"] == 1
    assert called[is_confirmed].mean() > 0.97
    assert not called[pd.read_csv(inputs / "labels.csv")["label"] == 0].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["RandomForest"], "did you mean 'RandomForestClassifier'"),
        (["SVC(C=print(1))"], "cannot be 'print'"),
        (["os.system('x')"], "write --classifier as"),
        (["SVC(depth=3)"], "unexpected keyword argument 'depth'"),
        (["SVC(C=-1)"], "classifier SVC(C=-1): The 'C' parameter"),
        (["SVC", "--tune"], "experiment file"),
    ],
)
def test_a_classifier_that_cannot_be_used(ppant, inputs, options, message):
    result = ppant("train", inputs / "run.mgf", "--from-ms3", "--classifier", *options)
    assert result.exit_code == 1
    assert message in result.output


def test_a_classifier_may_hold_another():
    parsed = parse_classifiers(["svm", "BaggingClassifier(SVC(kernel=linear), bootstrap=false)"])
    svm, bagging = parsed.values()
    assert (svm, bagging.estimator.kernel, bagging.bootstrap) == (None, "linear", False)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (["--tolerance", 800, "--thiol", "free"], None),
        (["--thiol", "either,NEM,42.0106"], None),
        (["--cargo", 300], "ppant.changed_settings"),
        (["--tolerance", 2000], "ppant.changed_settings"),
        (["--model", "quick.json"], "ppant.no_cut_off"),
    ],
)
def test_detect_says_when_the_calls_by_chance_are_unknown(ppant, options, code):
    data = make_ppant_spectra(5, 5, random_state=0)
    save_model(make_pipeline(PPantFeatures(), PPantClassifier(n_folds=0)).fit(data.X, data.y), "quick.json")
    write_mgf(data.X[:1], "one.mgf")
    assert ppant("detect", "one.mgf", *options, "--out", "out").exit_code == 0
    assert unsafe_numbers("out") == ({code: ["expected by chance"]} if code else {})
    if code:
        assert_unsafe(summary("out")["flags"], code)


def test_detect_repeats_that_its_models_cut_off_was_not_set(ppant, inputs, short_run):
    quick = ["--repeats", 1, "--folds", 2]
    ppant("train", inputs / "run.mgf", "--from-ms3", "--max-negatives", 50, *quick, "--out", "model")
    ppant("detect", short_run, "--model", "model/model.json", "--out", "out")
    assert unsafe_numbers("out") == {"ppant.few_negatives": ["expected by chance"]}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("scan,label\n99999,1\n", "line 2: run.mgf has no MS2 spectra with scan 99999"),
        ("scan,label\n1,maybe\n", "line 2: the label must be"),
        ("Title;PPant\nscan=1;yes\nscan=1;no\n", "line 3.*both"),
        ("run,scan,label\nother.raw,1,1\n", "not one run"),
        ("scan,label\n1,1\n", "--unlisted-negative"),
        ("scan,label,peptide,q-value\n1,1,ASK,0\n2,-1,SAK,0\n", "tells targets from decoys"),
        ("scannr,label,peptide,spectrum_q\n99999,1,AS[+397.107]K,0\n", "do not fit run.mgf"),
    ],
)
def test_bad_labels(ppant, short_run, table, message):
    Path("labels.csv").write_text(table)
    result = ppant("train", short_run, "--labels", "labels.csv")
    assert result.exit_code == 1
    assert pd.Series([result.output]).str.contains(message).item()
    assert not Path("msml-ppant-train").exists()


def test_each_run_gets_its_own_preset_and_an_explicit_one_wins(cli, ppant, monkeypatch):
    monkeypatch.setattr(detection_report, "_DRAWN", 1)
    data = make_ppant_hcd_spectra(20, 40, ejection=(1, 5), random_state=3)
    write_mgf(data.X, "hcd.mgf")
    write_mgf(make_ppant_spectra(0, 40, random_state=3).X, "trap.mgf")
    assert cli("ppant", "detect", "hcd.mgf", "trap.mgf", "--out", "out").exit_code == 0
    assert pd.read_csv("out/batch.csv")["preset"].tolist() == ["high-resolution", "ion-trap"]
    assert summary("out/hcd")["headline"]["called PPant"] == pytest.approx(20, abs=2)
    assert unsafe_numbers("out") == {}
    ppant("detect", "hcd.mgf", "--preset", "ion-trap", "--out", "forced")
    assert summary("forced")["results"]["tolerance"] == 800
    assert list(unsafe_numbers("forced")) == ["ppant.other_instrument"]
    assert "did you mean 'ion-trap'" in cli("ppant", "detect", "hcd.mgf", "--preset", "iontrap").output


def test_simulated_training_follows_the_preset(ppant):
    write_mgf(make_ppant_hcd_spectra(0, 220, random_state=1).X, "hcd.mgf")
    result = ppant("train", "hcd.mgf", "--simulate", 150, "--repeats", 1, "--folds", 3, "--out", "model")
    assert result.exit_code == 0
    assert pd.read_csv("model/choices.csv").loc[0, "reason"].startswith("Its peaks lie exact")
    assert_unsafe(summary("model")["flags"], "ppant.simulated_positives")
    assert summary("model")["headline"]["AUC"] > 0.95
    assert list(unsafe_numbers("model")) == ["ppant.simulated_positives"]
    assert load_model("model/model.json")[0].tolerance == 20


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
@pytest.mark.parametrize(
    ("run", "name"),
    [
        ("cid/Ecoli_MS2_small.mzML", "ion-trap"),  # it lists only the Orbitrap of a hybrid
        ("cid/BSA_min_21.mzXML", "ion-trap"),
        ("hcd/mbr_test1.mzML.gz", "high-resolution"),
        ("tof/tims_egg.mzML.gz", "high-resolution"),
    ],
)
def test_the_preset_of_real_runs(reference_data, run, name):
    assert detect_run(iter_spectra(reference_data / "ppant" / run)).preset == name


@pytest.mark.parametrize(
    "words",
    [
        "detect hcd/mouse_128.mgf cid/demo.ms2",
        "search hcd/mouse_128.mgf --fasta fasta/mouse.fasta --no-ppant --detector none --specificity full",
        "train hcd/massivekb_500.mgf.gz --labels hcd/massivekb_500.peprec --ions oxidation --discover 2 "
        "--repeats 1 --folds 2",
    ],
)
def test_the_script_repeats_each_command_on_real_runs(ppant, reference_data, words):
    arguments = [reference_data / "ppant" / word if "/" in word else word for word in words.split()]
    assert ppant(*arguments, "--out", "out").exit_code == 0
    assert_script_repeats("out")
