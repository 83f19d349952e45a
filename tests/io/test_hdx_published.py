import numpy as np
import pytest
from input_files import workbook

from msml import InputError
from msml._core.flags import collect_flags
from msml.io import read_hdx

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
HEAD, ROW = "Start,End,Sequence", "1,8,MKTAYIAK"
TWO_TIMES = [("", 10, 1.5), ("", 60, 2.5)]
TWO_STATES = [("apo", 10, 1.5), ("apo", 60, 2.5), ("holo", 10, 1), ("holo", 60, 2)]
REPLICATES = [("", 10, 1.5), ("", 10, 1.6), ("", 60, 2.5), ("", 60, 2.6)]


@pytest.fixture
def read(tmp_path):
    def read(text, **settings):
        (tmp_path / "table.csv").write_text(text + "\n", "utf-8")
        return read_hdx(tmp_path / "table.csv", **settings)

    return read


def points(table):
    return sorted(zip(table["state"], table["time"], table["uptake"], strict=True))


LAYOUTS = {
    "guidelines": (f"Protein state,{HEAD},HDX time (min),Uptake (D)\napo,{ROW},1,2", [("apo", 60, 2)]),
    "a column a time": (f"{HEAD},Deuterium Uptake,10 sec,1 min\n{ROW},6,1.5,2.5", TWO_TIMES),
    "words beside times": (f"{HEAD},Uptake_10s (Da),D at 1 min,RT 1 min\n{ROW},1.5,2.5,7", TWO_TIMES),
    "unit above": (f",,,Time (min),\n{HEAD},0.5,1\n{ROW},1.5,2.5", [("", 30, 1.5), ("", 60, 2.5)]),
    "times below": (f"{HEAD},Uptake (Da),\n,,,10 s,60 s\n{ROW},1.5,2.5", TWO_TIMES),
    "a range": ("Residues,Peptide,10 s,1 min\n1–8,MKTAYIAK,1.5,2.5", TWO_TIMES),
    "Da and percent": (f"{HEAD},10 s,10 s (%D),1 min,1 min (%D)\n{ROW},1.5,30,2.5,50", TWO_TIMES),
    "a control": (f"{HEAD},10 s,1 min,MAX\n{ROW},1.5,2.5,4", [*TWO_TIMES, ("", np.inf, 4)]),
    "replicates": (
        f"{HEAD},10s rep1,10s rep2,10s mean,1m rep1,1m rep2\n{ROW},1.5,1.6,1.55,2.5,2.6",
        REPLICATES,
    ),
    "numbered replicates": (f",,,10 s,,1 min,\n{HEAD},1,2,1,2\n{ROW},1.5,1.6,2.5,2.6", REPLICATES),
    "unnamed replicates": (f"{HEAD},10 s,10 s,1 min,1 min\n{ROW},1.5,1.6,2.5,2.6", REPLICATES),
    "replicates by row": (f"{HEAD},Time (s),Rep 1,Rep 2\n{ROW},10,1.5,1.6\n{ROW},60,2.5,2.6", REPLICATES),
    "states above": (f"Table S1\n,,,apo,,holo,\n{HEAD},10 s,1 min,10 s,1 min\n{ROW},1.5,2.5,1,2", TWO_STATES),
    "times above": (f",,,10 s,,,1 min,\n{HEAD},apo,holo,ΔD,apo,holo\n{ROW},1.5,1,-0.5,2.5,2", TWO_STATES),
    "states in names": (f"{HEAD},apo_10s,apo_1min,holo_10s,holo_1min\n{ROW},1.5,2.5,1,2", TWO_STATES),
    "states by row": (f"{HEAD},Time (s),Uptake apo,Uptake holo\n{ROW},10,1.5,1\n{ROW},60,2.5,2", TWO_STATES),
    "whole blocks": (
        f"apo,,,,,,holo,,,,\n{HEAD},10 s,1 min,,{HEAD},10 s,1 min\n{ROW},1.5,2.5,,{ROW},1,2",
        TWO_STATES,
    ),
    "concentrations": (
        f",,,10 mM,1 M\n{HEAD},10 s,10 s\n{ROW},1.5,1",
        [("1 M", 10, 1), ("10 mM", 10, 1.5)],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    text, expected = LAYOUTS[name]
    assert points(read(text)) == expected
    assert points(read(text.replace(",", ";").replace(".", ","))) == expected


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD},10 s,SD,1 min,SD\n{ROW},1.5,0.1,2.5,0.2",
        f"{HEAD},10 s,1 min\n{ROW},1.5 ± 0.1,2.5±0.2",
        f",,,10 s,,1 min,\n{HEAD},Mean,SD,Mean,SD\n{ROW},1.5,0.1,2.5,0.2",
        f",,,Uptake - Na+ (D),,Uptake error (SD) - Na+ (D),\n{HEAD},10 s,1 min,10 s,1  min\n{ROW},1.5,2.5,0.1,0.2",
        f"{HEAD},Time (s),Uptake (D),Uptake SD (D)\n{ROW},10,1.5,0.1\n{ROW},60,2.5,0.2",
    ],
)
def test_each_value_finds_its_sd(read, text):
    assert read(text)[["uptake", "sd"]].to_numpy().tolist() == [[1.5, 0.1], [2.5, 0.2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEAD},10 s,1 min,10 s,1 min\n{ROW},1,2,1,2", "column 6 repeats the time 10 s"),
        (f"{HEAD},10 s,1 min\n{ROW},1 D,2", "'1 D' is not a number"),
        (f"{HEAD},10 s,1 min\n{ROW},1,2\n{ROW},1,#REF!", "line 3: column 5: '#REF!' is not a number"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text", [f"{HEAD},10,60\n{ROW},1,2", f"{HEAD},Maxuptake,Exposure,Uptake\n{ROW},6,10,1"]
)
def test_a_time_unit_is_asked_for_and_obeyed(read, text):
    with pytest.raises(InputError, match="no unit"):
        read(text)
    assert read(text, time_unit="s")["time"][0] == 10
    assert read(text, time_unit="min")["time"][0] == 600


def test_a_guessed_export_says_which_unit_it_took(read, flagged):
    text = f"{HEAD},Deut Time,#D\n{ROW},10,1"
    with flagged("io.assumed_seconds"):
        read(text)
    assert read(text, time_unit="min")["time"][0] == 600


def test_sheets_are_states_and_others_are_passed_over(tmp_path, flagged):
    head, row = HEAD.split(","), [1, 8, "MKTAYIAK"]
    sheets = {
        "summary": [["peptides", 1, 1], ["replicates", 3, 3]],
        "apo": [[*head, "10 s", "1 min"], [*row, 1.5, 2.5], [2, 8, "KTAYIAK", "n/a", "n/a"]],
        "holo": [[*head, "Time (s)", "Uptake"], [*row, 10, 1], [*row, 60, 2]],
    }
    workbook(tmp_path / "book.xlsx", **sheets)
    with flagged("io.unused_sheets", "summary"):
        assert points(read_hdx(tmp_path / "book.xlsx")) == TWO_STATES
    named = [["State", *head, "10 s"], ["apo", *row, 1], ["apo", 2, 8, "KTAYIAK", 1]]
    workbook(tmp_path / "book.xlsx", raw=named, corrected=named)
    with pytest.raises(InputError, match="both hold 'apo'; choose one with --sheet"):
        read_hdx(tmp_path / "book.xlsx")


def test_real_published_tables(reference_data):
    folder = reference_data / "hdx/published"
    assert read_hdx(folder / "CysE.csv").loc[1, ["time", "uptake", "sd"]].tolist() == pytest.approx(
        [1.98, 2.716221, 0.038712]
    )
    btk = read_hdx(folder / "BTKFL_2.csv")
    assert btk[["time", "uptake"]][:2].to_numpy().tolist() == [[10, 6.82], [60, 6.88]]
    nielsen = read_hdx(folder / "Nielsen2019.xlsx").set_index(["state", "end", "time"]).sort_index()
    assert nielsen.loc[("Na+ + DA", 26, 15), ["uptake", "sd"]].to_numpy().ravel().tolist() == [
        8.112641,
        0.017552,
    ]
    assert set(nielsen.index.get_level_values("state")) == {"Na+", "Apo", "Na+ + DA", "Control Sample"}
    assert read_hdx(folder / "HDX_18028.csv", "s")["time"].max() == 10_000
    with collect_flags() as flags:
        assert read_hdx(folder / "ecDHFR_APO.hxms.gz").attrs["c_terminus"] == 174
    assert "io.maybe_cut_short" not in [flag.code for flag in flags]
