import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st
from input_files import cv, write_mzml
from input_files import spectrum as scan
from numpy.testing import assert_allclose

from msml import DataWarning, InputError
from msml.io import read_titration

pytestmark = pytest.mark.filterwarnings("error")

EXPECTED = pd.DataFrame({"protein": 4.0, "ligand": [0, 2.5], "I0": [10.0, 4], "I1": [0, 6.0], "I2": [0, 2.0]})
BODY = "\n0,10,0,0\n2.5,4,6,2\n"
LONG = "ligand (uM),bound,intensity\n0,0,10\n0,1,0\n0,2,0\n2.5,2,2\n2.5,0,4\n2.5,1,6\n"


@pytest.fixture
def write(tmp_path):
    def make(text, name="titration.csv", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return make


@pytest.mark.parametrize(
    "text",
    [
        "ligand (µM),I0,I1,I2" + BODY,
        "ADP_total_uM,C0_uM,C1_uM,C2_uM" + BODY,
        "[L] / μM,P,PL,PL2" + BODY,
        "Conc. in umol/L,apo,1 bound,2 bound" + BODY,
        "ligand (u M),I0,I1,I2" + BODY,
        "LIGAND (UM),0,1,2" + BODY,
        "Kinase titration, file 3\n\nligand,i 0 (counts),i 1 (counts),i 2 (counts)\nµM,,," + BODY,
        "I2,I0,ADP [mM],I1\n0,10,0,0\n2,4,0.0025,6\n",
        "Protein (nM);Ligand (M);I0;I1;I2\r\n4000;0;10;0;0\r\n4000;2,5E-06;4;6;2\r\n",
        "ligand\tI0\tI1\tI2\n0\t10\t0\t0\n2500 nM\t4\t6\t2\n",
        "ligand (uM),z,I0,I1,I2\n0,9,7,0,0\n0,10,3,0,0\n2.5,9,1,2,2\n2.5,10,3,4,0\n",
        LONG,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_layouts(write, text, encoding):
    pd.testing.assert_frame_equal(read_titration(write(text, encoding=encoding), protein=4), EXPECTED)


@given(st.sampled_from([("M", 1e6), ("mM", 1e3), ("µM", 1), ("nM", 1e-3), ("pM", 1e-6)]), st.floats(1e-9, 10))
def test_units(write, unit, value):
    name, factor = unit
    stated = read_titration(write(f"ligand ({name}),I0,I1\n{value!r},1,2\n"), protein=2)
    passed = read_titration(write(f"Entry,I0,I1\n{value!r},1,2\n"), protein=2, unit=name)
    assert_allclose(stated.iloc[0], [2, value * factor, 1, 2])
    pd.testing.assert_frame_equal(stated, passed)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("L (uM),R1,R2\n5,0.5,0.1\n", {"I0": 1, "I1": 0.5, "I2": 0.1}),
        ("L (uM),Y\n5,0.4\n", {"occupancy": 0.4}),
        ("L (uM),occupancy (%)\n5,40\n", {"occupancy": 0.4}),
        ("L (uM),fraction bound\n5,40%\n", {"occupancy": 0.4}),
        ("L (uM),mean bound\n5,2.4\n", {"mean_bound": 2.4}),
        ("L (uM),I0,I1,ref0,ref1\n5,1,2,9,1\n", {"I0": 1, "I1": 2, "ref0": 9, "ref1": 1}),
    ],
)
def test_other_measurements(write, text, expected):
    assert read_titration(write(text), protein=1).iloc[0].to_dict() == {"protein": 1, "ligand": 5} | expected


def test_several_files_are_replicates(write, flagged):
    first, second = (
        write("ligand (uM),I0,I1,I2" + BODY, "a.csv"),
        write("ligand (nM),I0,I1\n100,3,1\n", "b.csv"),
    )
    with flagged("io.missing_peaks", "1 peak"):
        table = read_titration([first, second], protein=4)
    assert table["replicate"].tolist() == ["a", "a", "b"]
    assert table.iloc[2].tolist() == [4, 0.1, "b", 3, 1, 0]
    with pytest.raises(InputError, match="same data"):
        read_titration([first, write(first.read_text(), "copy.csv")], protein=4)
    with pytest.raises(InputError, match="layout differs"):
        read_titration([first, write("L (uM),Y\n5,0.4\n")], protein=4)


def test_a_sheet_of_spectra(write):
    for name, height in (("a", 1), ("b", 2)):
        write("".join(f"{4000 + n} {height * (n % 3)}\n" for n in range(30)), f"runs/{name}.txt")
    sheet = "File,Ligand (µM)\nruns/a.txt,0\nruns\\b.txt,5\n"
    table = read_titration(write(sheet), protein=3)
    assert list(table) == ["protein", "ligand", "spectrum"]
    assert [spectrum.intensity.max() for spectrum in table["spectrum"]] == [2, 4]
    for row, text in (("runs/c.txt,9", "line 4.*not a file"), ("runs/a.txt,9", "line 4.*listed twice")):
        with pytest.raises(InputError, match=text):
            read_titration(write(sheet + row), protein=3)


def test_a_sheet_of_mzml_keeps_the_polarity(write, tmp_path):
    write_mzml(
        tmp_path / "a.mzML",
        [scan("scan=1", np.arange(4000.0, 4030), np.arange(30.0), level=1, params=cv(1000129))],
    )
    spectrum = read_titration(write("spectrum,ligand (uM)\na.mzML,0\n"), protein=1).loc[0, "spectrum"]
    assert spectrum.polarity == -1
    assert_allclose(spectrum.intensity, np.arange(30))


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("ligand (uM),I0,I1,I2\n0,10,,n.d.\n2.5,4,6,2\n", "io.missing_peaks", "2 peak.*not detected"),
        ("ligand (uM),I0,I1,I2,I 3x\n0,10,0,0,0\n2.5,4,6,2,1\n", "io.unused_columns", "'I 3x' were not used"),
        ("ligand (uM),I0,I1,I2\n0,10,-0.1,0\n2.5,4,6,2\n", "io.negative_peaks", "slightly negative"),
        ("ligand (uM),I0,I1,I2" + BODY + "2.5,4,6,2\n", "io.repeated_rows", "repeat another"),
    ],
)
def test_nothing_passes_in_silence(write, text, code, message, flagged):
    with flagged(code, message):
        assert_allclose(read_titration(write(text), protein=4)[:2], EXPECTED, atol=0.11)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("ligand,I0,I1,I2" + BODY, {}, "has no unit.*M, mM, µM, nM"),
        ("ligand (uM),I0,I1,I2" + BODY, {"protein": None}, "protein concentration is missing"),
        ("ligand (uM),I0,I1,I2" + BODY, {"unit": "mM"}, "header says"),
        ("ligand,I0,I1,I2" + BODY, {"unit": "mg"}, "choose from"),
        ("ligand (mg/mL),I0,I1,I2" + BODY, {"unit": "uM"}, "not a plain molar"),
        ("log ligand (M),I0,I1,I2" + BODY, {}, "not a plain molar"),
        ("ligand (10^-6 M),I0,I1,I2" + BODY, {}, "not a plain molar"),
        ("ligand (M),I0,I1\n50,1,2\n", {}, "line 2.*50 M is impossible"),
        ("free ligand (uM),I0,I1,I2" + BODY, {}, "total ligand"),
        ("ligand (uM),I0,I1,I3" + BODY, {}, "none for 2 bound"),
        ("ligand (uM),I1,I2,I3" + BODY, {}, "none for 0 bound"),
        ("ligand (uM),I0,I1,I1" + BODY, {}, "both give the peak"),
        ("ligand (uM),I0,I1,I101" + BODY, {}, "limit of 100"),
        ("ligand (uM),a,b,c" + BODY, {}, "no header"),
        ("ligand (uM),I0,I1,I2" + BODY + "5,3", {}, "line 4.*cut short"),
        ("ligand (uM),I0,I1,I2" + BODY + "5,,,\n", {}, "line 4.*no peaks"),
        ("ligand (uM),I0,I1,I2" + BODY + "5,0,0,0", {}, "line 4.*all peaks are 0"),
        ("ligand (uM),I0,I1,I2" + BODY + "5,1,x,0", {}, "line 4.*not a number"),
        ("ligand (uM),I0,I1,I2" + BODY + "5,1,-1,0", {}, "line 4.*negative"),
        ("ligand (uM),I0,I1,I2" + BODY + "-5,1,1,0", {}, "line 4.*negative"),
        ("CK (uM),ADP (uM),I0,I1\n4,5,1,2\n", {}, "cannot tell.*'CK"),
        ("protein (uM),ligand (uM),I0,I1\n3,5,1,2\n", {}, "says otherwise"),
        ("compound,ligand (uM),I0,I1\nA,5,1,2\n,5,2,1\nB,5,2,2\n", {}, "line 3.*its name"),
        ("T (C),ligand (uM),I0,I1\n298,5,1,2\n", {}, "line 2.*check the unit"),
        ("T (C),ligand (uM),I0,I1\n20,5,1,2\n,9,1,3\n37,5,1,1\n", {}, "line 3.*its temperature"),
        ("ligand (uM),Y\n5,2.4\n", {}, "mean bound"),
        (LONG + "2.5,1,7\n", {}, "line 8.*occurs twice"),
        (LONG + "5,0,7\n", {}, "line 8.*cut short"),
    ],
)
def test_bad_input(write, text, settings, message):
    with pytest.raises(InputError, match=message):
        read_titration(write(text), **{"protein": 4} | settings)


