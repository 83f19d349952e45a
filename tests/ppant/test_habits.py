"""The habits of scikit-learn's users: labels as words, groups, routing, folds and polars."""

import pickle
from dataclasses import replace
from unittest import mock

import numpy as np
import polars as pl
import pytest
from flag_checks import assert_unsafe
from sklearn import config_context
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, KFold, StratifiedGroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline

from msml import InputError, PPantClassifier, PPantFeatures
from msml._core.flags import collect_flags
from msml.datasets import make_ppant_spectra
from msml.ppant import BreakScorer, _classifier, cross_validate_roc, detect, load_model, save_model
from msml.ppant._detect.labels import positive_label
from msml.tuning import OptunaSearch

DATA = make_ppant_spectra(45, 90, random_state=0)
WORDS = np.where(DATA.y, "PPant", "other")


def detector(**settings):
    return make_pipeline(PPantFeatures(), PPantClassifier(target_fpr=0.05, **settings))


def codes(flags):
    return [flag.code for flag in flags]


@pytest.mark.parametrize(
    "labels",
    [
        *[
            (1, 0),
            (1, -1),
            (True, False),
            ("1", "0"),
            ("PPant", "other"),
            ("ppant", "non-PPant"),
            ("PPant", "x"),
        ],
        *[("Positive", "negative"), ("YES", "no"), ("holo", "apo"), ("True", "false"), ("a", "other")],
    ],
)
def test_the_positive_class_is_read_from_the_labels(labels):
    assert positive_label(np.unique(labels)) == (labels[0], [])


@pytest.mark.parametrize("labels", [("a", "b"), (1, 2), ("PPant", "yes")])
def test_labels_that_do_not_tell_need_pos_label(labels):
    taken, flags = positive_label(np.array(labels))
    assert (taken, codes(flags)) == (labels[1], ["ppant.unknown_positive"])
    assert_unsafe(flags, "ppant.unknown_positive")
    assert positive_label(np.array(labels), labels[0]) == (labels[0], [])
    with pytest.raises(InputError, match="pos_label"):
        positive_label(np.array(labels), "c")


@pytest.mark.parametrize(("y", "pos_label"), [(WORDS, None), (np.where(DATA.y, "a", "b"), "a")])
def test_a_positive_label_that_sorts_first_gives_the_same_detector(tmp_path, y, pos_label):
    numbers = detector().fit(DATA.X, DATA.y)
    save_model(detector(pos_label=pos_label).fit(DATA.X, y), tmp_path / "model.json")
    words = load_model(tmp_path / "model.json")
    assert words[1].flags_ == []
    assert words.classes_.tolist() == sorted(set(y))
    assert ((words.predict(DATA.X) == words.classes_[0]) == numbers.predict(DATA.X)).all()
    assert words.predict_proba(DATA.X)[:, ::-1] == pytest.approx(numbers.predict_proba(DATA.X), abs=0.01)
    ours, expected = (detect(DATA.X, model).sort_values("spectrum") for model in (words, numbers))
    for column in ("score", "probability"):
        assert ours[column].tolist() == pytest.approx(expected[column].tolist(), abs=0.01)
    assert get_scorer("roc_auc")(words, DATA.X, y) > 0.99
    summaries = [
        cross_validate_roc(*case, n_repeats=1).summary
        for case in [(words, DATA.X, y), (numbers, DATA.X, DATA.y)]
    ]
    assert summaries[0].to_numpy() == pytest.approx(summaries[1].to_numpy(), abs=0.005)


def test_a_model_of_version_1_with_its_cut_off_on_the_wrong_class_says_so():
    old = detector(pos_label="other").fit(DATA.X, WORDS)
    state = old[1].__getstate__() | {"_state_version": 1}
    del state["pos_label"], state["pos_label_"], state["classifier"]
    loaded = PPantClassifier.__new__(PPantClassifier)
    loaded.__setstate__(state)
    assert (loaded.predict(old[0].transform(DATA.X)) == old.predict(DATA.X)).all()
    assert codes(pickle.loads(pickle.dumps(loaded)).flags_) == ["ppant.cut_off_for_other_class"]
    assert_unsafe(loaded.flags_, "ppant.cut_off_for_other_class")


