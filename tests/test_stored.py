"""What each version of a stored format holds must keep opening. Never remake these samples; add new ones."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
import skops.io

from msml import InputError
from msml._core.estimator import Estimator
from msml.io import read_spectra
from msml.ppant import BreakScorer, load_model
from msml.report._folder import read_summary

V1 = Path(__file__).parent / "stored" / "v1"


def load(content):
    return skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))


@pytest.mark.filterwarnings("error")
def test_detector_and_scorer(tmp_path):
    scores = load_model(V1 / "detector.json").decision_function(read_spectra(V1 / "spectra.mgf"))
    assert scores == pytest.approx([1.685263, 1.101552, -3.47082, -3.04647], abs=1e-5)
    (tmp_path / "scorer.json").write_bytes(gzip.decompress((V1 / "scorer.json.gz").read_bytes()))
    assert BreakScorer.load(tmp_path / "scorer.json").n_spectra_ == 926


@pytest.mark.parametrize("path", sorted(V1.glob("*.skops")), ids=lambda path: path.stem)
def test_estimators_as_mlflow_stores_them(path):
    """A sample holds an estimator, the name of a method, its input and what it gave."""
    sample = load(path.read_bytes())
    assert set(sample.attributes) <= set(vars(sample.estimator))
    result = getattr(sample.estimator, sample.method)(sample.X)
    result = result[sample.columns] if sample.columns else result
    np.testing.assert_allclose(np.asarray(result, float), sample.expected, rtol=1e-4, atol=1e-6)


def test_experiment_study_and_summary(cli):
    with closing(sqlite3.connect("study.db")) as database:
        database.executescript((V1 / "study.sql").read_text())
    before = optuna.load_study(study_name="experiment", storage="sqlite:///study.db").trials
    assert cli("tune", V1 / "experiment.toml", "--storage", "sqlite:///study.db", "--no-track").exit_code == 0
    assert optuna.load_study(study_name="experiment", storage="sqlite:///study.db").trials == before
    now = json.loads(Path("msml-tune/summary.json").read_text())
    assert now.keys() >= read_summary(V1).keys()
    assert now["results"]["test_score"] == pytest.approx(read_summary(V1)["results"]["test_score"])


def test_tables_survive_storage_and_a_later_version_is_refused():
    holder = Estimator()
    index = pd.MultiIndex.from_tuples([(1, "a"), (2, "b")], names=["n", None])
    holder.table = pd.DataFrame({"x": [1.5, np.nan], "y": ["µ", None], "z": pd.array([1, None])}, index=index)
    pd.testing.assert_frame_equal(load(skops.io.dumps(holder)).table, holder.table)
    with pytest.raises(InputError, match="upgrade"):
        holder.__setstate__({"_state_version": 2})