@given(st.integers(0, len(LONG)), st.integers(0, 6), st.text('01.,;-\n"eMI ', max_size=4), st.booleans())
def test_a_damaged_file_gives_a_table_or_an_input_error(write, at, lost, inserted, long):
    text = LONG if long else "ligand (uM),I0,I1,I2" + BODY
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=DataWarning):
        table = read_titration(write(text[:at] + inserted + text[at + lost :]), protein=4)
        assert np.isfinite(table.to_numpy(float)).all()


@pytest.mark.parametrize(
    "text",
    [
        "[L] uM,Free,Bound\n2,8,1\n5,6,3\n",
        "ligand (uM),holo,apo\n2,1,8\n5,3,6\n",
        "ligand (uM),I(0),I(1)\n2,8,1\n5,6,3\n",
        "ligand,unit,I0,I1\n2000,nM,8,1\n5000,nM,6,3\n",
        "ligand (uM),species,intensity\n2,P,8\n2,PL,1\n5,P,6\n5,PL,3\n",
        "ligand (uM),peak,area\n2,I0,8\n2,I1,1\n5,I1,3\n5,I0,6\n",
    ],
)
def test_names_for_one_site(write, text):
    assert read_titration(write(text), protein=4).to_numpy().tolist() == [[4, 2, 8, 1], [4, 5, 6, 3]]


