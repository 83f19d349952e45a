import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from msml import InputError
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
        (text.replace('"format_version":2', '"format_version":9'), "upgrade"),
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
