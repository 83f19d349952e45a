"""Any labile modification. The spectra are built here, from typed-in masses."""

import json
from dataclasses import replace

import numpy as np
import pytest
from flag_checks import assert_unsafe
from sklearn.calibration import CalibratedClassifierCV
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV, TunedThresholdClassifierCV
from sklearn.pipeline import make_pipeline

from msml import InputError, Spectrum, get_flags
from msml.ppant import (
    BreakScorer,
    DiagnosticIonFeatures,
    PPantClassifier,
    PPantFeatures,
    cross_validate_roc,
    detect,
    group_permutation_test,
    load_model,
    make_detector,
    ppant_ions,
    save_model,
)
from msml.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
PROTON, LOSS, ION, CHARGED = 1.007276, 97.9769, 216.0420, 178.0477


def spectrum(rng, is_modified):
    """A modified one has a loss whose second isotope is the taller, and less often an ion and a charged loss."""
    charge, mass = int(rng.integers(2, 4)), rng.uniform(1500, 3000)
    mz, heights = list(rng.uniform(100, 1500, 80)), list(rng.lognormal(0, 1, 80))
    if is_modified:
        mz += [(mass - LOSS + 1.00335 * isotope) / charge + PROTON for isotope in range(3)]
        heights += [15, 30, 12]
        for peak in (ION, (mass - CHARGED) / (charge - 1) + PROTON):
            mz.append(peak)
            heights.append(8 * (rng.random() < 0.6))
    return Spectrum(mz * rng.normal(1, 3e-6, len(mz)), heights, mass / charge + PROTON, charge)


Y = np.arange(150) % 5 == 0
X = list(map(spectrum, [np.random.default_rng(0)] * Y.size, Y))


def test_discovery_finds_each_mass_once_and_suggests_its_formula():
    ions = DiagnosticIonFeatures(n_discover=10).fit(X, Y).ions_
    assert ions.loc[0, ["kind", "name", "in_positives", "in_negatives"]].tolist() == [
        "neutral_loss",
        "phosphoric acid",
        1,
        0,
    ]
    by_kind = ions.set_index("kind")
    assert by_kind["mass"].to_dict() == pytest.approx(
        {"neutral_loss": LOSS, "ion": ION, "charged_loss": CHARGED}, abs=0.004
    )
    assert len(ions) == 3
    assert "C6H10O6" in by_kind.loc["charged_loss", "formulas"]
    further = DiagnosticIonFeatures("phospho", n_discover=10).fit(X, Y).ions_.query("source == 'discovered'")
    assert further["kind"].tolist() == ["charged_loss"]


def test_labels_without_meaning_give_no_mass_though_spectra_repeat():
    rng = np.random.default_rng(1)
    for _ in range(5):
        features = DiagnosticIonFeatures(n_discover=3).fit(X * 4, np.tile(rng.permutation(Y), 4))
        assert features.ions_.empty
    assert_unsafe(features.flags_, "ppant.nothing_discovered")
    assert features.transform(X[:2]).tolist() == [[0], [0]]


def test_given_ions_have_the_features_of_ppant():
    ions = ppant_ions(2000.0, 2)
    peaks = Spectrum(
        [ions["pant"], 500, ions["charged_phospho"] + 0.01, ions["neutral_dehydro"]],
        [9, 5, 3, 1],
        1001.00728,
        2,
    )
    kinds = {"features": ("rank", "error", "height"), "tolerance": 20.0}
    general = DiagnosticIonFeatures([318.1482], [415.11782], [317.14093], **kinds).fit([]).transform([peaks])
    own = PPantFeatures(thiol="alkylated", **kinds).transform([peaks]).reshape(3, 11)[:, [0, 3, 10]]
    assert general.ravel() == pytest.approx(own.ravel(), abs=0.005)
    named = DiagnosticIonFeatures("ppant").fit([]).annotate(peaks)
    assert set(np.round(list(ions.values()), 3)) < set(named["expected"].round(3))


