"""analysis.py. The tests of each command run its script on a real file."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.svm import SVC

from msml import KdEstimator, NonspecificCorrector
from msml._core.files import checksum
from msml.cli._script import Script
from msml.cli._source import Source, import_lines
from msml.datasets import make_titration

from .results import assert_script_repeats

LITERALS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=60),
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.text(), inner),
)


def written_and_read(value):
    source, namespace = Source(), {}
    text = source.value(value).after("value = ").text()
    exec("\n".join([*import_lines(source.imports), text]).encode(), namespace)
    return namespace["value"]


@given(LITERALS)
def test_a_literal_is_read_back_as_it_was(value):
    assert repr(written_and_read(value)) == repr(value)


@pytest.mark.parametrize("text", ['"; import os #', "'\"\n", "C:\\new\\", "\udc80", "\u2028\x00", '"""'])
def test_text_stays_text(text):
    assert written_and_read([text, (text,) * 30]) == [text, (text,) * 30]
    assert written_and_read((text * 200,)) == (text * 200,)


@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(NonspecificCorrector(2), KdEstimator(2, response=[1, 0.5, 0.25], plateau=False)),
        Pipeline([("mine", SVC(C=float("inf")))]),
        GroupKFold(3),
    ],
)
def test_an_estimator_is_written_with_the_parameters_that_were_set(estimator):
    assert repr(written_and_read(estimator)) == repr(estimator)


def test_a_script_holds_only_public_calls_and_values_that_it_can_make_again():
    with pytest.raises(TypeError, match="not public"):
        Script().call("digest", checksum, __file__)
    with pytest.raises(TypeError, match="neither new nor the result"):
        Script().let("fit", SVC().fit([[0], [1]], [0, 1]))


def test_the_script_of_a_batch_runs_from_any_folder_whatever_the_files_are_called(cli, tmp_path):
    names = ["plain.csv", "it's µ; #{x}.csv" if os.name == "nt" else "\"\"\"\nopen('pwned', 'w')#\\.csv"]
    for name, kd in zip(names, (5, 20), strict=True):
        make_titration([kd], 0, random_state=0).X.to_csv(name, index=False)
    for _ in range(2):  # the second run skips both files, and still knows their calls
        cli("kd", *names, "--each", "--sites", 1, "--unit", "uM", "--out", "out", "--no-report")
        script = Path("out/analysis.py").read_text("utf-8")
        calls = {
            node.func.id
            for node in ast.walk(ast.parse(script))
            if isinstance(getattr(node, "func", 0), ast.Name)
        }
        assert calls >= {"read_titration", "KdEstimator", "make_report", "make_batch_report"}
        assert "open" not in calls
    cli("kd", *names, "--each", "--sites", 1, "--unit", "uM", "--out", "out", "--no-report", "--force")
    assert_script_repeats("out")
    Path("elsewhere").mkdir()
    subprocess.run([sys.executable, tmp_path / "out/plain/analysis.py", "again"], cwd="elsewhere", check=True)
    assert Path("elsewhere/again/constants.csv").read_bytes() == Path("out/plain/constants.csv").read_bytes()


def test_the_script_of_a_search_on_real_titrations(cli, reference_data):
    paths = [(reference_data / f"binding/groel_adp/AMAC_20C_{number}.csv").as_posix() for number in (1, 2)]
    Path("groel.toml").write_text(f"""
data = {{ source = "titration", path = {paths}, protein = 1, unit = "uM" }}
pipeline = [{{ estimator = "KdEstimator", n_sites = 7, model = "identical", interval = "covariance", offset = "no" }}]
space = {{ KdEstimator = {{ nonspecific = ["geometric", "poisson"] }} }}
fast = {{ KdEstimator = {{ plateau = "no" }} }}
splitter = {{ n_splits = 3 }}
search = {{ n_outer = 1 }}
""")
    result = cli("tune", "groel.toml", "--no-track", "--no-report")
    assert result.exit_code == 0, result.output
    assert {"trials.csv", "constants.csv"} <= {path.name for path in Path("msml-tune").iterdir()}
    assert_script_repeats("msml-tune")
