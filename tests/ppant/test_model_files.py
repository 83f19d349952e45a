import gzip
import json
from pathlib import Path

import numpy as np
import pytest
import sklearn.calibration
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from msml import InputError
from msml.cli._ppant.parsing import parse_classifiers
from msml.datasets import make_ppant_spectra
from msml.io import read_spectra
from msml.ppant import (
    BreakScorer,
    PPantClassifier,
    PPantFeatures,
    detect,
    load_model,
    load_pretrained,
    save_model,
)
from msml.ppant._detect.model import FORMAT

STORED = Path(__file__).parents[1] / "stored"


def kinds(flags):
    return [(flag.code, flag.level, flag.about) for flag in flags]


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
def test_a_detector_file_gives_the_same_scores_and_flags_and_refuses_changes(tmp_path):
    data = make_ppant_spectra(20, 40, random_state=0)
    model = make_pipeline(PPantFeatures(tolerance=600), PPantClassifier(class_weight={0: 1, 1: 2}))
    path = tmp_path / "model.json"
    save_model(model.set_output(transform="pandas").fit(data.X, data.y), path)
    loaded = load_model(path)
    assert np.array_equal(loaded.predict_proba(data.X), model.predict_proba(data.X))
    assert detect(data.X, loaded)["called"].sum() == model.predict(data.X).sum()
    assert vars(loaded[1]).keys() >= {name for name in vars(model[1]) if name.endswith("_")}
    assert kinds(loaded[1].flags_) == [("ppant.few_negatives", "unsafe", ("cut-off",))]

    text = path.read_text()
    too_short = json.loads(text)["content"]
    too_short["fitted"]["dual_coef_"].pop()
    odd_level = json.loads(text.replace('"unsafe"', '"fine"'))["content"]
    for changed, message in [
        (text.replace('"tolerance":600', '"tolerance":60'), "checksum"),
        (text.replace('"format_version":3', '"format_version":9'), "upgrade"),
        (text[:-50], "cut short"),
        ("cos\nsystem\n(S'echo'\ntR.", "not an msml model"),
        (FORMAT.text(too_short), "not valid"),
        (FORMAT.text(odd_level), "not valid"),
    ]:
        path.write_text(changed)
        with pytest.raises(InputError, match=message):
            load_model(path)


def test_the_stored_detector_of_version_2():
    model = load_model(STORED / "v2/detector.json")
    scores = model.decision_function(read_spectra(STORED / "v1/spectra.mgf"))
    assert scores == pytest.approx([0.595706, 0.642205, -0.465565, -1.393796], abs=1e-5)
    assert kinds(model[1].flags_) == [("ppant.few_negatives", "unsafe", ("cut-off",))]


def test_the_stored_detector_of_version_3():
    """Calibrated with scikit-learn 1.9, with discovered masses and a choice of features."""
    if hasattr(sklearn.calibration, "_get_calibration_logits"):  # from 1.10 on it calibrates another score
        with pytest.raises(InputError, match="saved with scikit-learn 1.9.1: install that"):
            load_model(STORED / "v3/detector.json")
        return
    chances = load_model(STORED / "v3/detector.json").predict_proba(read_spectra(STORED / "v3/spectra.mgf"))
    assert chances[:, 1] == pytest.approx([0.893835, 0.020902], abs=1e-5)


def test_the_stored_scorers_of_both_versions(tmp_path):
    def load(version):
        path = tmp_path / "scorer.json"
        path.write_bytes(gzip.decompress((STORED / version / "scorer.json.gz").read_bytes()))
        return BreakScorer.load(path)

    old, new = load("v1"), load("v2")
    assert np.array_equal(old.cumulative_, new.cumulative_)
    assert np.array_equal(old.retention_, new.retention_)
    assert old.flags_ == new.flags_
    assert kinds(old.flags_) == [("unclassified", "unsafe", ())]
    assert kinds(new.flags_) == [("ppant.annotations_left_out", "note", ())]


def test_the_shipped_models_have_no_unsafe_flag():
    assert load_pretrained()[1].flags_ == []
    assert kinds(BreakScorer.pretrained().flags_) == [("ppant.annotations_left_out", "note", ())]


DATA = make_ppant_spectra(20, 40, random_state=0)
FOREST = "RandomForestClassifier(n_estimators=3)"
BOOSTING = "GradientBoostingClassifier(n_estimators=3)"
HISTOGRAMS = "HistGradientBoostingClassifier(max_iter=3, min_samples_leaf=5)"