def test_fragments_that_lose_the_modification_count_as_pairs():
    ladder = np.arange(300, 1200, 113.084)
    spectra = [Spectrum(np.r_[ladder, ladder - loss], np.ones(16), 900.0, 2) for loss in (LOSS, 80.0)]
    paired = DiagnosticIonFeatures(neutral_losses=[LOSS], features=["pairs"]).fit_transform(spectra)
    assert paired.ravel().tolist() == [8 / (8 + 2), 0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give ions"),
        ({"ions": "phosfo"}, "did you mean"),
        ({"ions": [-5]}, "a mass in ions"),
        ({"n_discover": 1}, "needs labels"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        DiagnosticIonFeatures(**settings).fit(X)


@pytest.mark.parametrize("field", ["run", "analyser"])
def test_classes_from_different_places_are_flagged(field):
    def flags(places):
        placed = [replace(each, **{field: str(place)}) for each, place in zip(X, places, strict=True)]
        return get_flags(PPantFeatures().fit(placed, Y))

    assert_unsafe(flags(Y), "ppant.confounded")
    assert_unsafe(flags(Y | (np.arange(Y.size) == 1)), "ppant.confounded")
    assert flags(np.arange(Y.size) % 2) == []


def test_permuting_whole_groups_tells_signal_from_chance():
    groups, model = np.tile(np.arange(60), 2), make_detector("high-resolution", "phospho")
    score, permuted, p = group_permutation_test(
        model, X[:60] * 2, np.tile(Y[:60], 2), groups, n_permutations=9, n_splits=3
    )
    assert (score, p) == (1, 0.1)
    assert permuted.mean() == pytest.approx(0.5, abs=0.12)


def pipeline(*middle):
    return make_pipeline(
        DiagnosticIonFeatures(n_discover=3), *middle, PPantClassifier(target_fpr=0.02, n_folds=3)
    )


def last(step):
    return make_pipeline(DiagnosticIonFeatures("phospho"), step)


@pytest.mark.parametrize(
    "make",
    [
        pipeline,
        lambda: pipeline(SelectKBest(k=4)),
        lambda: GridSearchCV(pipeline(), {"ppantclassifier__C": [3.0]}, cv=2),
        lambda: CalibratedClassifierCV(pipeline(), cv=2),
        lambda: FixedThresholdClassifier(pipeline(), threshold=0.9),
        lambda: last(
            TunedThresholdClassifierCV(PPantClassifier(n_folds=0), cv=2, response_method="decision_function")
        ),
        lambda: CalibratedClassifierCV(FrozenEstimator(pipeline().fit(X, Y)), cv=2),
    ],
)
def test_any_detector_is_saved_and_detects_as_it_predicts(make, tmp_path):
    model = make().fit(X, Y.astype(int))
    save_model(model, tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 3
    rng = np.random.default_rng(2)
    unseen = [spectrum(rng, at < 10) for at in range(30)]
    table = detect(unseen, model).sort_values("spectrum")
    assert table["called"].tolist() == (model.predict(unseen) == 1).tolist()
    assert table["called"][:10].mean() > 0.7 > 0.2 > table["called"][10:].mean()
    again = detect(unseen, load_model(tmp_path / "model.json")).sort_values("spectrum")
    assert again["score"].tolist() == pytest.approx(table["score"].tolist())


def test_every_kind_of_estimator_has_a_report(tmp_path):
    model = pipeline().fit(X, Y)
    training = make_report(model, X, Y, n_repeats=1)
    assert training.headline["first mass found"].startswith("neutral loss 97.97")
    assert training.tables["evidence"].set_index("kind").loc["neutral", "positives_any"] == 1
    detection = make_report(model, X)
    for folder in ("one", "two"):
        detection.save(tmp_path / folder, tables_only=True)
        assert (
            (tmp_path / folder / "hits.mgf").read_text().count("BEGIN") == detection.headline["called"] >= 30
        )
    assert detection.tables["detections"]["rank"].tolist() == list(range(1, 151))
    assert len(make_report(model[0]).tables["ions"]) == 3
    assert make_report(model[1], model[0].transform(X), Y).headline["AUC"] == 1
    assert "scorer.json" in make_report(BreakScorer.pretrained())._analysis.files
    with pytest.raises(InputError, match="needs X"):
        make_report(model)
    roc = cross_validate_roc(model, X, Y, n_splits=2, n_repeats=1)
    assert make_report(roc).headline["AUC"] == roc.auc
    assert "rank of the first ion" in roc._repr_html_().partition("base64")[2]