FOLDS = StratifiedGroupKFold(2)
GRID = {"ppantclassifier__C": [1.0]}
WAYS = {
    "Pipeline": lambda: detector().fit(DATA.X, DATA.y, groups=DATA.groups),
    "cross_validate": lambda: cross_validate(
        detector(), DATA.X, DATA.y, cv=FOLDS, params={"groups": DATA.groups}
    ),
    "GridSearchCV": lambda: GridSearchCV(detector(), GRID, cv=FOLDS).fit(DATA.X, DATA.y, groups=DATA.groups),
    "OptunaSearch": lambda: OptunaSearch(detector(), GRID, cv=2, n_outer=0, track=False).fit(
        DATA.X, DATA.y, groups=DATA.groups
    ),
    "cross_validate_roc": lambda: cross_validate_roc(detector(), DATA.X, DATA.y, DATA.groups, 2, 1),
}


def groups_of_each_fit(run):
    with mock.patch.object(_classifier.Rows, "sorted", wraps=_classifier.Rows.sorted) as spy:
        run()
    return [call.args[3] for call in spy.call_args_list]


@pytest.mark.parametrize(
    ("way", "routing"),
    [*((way, True) for way in WAYS), ("OptunaSearch", False), ("cross_validate_roc", False)],
)
def test_groups_reach_the_cut_off(way, routing):
    with config_context(enable_metadata_routing=routing):
        seen = groups_of_each_fit(WAYS[way])
    assert seen
    assert all(groups is not None and set(groups) <= set(DATA.groups) for groups in seen)


def test_a_search_without_groups_goes_by_precursor():
    search = OptunaSearch(detector(), GRID, cv=2, n_outer=0, track=False)
    *_, of_refit = groups_of_each_fit(lambda: search.fit(DATA.X, DATA.y))
    assert of_refit.tolist() == [spectrum.precursor_mz // 2 for spectrum in DATA.X]
    assert isinstance(search.cv_, StratifiedGroupKFold)


def test_only_folds_that_part_the_repeats_of_a_precursor_are_flagged():
    rng = np.random.default_rng(0)
    X = [replace(each, intensity=each.intensity * rng.lognormal(0, 0.3, each.mz.size)) for each in DATA.X * 2]
    y, groups, model = np.tile(DATA.y, 2), np.tile(DATA.groups, 2), detector(n_folds=0)
    with collect_flags() as flags:
        cross_val_score(model, X, y, groups=groups, cv=FOLDS)
        model.fit(X[:135], DATA.y).predict(X[135:])
        model.score(X[:135], DATA.y)
        model.score(make_ppant_spectra(45, 90, random_state=1).X, DATA.y)
    assert flags == []
    for leak in (
        lambda: cross_val_score(model, X, y, cv=KFold(2), scoring="roc_auc"),
        lambda: model.score(X[135:], DATA.y),
    ):
        with collect_flags() as flags:
            leak()
        assert set(codes(flags)) == {"folds.unsuitable"}
        assert "StratifiedGroupKFold" in flags[0]


def test_polars_through_a_pipeline_a_file_and_the_roc(tmp_path):
    X, y, groups = pl.Series(DATA.X, dtype=pl.Object), pl.Series(WORDS), pl.Series(DATA.groups)
    model = detector().set_output(transform="polars").fit(X, y, ppantclassifier__groups=groups)
    save_model(model, tmp_path / "model.json")
    expected = detector().fit(DATA.X, WORDS, ppantclassifier__groups=DATA.groups).decision_function(DATA.X)
    assert load_model(tmp_path / "model.json").decision_function(X) == pytest.approx(expected)
    assert cross_validate_roc(model[1], model[0].transform(X), y, groups, n_repeats=1).auc > 0.95


def test_a_weight_of_two_is_a_second_copy_to_the_scorer():
    rows = DATA.truth[DATA.y == 1].head(8)
    X = [DATA.X[row] for row in rows.index]
    arm = {"free": "[+340.0858]", "alkylated": "[+397.1073]"}
    y = [row.peptide[: row.site] + arm[row.thiol] + row.peptide[row.site :] for row in rows.itertuples()]
    weights = [2] * 3 + [1] * 5
    weighted, copied = BreakScorer().fit(X, y, weights), BreakScorer().fit(X + X[:3], y + y[:3])
    assert weighted.score(X, y, weights) == pytest.approx(copied.score(X + X[:3], y + y[:3]))