@pytest.mark.parametrize("name", ["% bound", "percent bound"])
def test_percent_bound_is_an_occupancy(write, name):
    assert read_titration(write(f"ligand (uM),{name}\n1,20\n"), protein=4)["occupancy"].tolist() == [0.2]


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("ligand,unit,I0,I1\n2,nM,8,1\n", "uM", "says nM"),
        ("ligand,unit,I0,I1\n500,nM,8,1\n2,uM,6,3\n", None, "mixes nM and uM"),
        ("ligand (uM),free (uM),bound (uM)\n2,1.5,0.5\n", None, "no measurements"),
    ],
)
def test_doubtful_units(write, text, unit, message):
    with pytest.raises(InputError, match=message):
        read_titration(write(text), protein=4, unit=unit)


def test_several_conditions_do_not_pass_for_replicates(write, flagged):
    def read(name, *cells):
        rows = map("{},{}\n".format, ["1,8,2", "2,6,4", "1,7,3", "2,5,5"], cells)
        return read_titration(write(f"ligand (uM),I0,I1,{name}\n" + "".join(rows)), protein=4)

    assert read("State", "wt", "wt", "mutant", "mutant")["condition"].tolist() == [
        "wt",
        "wt",
        "mutant",
        "mutant",
    ]
    assert read("protein", "wt", "wt", "K3A", "K3A")["condition"].tolist() == ["wt", "wt", "K3A", "K3A"]
    assert read("pH", 6, 6, 8, 8)["condition"].tolist() == ["pH 6", "pH 6", "pH 8", "pH 8"]
    assert read("Compound", 17, 17, 4, 4)["compound"].tolist() == ["17", "17", "4", "4"]
    for name, cold, warm in [
        ("T (°C)", 20, 37),
        ("Temp_K", 293.15, 310.15),
        ("temperature", 293.15, "37 °C"),
        ("T [F]", 68, 98.6),
    ]:
        assert read(name, cold, cold, warm, warm)["temperature"].tolist() == [20, 20, 37, 37]
    for idle in (("temperature", *[25] * 4), ("temperature", *["RT"] * 4), ("compound", "ADP", "", "", "")):
        assert list(read(*idle)) == ["protein", "ligand", "I0", "I1"]
    for harmless in (("sample", *"abcd"), ("T", 1, 2, 3, 4)):
        with flagged("io.unused_columns"):
            assert len(read(*harmless)) == 4


