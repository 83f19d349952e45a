import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from matplotlib.figure import Figure

from msml import InputError
from msml.datasets import make_uptake
from msml.datasets._hdx.example import example_structure
from msml.hdx import PeptideMapDisplay, ResidueAverager, TrackDisplay, match_structure
from msml.io import read_tracks
from msml.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
DATA = make_uptake(random_state=0)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "tracks.csv").write_text(text + "\n")
        return read_tracks(tmp_path / "tracks.csv")

    return read


@pytest.fixture(scope="module")
def fit():
    return ResidueAverager().fit(DATA.X, DATA.y)


@pytest.mark.parametrize(
    "text",
    [
        "residue,aa,shift\n4,A,0.5\n5,K,",
        "Residue;shift\nAla4;0,5\nLys5;n/a",
        "position,residue,chain,shift\n5,LYS,B,\n4,ALA,B,0.5",
    ],
)
def test_tables_as_people_write_them(read, text):
    expected = pd.DataFrame(
        {"shift": [0.5, np.nan], "amino_acid": ["A", "K"]}, pd.Index([4, 5], name="residue")
    )
    pd.testing.assert_frame_equal(read(text), expected, check_dtype=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("residue,shift\n4,0.5\n5,0.6\n6,O.7", "line 4"),
        ("residue,shift\n4,0.5\n4,0.6", "residue 4 comes twice"),
        ("start,end,domain\n9,4,core", "before its start"),
        ("residue,aa\n4,A", "no column of values"),
        ("number,shift\n4,1", "'residue'"),
    ],
)
def test_bad_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_tracks_are_drawn_at_their_residues(fit, read):
    tracks = read("start,end,structure,score\n11,20,H,2\n21,30,C,0\n31,35,E,1")
    display = TrackDisplay.from_estimator(fit, tracks, ax=Figure().subplots())
    _, helices, strands = display.axes_["structure"].collections
    assert [shapes.get_paths()[0].get_extents().intervalx.tolist() for shapes in (helices, strands)] == [
        [10.5, 20.5],
        [30.5, 35.5],
    ]
    values, edges, _ = display.axes_["score"].patches[0].get_data()
    assert edges[:-1][values == 2].tolist() == [at - 0.5 for at in range(11, 21)]
    kinds = PeptideMapDisplay.from_estimator(fit, tracks=tracks, ax=Figure().subplots()).secondary_structure
    assert kinds[[11, 21, 31]].tolist() == ["helix", "coil", "strand"]


def test_another_numbering_is_flagged_or_refused(fit):
    tracks = pd.DataFrame({"amino_acid": list(DATA.sequence), "score": 1.0}, range(1, 51))
    report = make_report(fit, DATA.X, DATA.y, tracks=tracks)
    assert (report.flags, list(report.tables["residue_tracks"])) == ([], ["residue", "score"])
    assert_unsafe(
        make_report(fit, DATA.X, DATA.y, tracks=tracks.set_axis(range(2, 52))).flags, "hdx.tracks_misnumbered"
    )
    with pytest.raises(InputError, match="none of the peptides' residues"):
        make_report(fit, DATA.X, DATA.y, tracks=tracks.set_axis(range(101, 151)))


def test_helices_are_found_from_geometry_without_records(tmp_path):
    pytest.importorskip("gemmi")
    (tmp_path / "model.pdb").write_text(example_structure())
    kinds = match_structure(tmp_path / "model.pdb", DATA.X).tracks["secondary structure"]
    helical = set(kinds.index[kinds == "helix"])
    assert {*range(13, 19), *range(33, 39)} <= helical <= {*range(10, 22), *range(30, 42)}


def test_secbs_records_and_its_geometry_agree(reference_data, tmp_path):
    pytest.importorskip("gemmi")
    path = reference_data / "hdx/structures/1qyn.pdb"
    peptides = pd.read_csv(reference_data / "hdx/dynamx_state/ecSecB_apo.csv").rename(columns=str.lower)
    lines = path.read_text().splitlines(keepends=True)
    (tmp_path / "bare.pdb").write_text("".join(line for line in lines if line.startswith("ATOM")))
    recorded, found = (
        match_structure(each, peptides, chains="A").tracks["secondary structure"]
        for each in (path, tmp_path / "bare.pdb")
    )
    first_helix = next(line for line in lines if line.startswith("HELIX"))
    assert set(recorded.loc[int(first_helix[21:25]) : int(first_helix[33:37])]) == {"helix"}
    assert (found == recorded)[found != "coil"].mean() > 0.9
    assert (found != "coil").mean() > 0.35
