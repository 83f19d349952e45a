import json
from pathlib import Path

import pandas as pd
import pytest
from flag_checks import assert_unsafe

from msml._core.files import write_atomic
from msml.datasets import make_titration
from msml.report._text import jsonable, table_text

from .results import summary

OPTIONS = ["--each", "--sites", 1, "--unit", "uM", "--out", "out"]


def titration(path, kd):
    write_atomic(path, make_titration([kd], 0, noise=0.002, random_state=0).X.to_csv(index=False))
    return path


def batch():
    return pd.read_csv("out/batch.csv")


def test_a_bad_file_is_reported_and_a_rerun_skips_what_is_finished(cli):
    files = [titration("a/day.csv", 5), titration("b/day.csv", 20), "bad.csv"]
    Path("bad.csv").write_text("protein,ligand,I0,I1\n4,5,x,0\n")
    result = cli("kd", *files, *OPTIONS, "--jobs", 2)
    assert result.exit_code == 1
    assert "bad.csv, line 2" in result.output
    assert batch()["status"].tolist() == ["done", "done", "failed"]
    assert_unsafe(summary("out")["flags"], "batch.failed_files")
    assert batch().filter(regex=r"^Kd1? \(").iloc[:2, 0].tolist() == pytest.approx([5, 20], rel=0.03)

    titration("bad.csv", 9)
    titration("b/day.csv", 30)
    assert cli("kd", *files, *OPTIONS).exit_code == 0
    assert batch()["status"].tolist() == ["skipped", "done", "done"]
    Path("out", batch()["report"][2]).unlink()
    cli("kd", *files, *OPTIONS)
    assert batch()["status"].tolist() == ["skipped", "skipped", "done"]
    cli("kd", files[0], files[2], *OPTIONS, "--max-ligand", 50)
    assert set(batch()["status"]) == {"done"}


def test_an_unsafe_result_of_one_file_marks_the_batch(cli):
    cli("kd", titration("fine.csv", 5), titration("too tight.csv", 1e-4), *OPTIONS, "--no-report")
    assert batch()["unsafe"].notna().tolist() == [False, True]
    assert_unsafe(summary("out")["flags"], "batch.unsafe_files")


def test_an_input_is_never_overwritten(cli):
    before = Path(titration("out/points.csv", 5)).read_bytes()
    result = cli("kd", "out/points.csv", *OPTIONS)
    assert "would be overwritten" in result.output
    assert Path("out/points.csv").read_bytes() == before


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise OSError("disk full")

    write_atomic(tmp_path / "table.csv", "old")
    with pytest.raises(OSError, match="disk full"):
        write_atomic(tmp_path / "table.csv", pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_formulas_are_made_text_and_numbers_are_not():
    table = pd.DataFrame({"=A1": ["@SUM(1)", "-383", "-2+3", None], "x": [-1.5, 2, 3, float("nan")]})
    assert table_text(table).split() == ["'=A1,x", "'@SUM(1),-1.5", "-383,2.0", "'-2+3,3.0", ","]
    assert (
        json.dumps(jsonable(pd.Series({"a": float("inf"), "b": float("nan")}))) == '{"a": "inf", "b": null}'
    )