def test_files_at_different_temperatures_keep_them(write):
    cold, warm = (write(f"T (C),ligand (uM),I0,I1\n{t},5,1,2\n", f"{t}.csv") for t in (25, 37))
    assert read_titration([cold, warm], protein=4)["temperature"].tolist() == [25, 37]
    with pytest.raises(InputError, match="only some of the files give the temperature"):
        read_titration([warm, write("ligand (uM),I0,I1\n5,1,3\n")], protein=4)


def test_a_competition(write):
    table = read_titration(write("ADP (uM),Competitor (mM),P,PL,PC\n5,0.02,1,2,3\n"), protein=4)
    assert table.iloc[0].to_dict() == {"protein": 4, "ligand": 5, "competitor": 20, "I0": 1, "I1": 2, "IC": 3}


def test_shared_errors_are_averaged_over_the_charge_states(write):
    table = read_titration(write("ligand (uM),z,I0,I1,error1_1\n5,8,1,2,4\n5,9,1,0,8\n"), protein=4)
    assert table.iloc[0].to_dict() == {"protein": 4, "ligand": 5, "I0": 2, "I1": 2, "error1_1": 5}


def screen(names):
    return "compound,ligand (uM),I0,I1\n" + "".join(f"{name},10,100,{n}\n" for n, name in enumerate(names, 1))


def test_names_are_kept_as_they_are_written(write):
    names = ["# 13", "NA", "nan", "1.10", "1.1", "007", "7", "C²", "C2", "#12", "SD", "1-10", "11-0", "last"]
    assert read_titration(write(screen(names)), protein=4)["compound"].tolist() == names


@pytest.mark.parametrize("other", ["Total", "SUM:", "Grand total", "# biotin", "SD"])
def test_a_row_that_is_no_compound_is_left_out_with_a_note(write, other):
    with pytest.warns(DataWarning, match="1 row.* left out.*line 4"):
        table = read_titration(write(screen(["A", "B", other])), protein=4)
    assert table["compound"].tolist() == ["A", "B"]


@pytest.mark.parametrize("names", [("ASPIRIN", "aspirin"), ("cpd 7", "cpd-7"), ("hit_a", "Hit A")])
def test_names_that_are_probably_one_get_a_warning(write, names):
    with pytest.warns(DataWarning, match="differ only in case or spacing"):
        assert read_titration(write(screen(names)), protein=4)["compound"].tolist() == list(names)


@pytest.mark.parametrize(
    ("text", "species", "columns"),
    [
        ("total P (uM),P,P2\n1,8,1\n5,6,2\n", False, ["total P", "P", "P2"]),
        ("M total (nM);M (counts);M4\n1000;8;1\n5000;6;2\n", False, ["total M", "M", "M4"]),
        (
            "total P (uM),total L (uM),P,L,PL\n1,2,8,3,1\n5,2,6,1,2\n",
            False,
            ["total P", "total L", "P", "L", "PL"],
        ),
        ("total P (uM),total L (uM),P,PL\n1,2,8,1\n5,2,6,2\n", False, ["protein", "ligand", "I0", "I1"]),
        ("total P (uM),total L (uM),P,PL\n1,2,8,1\n5,2,6,2\n", True, ["total P", "total L", "P", "PL"]),
        ("total TTR (uM),monomer,tetramer\n1,8,1\n5,6,2\n", True, ["total TTR", "monomer", "tetramer"]),
        (
            "total protein (uM),total ligand (uM),I0,I1\n1,2,8,1\n5,2,6,2\n",
            True,
            ["protein", "ligand", "I0", "I1"],
        ),
    ],
)
def test_totals_and_species(write, text, species, columns):
    table = read_titration(write(text), species=species)
    assert list(table) == columns
    assert table.iloc[:, [0, -1]].to_numpy().tolist() == [[1, 1], [5, 2]]


def test_charge_states_can_be_kept(write):
    path = write("ligand (uM),z,I0,I1\n0,9,7,0\n0,10,0,0\n2.5,9,1,2\n2.5,10,3,4\n")
    assert read_titration(path, protein=4).attrs["charges"] == ["9", "10"]
    assert read_titration(path, protein=4, by_charge=True)["I0"].tolist() == [7, 1, 3]


def test_fractions_under_a_percent_header_are_flagged(write):
    with pytest.warns(DataWarning) as caught:
        read_titration(write("ligand (uM),occupancy (%)\n2,0.16\n200,0.95\n"), protein=4)
    assert_unsafe(caught, "io.occupancy_scale")
