"""Every reader of tables can be told its sheet and its columns."""

from pathlib import Path

import numpy as np
import pytest
from input_files import workbook

from msml import InputError, Spectrum
from msml.io import read_hdx, read_profile, read_proteins, read_titration
from msml.io._labels import read_labels


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


BODY = "4 0 10 0\n4 2.5 4 6\n"
TITRATION = [[4, 0, 10, 0], [4, 2.5, 4, 6]]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (BODY, "protein (uM),ligand (uM),I0,I1"),
        ("My titration\n" + BODY, ["protein (uM)", "ligand (uM)", "I0", "I1"]),
        ("a b c d\n" + BODY, {"protein (uM)": 1, "ligand (uM)": 2, "I0": 3, "I1": "D"}),
        ("E_uM,ADP (mM),a,b\n4,0,10,0\n4,0.0025,4,6\n", "protein=E_uM, ligand=ADP, I0=a, I1=4"),
        ("E,ADP,a,b\nuM,mM,,\n4,0,10,0\n4,0.0025,4,6\n", "protein,ligand,I0,I1"),
        ("P_uM L_uM I1 I0\n" + BODY, "I0=I1,I1=I0"),
    ],
)
def test_titrations(save, text, columns):
    assert read_titration(save(text), columns=columns).to_numpy().tolist() == TITRATION


def test_a_named_column_wins_over_those_that_would_be_guessed(save, flagged):
    path = save("ligand (uM),L (uM),real (mM),I0,I1,share\n9,9,0,10,0,0\n9,9,0.0025,4,6,0.3\n")
    with flagged("io.unused_columns", "'I0', 'I1'"):
        table = read_titration(path, protein=4, columns="ligand=real,occupancy=share")
    assert table.to_dict("list") == {"protein": [4, 4], "ligand": [0, 2.5], "occupancy": [0, 0.3]}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("lignd=2", "did you mean 'ligand'"),
        ("ligand=5", "no column 5; the table has 4"),
        ("ligand=0", "number from 1"),
        ("ligand=conc", "no column 'conc'.*'a', 'b'"),
        ("ligand=a", "several columns are named"),
        ("ligand=2,protein=b", "two roles"),
        ("ligand=1,ligand (uM)=2", "role twice"),
        ("", "must name roles"),
        (3, "must name roles"),
    ],
)
def test_bad_columns(save, columns, message):
    with pytest.raises(InputError, match=message):
        read_titration(save("a b a d\n" + BODY), columns=columns)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("0 8000.5 3\n1 8001.5 7\n", "-,m/z,intensity"),
        ("Scan 4\n3 8000.5\n7 8001.5\n", {"intensity": 1, "m/z": 2}),
        ("m/z,Intensity,fit\n8000.5,1,3\n8001.5,1,7\n", "intensity=fit"),
    ],
)
def test_profiles(save, text, columns):
    assert np.column_stack(read_profile(save(text), columns=columns)).tolist() == [[8000.5, 3], [8001.5, 7]]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1,6,MKTAYI,0.5,1.5\n1,6,MKTAYI,FD,3\n", "start,end,sequence,time (min),uptake"),
        (
            "Start,End,Sequence,t,Exp_min,Uptake (Da),Mine\n1,6,MKTAYI,1,0.5,9,1.5\n1,6,MKTAYI,1,FD,9,3\n",
            "time=Exp_min,uptake=Mine",
        ),
        (
            "Start,End,Sequence,time (s),Uptake (Da),%X\n1,6,MKTAYI,30,9,37.5\n1,6,MKTAYI,FD,9,75\n",
            "uptake=6",
        ),
    ],
)
def test_uptake(save, text, columns):
    assert read_hdx(save(text), columns=columns)[["time", "uptake"]].to_numpy().tolist() == [
        [30, 1.5],
        [np.inf, 3],
    ]


def test_labels_and_sites(save):
    run = {Path("run.mgf"): [Spectrum([1], [1], scan=scan) for scan in (7, 9)]}
    labels = read_labels(save("9,yes\n7,no\n"), run, columns="scan,label")
    assert labels == {(Path("run.mgf"), 1): (1, ""), (Path("run.mgf"), 0): (0, "")}
    fasta = save(">P1\nMGADSLDS\n", "db.fasta")
    assert read_proteins(fasta, save("P1\t5\nP1\t8\n"), columns="protein,site")["sites"][0] == (5, 8)
    with pytest.raises(InputError, match="no table"):
        read_proteins(fasta, columns="protein,site")


def test_sheets(save, tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(
        path,
        profile=[[8000, 3], [8001, 7]],
        Titration=[["protein (uM)", "ligand (uM)", "I0", "I1"], *TITRATION],
        uptake=[["start", "end", "sequence", "time (s)", "uptake (Da)"], [1, 6, "MKTAYI", 30, 1.5]],
        sites=[["protein", "site"], ["P1", 5]],
    )
    assert read_profile(path, sheet=1)[1].tolist() == [3, 7]
    assert read_titration(path, sheet="titration").to_numpy().tolist() == TITRATION
    assert read_hdx(path, sheet="3")["uptake"].tolist() == [1.5]
    assert read_proteins(save(">P1\nMGADSLDS\n"), path, sheet="sites")["sites"][0] == (5,)
    for sheet, message in [
        (None, "several sheets.*--sheet"),
        ("uptak", "did you mean 'uptake'"),
        (5, "no sheet 5"),
    ]:
        with pytest.raises(InputError, match=message):
            read_profile(path, sheet=sheet)
    with pytest.raises(InputError, match="no workbook"):
        read_profile(save("1 2\n3 4\n"), sheet=1)
