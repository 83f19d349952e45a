"""The choices of sheet, columns and scans reach the readers from every command and from experiment files."""

import json
from pathlib import Path

import numpy as np
import pytest
from input_files import spectrum, workbook, write_mzml

from msml.tuning._sources import binding, hdx, native, ppant

COMMANDS = {
    "kd": ["kd", "book.xlsx"],
    "hdx": ["hdx", "book.xlsx"],
    "champ": ["champ", "book.xlsx", "--subunit", "P:25000:3-7"],
    "train": ["ppant", "train", "run.mzML", "--labels", "book.xlsx"],
    "search": ["ppant", "search", "run.mzML", "--fasta", "db.fasta", "--sites", "book.xlsx"],
}
ROLES = {"kd": "ligand", "hdx": "start", "champ": "intensity", "train": "label", "search": "site"}


@pytest.fixture
def files(tmp_path):
    workbook(tmp_path / "book.xlsx", first=[[1, 2, 3, 4]] * 3, second=[[1, 2]] * 3)
    write_mzml(tmp_path / "run.mzML", [spectrum("scan=1")])
    (tmp_path / "db.fasta").write_text(">P1\nMGADSLDSK\n")
    return tmp_path


@pytest.mark.parametrize("name", COMMANDS)
def test_the_sheet_and_the_columns_reach_the_reader(cli, files, name):
    result = cli(*COMMANDS[name], "--sheet", "second", "--columns", f"{ROLES[name]}=3")
    assert result.exit_code == 1
    assert "no column 3; the table has 2" in " ".join(result.output.split())


def test_the_choice_of_scans_reaches_the_reader(cli, files):
    write_mzml(files / "run.mzML", [spectrum("function=1 process=0 scan=1", level=1)])
    (files / "sheet.csv").write_text("spectrum,protein (uM),ligand (uM)\nrun.mzML,1,0\n")
    for command in (["kd", "sheet.csv"], ["champ", "run.mzML", "--subunit", "P:25000:3-7"]):
        assert "'2' fits no series" in " ".join(cli(*command, "--scans", 2).output.split())


def test_kd_of_a_table_without_a_header(cli):
    free = np.array([1.0, 2, 5, 10, 20, 50])
    share = free / (free + 8)
    np.savetxt("unidec.txt", np.column_stack([np.full(6, 4), free + 4 * share, 1 - share, share]))
    assert (
        cli("kd", "unidec.txt", "--unit", "uM", "--columns", "protein,ligand,I0,I1", "--no-report").exit_code
        == 0
    )
    headline = json.loads(Path("msml-kd/summary.json").read_text("utf-8"))["headline"]
    assert headline["Kd1 (µM)"] == pytest.approx(8)


@pytest.mark.parametrize(
    ("source", "role", "keys"),
    [
        (binding.SOURCES["titration"], "ligand", {"path": [Path("book.xlsx")]}),
        (native.SOURCES["profile"], "m/z", {"path": [Path("book.xlsx")]}),
        (hdx.SOURCES["hdx"], "start", {"path": [Path("book.xlsx")]}),
        (
            ppant.SOURCES["labelled_spectra"],
            "label",
            {"path": [Path("run.mzML")], "labels": Path("book.xlsx")},
        ),
        (
            ppant.SOURCES["spectra"],
            "site",
            {"path": [], "fasta": Path("db.fasta"), "sites": Path("book.xlsx")},
        ),
    ],
)
def test_the_sources_of_experiment_files(files, monkeypatch, source, role, keys):
    monkeypatch.chdir(files)
    with pytest.raises(ValueError, match="no column 3; the table has 2"):
        source.load(**keys, sheet=2, columns={role: 3})
