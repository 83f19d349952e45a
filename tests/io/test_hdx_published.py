import numpy as np
import pytest
from flag_checks import assert_unsafe
from input_files import workbook

from msml import DataWarning, InputError
from msml._core.flags import collect_flags
from msml.hdx import absolute_uptake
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
    "bare concentrations": (f",,,0,5\n{HEAD},10 s,10 s\n{ROW},1.5,1", [("0", 10, 1.5), ("5", 10, 1)]),
    "blocks below one another": (
        f"apo\n{HEAD},10 s,1 min\n{ROW},1.5,2.5\nholo\n{HEAD},10 s,1 min\n{ROW},1,2\n* Means of three",
        TWO_STATES,
    ),
    "labelled blocks below one another": (
        f",,,apo,\n{HEAD},10 s,1 min\n{ROW},1.5,2.5\n,,,holo,\n{HEAD},10 s,1 min\n{ROW},1,2",
        TWO_STATES,
    ),
    "headings": (
        f"{HEAD},Time (s),#D\napo,,,,\n{ROW},10,1.5\n{ROW},60,2.5\nholo,,,,\n{ROW},10,1\n{ROW},60,2",
        TWO_STATES,
    ),
    "headings under a unit": (
        f",,,Time (s),\n{HEAD},10,60\napo\n{ROW},1.5,2.5\nholo\n{ROW},1,2",
        TWO_STATES,
    ),
    "the SD of one replicate": (f"{HEAD},10 s,SD,1 min,SD\n{ROW},1.5,#DIV/0!,2.5,0.1", TWO_TIMES),
    "units in cells": (
        f"{HEAD},Time (s),Uptake (Da)\n-,-,,-,-\n{ROW},10 s,1.5 Da\n{ROW},60 s,2.5 Da",
        TWO_TIMES,
    ),
    "a footnote": (f"{HEAD},10 s,1 min\n{ROW},1.5,2.5\nValues are in Da,,,,", TWO_TIMES),
    "merged cells": (
        f"{HEAD},State,Time (s),Uptake\n{ROW},apo,10,1.5\n,,,,60,2.5\n,,,holo,10,1\n,,,,60,2",
        TWO_STATES,
    ),
    "merged peptides": (f"{HEAD},State,10 s,1 min\n{ROW},apo,1.5,2.5\n,,,holo,1,2", TWO_STATES),
    "an unnamed wild type": (
        f"Mutant,{HEAD},t (s),D\nK2A,{ROW},10,1\nK2A,{ROW},60,2\n,{ROW},10,1.5\n,{ROW},60,2.5",
        [*TWO_TIMES, ("K2A", 10, 1), ("K2A", 60, 2)],
    ),
    "initials": ("S,E,Z,RT,Sequence,10 s,1 min\n1,8,2,4.1,MKTAYIAK,1.5,2.5", TWO_TIMES),
    "a range as the peptide": ("Peptide,Sequence,10 s,1 min\n1-8,MKTAYIAK,1.5,2.5", TWO_TIMES),
    "long names": (
        f"Peptide start position,Peptide end position,Peptide,D2O exposure time [min],Mean mass shift (Da)\n{ROW},1,2",
        [("", 60, 2)],
    ),
    "a timed control": (f"{HEAD},10 s,1 min,FD 24 h\n{ROW},1.5,2.5,4", [*TWO_TIMES, ("", np.inf, 4)]),
    "the number of amides": (
        f"{HEAD},maxD,10 s\n{ROW},6,1.5\n2,8,KTAYIAK,5,1.4\n3,8,TAYIAK,4,1.3",
        [("", 10, 1.3), ("", 10, 1.4), ("", 10, 1.5)],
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
        "Residues,Peptide,10s,1min\n1-8,MKTAYIAK,1.5 ± 0.1,2.5 ± 0.2",
        f"{HEAD},Time (s),Uptake (Da)\n{ROW},10,1.5 ± 0.1\n{ROW},60,2.5 +/- 0.2",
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
        ("Residues,Peptide,10s\n1-8,MKTAYIAK,1.5 +- 0.1", "'1.5 .- 0.1' is not a number"),
        (f"{HEAD},10 s,1 h 30 min\n{ROW},1,2", "column 5 has several times"),
        (f",,,After 2 h of dialysis,\n{HEAD},10 s,1 min\n{ROW},1,2", "column 4 has several times"),
        (f"{HEAD},Time (µs),Uptake\n{ROW},500,1", "unit of 'Time .µs.' is unknown"),
        (f"{HEAD},Time (log s),Uptake\n{ROW},2,1", "is unknown"),
        (f"{HEAD},10 s,1 min\n{ROW},1,2\n,,,1,2", "line 3: column 'Start': the cell is empty"),
        ("Sequence,10 s,1 min\nMKTAYIAK,1,2", "no columns 'start' and 'end'.*--fasta"),
        ("Start,End,10 s,1 min\n1,8,1,2", "no column 'sequence'.*--fasta"),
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


def test_an_export_whose_times_were_made_seconds_is_flagged(read):
    text = f"{HEAD},MHP,Center,Exposure,Uptake\n{ROW},924,925,10,1\n{ROW},924,926,100,2"
    with collect_flags() as flags:
        read(text)
    assert_unsafe(flags, "io.doubtful_time_unit")
    with collect_flags() as flags:
        assert (
            read(text, time_unit="min")["time"][0] == read(text.replace(",100,", ",0.5,"))["time"][0] == 600
        )
    assert not flags


def test_fractions_under_bare_times_are_not_taken_for_da_in_silence(read):
    with collect_flags() as flags:
        read(f"{HEAD},10 s,1 min\n{ROW},0.3,0.8")
    assert_unsafe(flags, "io.uptake_scale")


@pytest.mark.parametrize(
    ("names", "code"), [("apo apo ATP ATP", "io.mixed_rows"), ("f1 f2 f3 f4", "io.averaged_rows")]
)
def test_states_in_a_column_of_another_name_are_not_averaged_in_silence(read, flagged, names, code):
    rows = [f"{name},{ROW},{time},2" for name, time in zip(names.split(), (10, 60, 10, 60), strict=True)]
    with flagged(code):
        read("\n".join([f"Ligand,{HEAD},Time (s),Uptake", *rows]))


def test_a_wide_tables_unread_states_are_flagged_and_can_be_named(read):
    text = f"Ligand,{HEAD},10 s,1 min\napo,{ROW},1.5,2.5\nholo,{ROW},1,2"
    with pytest.warns(DataWarning, match="state=Ligand") as caught:
        read(text)
    assert_unsafe(caught, "io.mixed_rows")
    assert points(read(text, columns="state=Ligand")) == TWO_STATES


def test_a_fasta_file_gives_positions_or_sequences(read, flagged, tmp_path):
    fasta = tmp_path / "protein.fasta"
    fasta.write_text(">protein\nGSMKTAYIAK\nHHHHHH\n")
    with flagged("io.skipped_rows", "2 peptides.*HHHH, WWWW"):
        placed = read("Sequence,Max Uptake,10 s\nS.MKTAYIAK.H,7,1.5\nHHHH,3,1\nWWWW,3,1", fasta=fasta)
    for table in (placed, read("Start,End,10 s\n3,10,1.5", fasta=fasta)):
        assert table[["start", "end", "sequence", "uptake"]].to_numpy().tolist() == [[3, 10, "MKTAYIAK", 1.5]]


def test_a_faulty_row_concerns_only_the_state_that_uses_it(read):
    table = read(f"State,{HEAD},Time (s),Uptake\napo,{ROW},10,1.5\nholo,{ROW},10,2\nbad,{ROW},10,15")
    for state, expected in (("apo", []), ("bad", ["io.impossible_uptake"])):
        with collect_flags() as flags:
            absolute_uptake(table, state)
        assert [flag.code for flag in flags] == expected
    assert_unsafe(flags, "io.impossible_uptake")


def test_a_peptide_across_a_tag_is_left_out_but_a_wrong_numbering_is_refused(read, flagged):
    def table(lengths):
        rows = [f"{start},{start + length - 1},MKTAYIAK,10,2" for start, length in enumerate(lengths, 1)]
        return "\n".join([f"{HEAD},Time (s),Uptake", *rows])

    with flagged("io.skipped_rows", r"MKTAYIAK \(1 to 5\)"):
        assert read(table([5] + [8] * 9))["start"].tolist() == list(range(2, 11))
    with pytest.raises(InputError, match="has 8 residues, but 1 to 9 are 9"):
        read(table([9] * 10))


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
