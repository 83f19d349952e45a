"""What each version of a stored format holds must keep opening. Never remake these samples; add new ones."""

import gzip
import json
import pickle
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
import skops.io
from contract import ESTIMATORS, case_for
from sklearn.base import clone

from msml import Flag, InputError
from msml._core.estimator import Estimator
from msml.io import read_spectra
from msml.ppant import BreakScorer, load_model
from msml.report._folder import read_summary

STORED = Path(__file__).parent / "stored"
V1 = STORED / "v1"
SAMPLES = sorted([*STORED.glob("v*/*.skops"), *STORED.glob("v*/*.pickle.gz")])

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def load(content):
    return skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))


@pytest.mark.filterwarnings("error")
def test_detector_and_scorer(tmp_path):
    scores = load_model(V1 / "detector.json").decision_function(read_spectra(V1 / "spectra.mgf"))
    assert scores == pytest.approx([1.685263, 1.101552, -3.47082, -3.04647], abs=1e-5)
    (tmp_path / "scorer.json").write_bytes(gzip.decompress((V1 / "scorer.json.gz").read_bytes()))
    assert BreakScorer.load(tmp_path / "scorer.json").n_spectra_ == 926


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_estimator_loads_predicts_clones_and_refits(path):
    """A sample holds an estimator, the name of a method, its input and what it gave."""
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "unclosed database", ResourceWarning)  # see conftest.py
        content = path.read_bytes()
        sample = load(content) if path.suffix == ".skops" else pickle.loads(gzip.decompress(content))
    estimator = sample.estimator
    assert [name for name in sample.attributes if name.endswith("_") and not hasattr(estimator, name)] == []
    assert all(isinstance(flag, Flag) for flag in estimator.flags_)
    for each in (estimator, pickle.loads(pickle.dumps(estimator)), load(skops.io.dumps(estimator))):
        more = [sample.y] if hasattr(sample, "y") else []
        result = getattr(each, sample.method)(sample.X, *more)
        result = result[sample.columns] if sample.columns else result
        np.testing.assert_allclose(np.asarray(result, float), sample.expected, rtol=1e-4, atol=1e-6)

    twin, case = clone(estimator), case_for(type(estimator).__name__)
    assert twin.get_params().keys() == case.estimator.get_params().keys()
    np.testing.assert_allclose(case.output(case.fit(estimator)), case.output(case.fit(twin)), rtol=1e-9)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_what_a_class_stores_changes_only_with_its_version(name):
    """If this fails, raise the class's _state_version, add a migration and run stored/make_samples.py."""
    fitted = case_for(name).fitted
    sample = load((STORED / f"v{fitted._state_version}" / f"{name}.skops").read_bytes())
    assert fields(sample.estimator) == fields(fitted)


def fields(estimator):
    """The names in the fitted state, and within each of its dicts."""
    state = {name: value for name, value in vars(estimator).items() if name not in estimator.get_params()}
    stored = estimator.__getstate__()
    return {
        name: sorted(value) if type(value) is dict else None
        for name, value in state.items()
        if name in stored
    }


@pytest.mark.parametrize("folder", [V1, STORED / "v2"], ids=lambda folder: folder.name)
def test_experiment_study_and_summary(cli, folder):
    with closing(sqlite3.connect("study.db")) as database:
        database.executescript((folder / "study.sql").read_text())
    before = optuna.load_study(study_name="experiment", storage="sqlite:///study.db").trials
    assert (
        cli("tune", folder / "experiment.toml", "--storage", "sqlite:///study.db", "--no-track").exit_code
        == 0
    )
    assert optuna.load_study(study_name="experiment", storage="sqlite:///study.db").trials == before
    now = json.loads(Path("msml-tune/summary.json").read_text())
    assert now.keys() >= read_summary(folder).keys()
    assert now["results"]["test_score"] == pytest.approx(read_summary(folder)["results"]["test_score"])


def test_a_summary_of_each_format_reads_as_the_current_one():
    summaries = [read_summary(folder) for folder in sorted(STORED.glob("v*"))]
    assert {summary["format_version"] for summary in summaries} == {3}
    assert all(summary.keys() == summaries[-1].keys() for summary in summaries)
    assert summaries[-1]["headline"]["Kd2 (µM)"] == pytest.approx(48.4, abs=0.05)
    assert summaries[-1]["checksums"].keys() == set(summaries[-1]["outputs"])


def test_tables_survive_storage_and_a_later_version_is_refused():
    holder = Estimator()
    index = pd.MultiIndex.from_tuples([(1, "a"), (2, "b")], names=["n", None])
    holder.table = pd.DataFrame({"x": [1.5, np.nan], "y": ["µ", None], "z": pd.array([1, None])}, index=index)
    pd.testing.assert_frame_equal(load(skops.io.dumps(holder)).table, holder.table)
    with pytest.raises(InputError, match="upgrade"):
        holder.__setstate__({"_state_version": Estimator._state_version + 1})
