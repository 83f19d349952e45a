"""Read what a command wrote."""

import json
import runpy
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import pandas as pd

from msml import DataWarning


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def unsafe_numbers(folder):
    """The headline numbers that each unsafe flag marks, by its code."""
    return {flag["code"]: flag["headline"] for flag in summary(folder)["flags"] if flag["level"] == "unsafe"}


def assert_script_repeats(folder):
    """Run the folder's analysis.py, and compare its tables, headline, flags and Methods with the command's."""
    folder = Path(folder).absolute()
    with (
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(action="ignore", category=DataWarning),
    ):
        with mock.patch.object(sys, "argv", ["analysis.py", scratch]):
            runpy.run_path(str(folder / "analysis.py"), run_name="__main__")
        assert (Path(scratch) / "summary.json").exists()
        n_tables = 0
        for again in (path.parent for path in Path(scratch).rglob("summary.json")):
            n_tables += _assert_same_result(folder / again.relative_to(scratch), again)
        assert n_tables


def _assert_same_result(first, again):
    before, after = summary(first), summary(again)
    assert set(after["outputs"]) == set(before["outputs"]) - {"analysis.py"}
    assert after["headline_text"] == before["headline_text"]
    assert after["methods"] == before["methods"]
    assert [(flag["code"], flag["level"]) for flag in after["flags"]] == [
        (flag["code"], flag["level"]) for flag in before["flags"]
    ]
    tables = [name for name in after["outputs"] if name.endswith((".csv", ".tsv"))]
    for name in tables:
        if (
            name == "batch.csv"
        ):  # it names the files as they were given, and the script gives their whole paths
            left, right = (
                pd.read_csv(each / name).drop(columns=["input", "warnings"]) for each in (first, again)
            )
            pd.testing.assert_frame_equal(left, right)
        else:
            assert (again / name).read_text("utf-8") == (first / name).read_text("utf-8"), name
    return len(tables)