def detector_with(text):
    classifier = parse_classifiers([text])[text] if isinstance(text, str) else text
    return make_pipeline(PPantFeatures(), PPantClassifier(n_folds=0, classifier=classifier)).fit(
        DATA.X, DATA.y
    )


@pytest.mark.parametrize(
    "text",
    [
        *(FOREST, BOOSTING, HISTOGRAMS, "SVC", "KNeighborsClassifier", "GaussianNB", "SGDClassifier"),
        "MLPClassifier(hidden_layer_sizes=3, solver=lbfgs)",
        "GaussianProcessClassifier",
        "CalibratedClassifierCV(AdaBoostClassifier(n_estimators=2), method=isotonic, cv=2)",
        "VotingClassifier([(a, RidgeClassifier()), (b, BaggingClassifier(n_estimators=2))])",
    ],
)
def test_another_classifier_comes_back_the_same_and_can_be_refitted(tmp_path, text):
    model = detector_with(text)
    save_model(model, tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert np.array_equal(loaded.predict_proba(DATA.X), model.predict_proba(DATA.X))
    assert np.array_equal(loaded.fit(DATA.X, DATA.y).predict_proba(DATA.X), model.predict_proba(DATA.X))


def first(data, key):
    """The first dict within plain data that has this key."""
    if isinstance(data, dict) and key in data:
        return data
    items = data.values() if isinstance(data, dict) else data if isinstance(data, list) else []
    return next(filter(None, (first(item, key) for item in items)), None)


@pytest.mark.parametrize(
    ("text", "key", "value", "message"),
    [
        (FOREST, "left_child", 10**9, "points outside"),
        (FOREST, "right_child", 0, "points outside"),
        (FOREST, "feature", 33, "no known feature"),
        (FOREST, "threshold", 9.0, "no longer gives the scores"),
        (FOREST, "object", "Popen", "not among the types"),
        (BOOSTING, "feature", -5, "no known feature"),
        (BOOSTING, "n_trees_per_iteration_", 0, "one tree a stage"),
        (HISTOGRAMS, "left", 10**9, "points outside"),
        (HISTOGRAMS, "feature_idx", 33, "no known feature"),
        ("SVC", "_n_support", 10**6, "miscounted"),
        ("SVC", "kernel", "precomputed", "kernel"),
        ("KNeighborsClassifier", "_y", 10**6, "out of bounds"),
    ],
)
def test_an_edited_classifier_is_refused_though_its_checksum_holds(tmp_path, text, key, value, message):
    path = tmp_path / "model.json"
    save_model(detector_with(text), path)
    content = json.loads(path.read_text())["content"]
    holder = first(content["fitted"]["stand_in"]["fitted"], key)
    if isinstance(holder[key], dict):
        first(holder[key], "values")["values"][0] = value
    else:
        holder[key] = value
    path.write_text(FORMAT.text(content))
    with pytest.raises(InputError, match=message):
        load_model(path)


def test_what_a_file_cannot_hold_is_explained(tmp_path):
    class Mine(LogisticRegression):
        pass

    with pytest.raises(InputError, match="cannot hold a Mine"):
        save_model(detector_with(Mine()), tmp_path / "model.json")
    plain = make_pipeline(PPantFeatures(), LogisticRegression()).fit(DATA.X, DATA.y)
    with pytest.raises(InputError, match=r"PPantClassifier\(classifier=LogisticRegression"):
        save_model(plain, tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_a_forest_that_was_stored_with_another_scikit_learn():
    model = load_model(STORED / "v2/forest_detector.json")
    scores = model.decision_function(read_spectra(STORED / "v1/spectra.mgf"))
    assert scores == pytest.approx([1.626426, 1.626426, 0.215983, -2.611896], abs=1e-5)


@pytest.mark.skipif(
    "categorical_features" not in RandomForestClassifier().get_params(), reason="needs scikit-learn 1.10"
)
def test_categorical_splits_are_refused_and_not_lost(tmp_path):
    forest = RandomForestClassifier(n_estimators=3, categorical_features=[32])
    with pytest.raises(
        InputError, match="categorical features are not|cannot hold a (ColumnTransformer|OrdinalEncoder)"
    ):
        save_model(detector_with(forest), tmp_path / "model.json")
