"""The judge of experiments/real_data.py, on made-up files. .ci/run runs the real rows."""

from importlib import import_module

import pytest
import real_data
from real_rows import Row

from msml.datasets import make_titration


@pytest.mark.parametrize(
    ("file", "kd", "answer", "verdict"),
    [
        ("a.csv", 10, 10, "right"),
        ("a.csv", 10, 30, "silently wrong"),
        ("a.csv", 1e-4, 1e-4, "flagged"),
        ("empty.csv", 10, 10, "flagged"),
        ("missing.csv", 10, 10, "absent"),
    ],
)
def test_verdicts(tmp_path, file, kd, answer, verdict):
    make_titration([kd], 0, random_state=0).X.to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "empty.csv").touch()

    def judge(result):
        return result.headline["Kd1 (µM)"] == pytest.approx(answer, rel=0.2), "a constant"

    row = Row("made up", f"kd data/{file} --sites 1 --unit uM", "", "", judge)
    assert real_data.judge(row, tmp_path).verdict == verdict


def test_only_a_row_that_was_right_and_was_run_can_fail_the_run():
    recorded = {"a": "right", "b": "right", "c": "right", "d": "flagged", "gone": "right"}
    now = {"a": "right", "b": "flagged", "c": "absent", "d": "silently wrong", "new": "flagged"}
    assert real_data.no_longer_right(recorded, now) == ["b", "gone"]


@pytest.mark.parametrize("method", real_data.METHODS)
def test_every_row_has_a_name_of_its_own_a_source_and_a_recorded_verdict(method):
    rows = import_module(f"real_rows.{method}").ROWS
    assert sorted(row.name for row in rows) == sorted(real_data.recorded_verdicts(method))
    assert all(row.answer and row.source for row in rows)
