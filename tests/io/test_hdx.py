import contextlib

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st

from msml import InputError
from msml._core.flags import collect_flags
from msml.hdx import absolute_uptake
from msml.io import read_hdx

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
INF = np.inf

STATE = """\
Protein,Start,End,Sequence,Modification,Fragment,MaxUptake,MHP,State,Exposure,Center,Uptake,Uptake SD,RT
p,-3,2,MKTAYI,,,5,726.38,apo,0,726.8,0,0,2.5
p,-3,2,MKTAYI,,,5,726.38,apo,0.5,728.3,1.5,0.05,2.5
p,-3,2,MKTAYI,,c3,2,378.2,apo,0.5,379.0,0.6,0.05,2.5
"""
CLUSTER = """\
Protein,Start,End,Sequence,MHP,State,Exposure,File,z,Inten,Center
p,1,6,MKTAYI,726.38,apo,0,f0,1,300,726.8
p,1,6,MKTAYI,726.38,apo,0,f0,2,100,364.103638
p,1,6,MKTAYI,726.38,apo,2,f1,1,100,728.9
p,1,6,MKTAYI,726.38,holo,2,f2,1,100,727.9
"""
RESULTS = """\
Protein State,Deut Time,Experiment,Start,End,Sequence,Charge,Left %,# Deut,# Deut 2,Confidence
apo,0s,u,1,6,MKTAYI,1,n/a,n/a,n/a,High
apo,0.00s,z,1,6,MKTAYI,1,n/a,0.3,n/a,High
apo,10.00s,a,1,6,MKTAYI,1,75,1.0,3.0,Medium
apo,20.00s,b,1,6,MKTAYI,1,n/a,n/a,n/a,Low
apo,FD,f,1,6,MKTAYI,1,n/a,3.5,n/a,High
"""
SUMMARY = """\
Protein State,Protein,Start,End,Sequence,Deut Time (sec),#D,%D,#Rep,Stddev
apo,p,1,6,MKTAYI,30,1.5,40,3,0.05
apo,p,1,6,MKTAYI,MAX,3.5,90,2,0.02
"""
POOL = """\
,,,,,10s,,,,10s,,,,Full-D,,
State,Start,End,Sequence,Charge,Start RT,#D,#D right,Conf,Start RT,#D,#D right,Conf,Start RT,#D,Conf
apo,1,6,MKN*AYI,1,2.0,1.1,,High,2.0,1.3,,Low,2.0,3.5,High
apo,7,10,AKQR,2,,,,,3.0,0.5,1.5,High,3.0,1.7,High
"""
WORKBENCH = """\
Offset,0
Deuterium solution concentration,0.8

peptide,charge,start,end,sample,timepoint,replicate,centroid,percentd_replicate,discarded_replicate,delta
MKTAYI,2,1,6,NA,NA,NA,NA,NA,NA
MKTAYI,2,1,6,apo,0s,1,363.9,0,false,NA,NA
MKTAYI,2,1,6,apo,10s,1,364.4,50,false,NA,NA
MKTAYI,2,1,6,apo,10s,2,365.5,160,true,NA,NA
MKTAYI,2,1,6,apo,999999s,1,364.9,100,false,NA,NA
"""
HXMS = """\
METADATA  PROTEIN_SEQUENCE  GSMKTAYI
METADATA  PROTEIN_STATE  apo form
METADATA  D2O_SATURATION  0.9
TITLE_TP  INDEX  MOD  START  END  REP  PTM_ID  TIME(Sec)  UPTAKE  ENVELOPE
TP  0  A  3  8  0  0000  0.000000e+00  0.00  0.660,0.240,0.100
TP  1  A  3  8  0  0000  inf  3.10
TP  2  A  3  8  0  0000  9.0e+01  1.00  0.300,0.400,0.300
TP  3  B  3  8  0  0000  9.0e+01  3.00  0.300,0.400,0.300
TP  4  A  3  8  1  0001  4.6e+01  1.20  0.300,0.400,0.300
TITLE_PTM  PTM_ID  CONTENT
PTM  0000  NAN
PTM  0001  Oxidation M
"""
PLAIN = "Start,End,Sequence,Time (min),Uptake (Da),SD\n1,6,MKTAYI,0.5,1.5,0.05\n1,6,MKTAYI,FD,3.5,0.1\n"

# The text, and the times and uptakes in it.
FORMATS = {
    "DynamX state": (STATE, [0, 30], [0, 1.5]),
    "DynamX cluster": (CLUSTER, [0, 0, 120, 120], [-0.1, 0.3, 2, 1]),
    "HDExaminer all results": (RESULTS, [0, 0, 10, INF], [0, 0.3, 1.5, 3.5]),
    "HDExaminer uptake summary": (SUMMARY, [30, INF], [1.5, 3.5]),
    "HDExaminer peptide pool": (POOL, [10, 10, INF, INF], [1.1, 1.3, 3.5, 1.7]),
    "HDX Workbench": (WORKBENCH, [0, 10, INF], [0, 1, 2]),
    "HXMS": (HXMS, [0, INF, 46], [0, 3.1, 1.2]),
    "plain table": (PLAIN, [30, INF], [1.5, 3.5]),
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **settings):
        path = tmp_path / "export.csv"
        path.write_bytes(text.encode(encoding))
        return read_hdx(path, **settings)

    return read


@pytest.mark.parametrize("name", FORMATS)
def test_each_format(read, name):
    text, times, uptakes = FORMATS[name]
    table = read(text)
    assert table.attrs["format"] == name
    assert " ".join(table.columns[:8]) == "protein state start end sequence time replicate uptake"
    assert table["time"].tolist() == times
    np.testing.assert_allclose(table["uptake"], uptakes, atol=1e-5)
    saved_in_germany = text if name == "HXMS" else text.replace(",", ";").replace(".", ",")
    pd.testing.assert_frame_equal(read(saved_in_germany.replace("\n", "\r\n"), "utf-16"), table)


@pytest.mark.parametrize("text", [STATE, CLUSTER, RESULTS, SUMMARY, PLAIN])
@given(seed=st.integers(0, 999))
def test_column_order_does_not_matter(read, text, seed):
    cells = np.array([line.split(",") for line in text.splitlines()])
    shuffled = cells[:, np.random.default_rng(seed).permutation(cells.shape[1])]
    pd.testing.assert_frame_equal(read("".join(",".join(row) + "\n" for row in shuffled)), read(text))


@pytest.mark.parametrize("name", FORMATS)
@given(at=st.floats(0, 1), length=st.integers(0, 30), junk=st.text(',;"\n -.e0A%', max_size=3))
def test_damage_gives_a_table_or_an_input_error(read, name, at, length, junk):
    text = FORMATS[name][0]
    cut = int(at * len(text))
    with contextlib.suppress(InputError):
        table = read(text[:cut] + junk + text[cut + length :])
        assert np.isfinite(table["uptake"]).all()
        assert (table["end"] - table["start"] + 1 == table["sequence"].str.len()).all()


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_within_a_row_is_an_error(read, name):
    text = FORMATS[name][0]
    with pytest.raises(InputError, match=r"line \d+.*cut short"):
        read(text[: text.index("\nTITLE_PTM") - 8] if name == "HXMS" else text[:-9])


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        (STATE, "io.skipped_rows", r"1 of 3 entries \(from line 4\): fragment"),
        (RESULTS, "io.skipped_rows", "no uptake"),
        (POOL, "io.skipped_rows", "two populations"),
        (WORKBENCH, "io.skipped_rows", "discarded"),
        (CLUSTER.replace("holo", "Apo"), "io.similar_names", "'Apo' and 'apo' count as two states"),
        (PLAIN.replace("FD", "0.5"), "io.averaged_rows", "1 rows repeat"),
        (HXMS, "io.skipped_rows", "2 of 5.*several populations"),
        (CLUSTER + "p,2,6,KTAYI,595.3,apo,2,f1,1,100,597.0\n", "io.skipped_rows", "no undeuterated mass"),
        (CLUSTER.replace("364.103638", "728.2"), "io.faulty_rows", "wrong centroid"),
        (HXMS[: HXMS.index("TITLE_PTM")], "io.maybe_cut_short", "cut short"),
    ],
)
def test_what_is_skipped_or_doubtful_is_said(read, text, code, message, flagged):
    with flagged(code, message):
        read(text)


def test_optional_columns(read):
    assert read(STATE).loc[1, ["start", "sd", "retention_time"]].tolist() == [-3, 0.05, 150]
    assert read(RESULTS)["zero_control"].tolist() == [False, True, False, False]
    assert read(SUMMARY)["n"].tolist() == [3, 2]
    pool = read(POOL).loc[1, ["sequence", "modification", "replicate", "confidence"]]
    assert pool.tolist() == ["MKNAYI", "MKN*AYI", "2", "Low"]
    hxms = read(HXMS).loc[2, ["state", "sequence", "modification", "d2o"]]
    assert hxms.tolist() == ["apo form", "MKTAYI", "Oxidation M", 0.9]


def test_workbench_without_centroids_is_nominal(read, flagged):
    with flagged("io.nominal_uptake"):
        assert read(WORKBENCH.replace("centroid", "other"))["uptake"].tolist() == [0, 1.6, 3.2]
    with pytest.raises(InputError, match="summary but no replicates"):
        read(WORKBENCH.replace("MKTAYI,2,1,6,NA", "KTAYI,2,2,6,NA"))


@pytest.mark.parametrize(
    ("header", "cells", "settings"),
    [
        ("time_ms,uptake", "30000,2", {}),
        ("Exposure,Deuterium uptake", "0.5 min,2", {}),
        ("Labeling time in seconds,#D", "30,2", {}),
        ("time,time unit,uptake", "0.5,min,2", {}),
        ("time,uptake", "0.5,2", {"time_unit": "min"}),
        ("exposure,uptake", "30,2", {}),
        ("Time [s],%D", "30,50", {}),
        ("Time (s),Uptake", "30,50%", {}),
        ("Time (s),Fractional uptake", "30,0.5", {}),
        ("Time (s),Relative Fractional Uptake (%)", "30,50", {}),
    ],
)
def test_units_of_plain_tables(read, header, cells, settings):
    table = read(f"start,end,sequence,{header}\n1,6,mktayi,{cells}\n", **settings)
    assert table.loc[0, ["sequence", "time", "uptake"]].tolist() == ["MKTAYI", 30, 2]
    assert ("full_uptake" in table) == ("%" in header + cells or "Fraction" in header)


def test_a_control_column_becomes_rows(read):
    table = read("start,end,sequence,time (s),uptake,FD uptake\n1,6,MKTAYI,10,1,3.5\n1,6,MKTAYI,20,2,3.5\n")
    assert table[["time", "uptake"]].to_numpy().tolist() == [[10, 1], [20, 2], [INF, 3.5]]


@pytest.mark.parametrize("text", [CLUSTER, RESULTS, SUMMARY])
def test_a_saved_table_reads_back(read, text):
    table = read(text).drop(columns="mass", errors="ignore")
    pd.testing.assert_frame_equal(read(table.to_csv(index=False)), table, check_like=True, check_dtype=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mz,intensity\n1,2\n", "no export of DynamX"),
        (PLAIN.replace(" (min)", ""), "line 2: the times have no unit"),
        (PLAIN.replace("(min)", "(weeks)"), "unit"),
        (PLAIN.replace("Time (min)", "When"), "no column 'time"),
        (PLAIN.replace("0.5,", "-0.5,"), "negative"),
        (PLAIN.replace("FD", "overnight"), "line 3: 'overnight' is not a time"),
        (PLAIN.replace("1,6,", "1,7,"), "line 2: MKTAYI has 6 residues"),
        (PLAIN.replace("MKTAYI", "=1+1"), "not a sequence"),
        (PLAIN.replace("1.5,", "45,").replace("3.5,", "90,"), "percent"),
        (PLAIN.replace("1.5,", "many,"), "'many' is not a number"),
        (PLAIN.replace("Uptake (Da)", "Height"), "no column 'uptake"),
        (CLUSTER.replace("f1,1", "f1,0"), "line 4: the charge"),
        (HXMS.replace("GSMKTAYI", "GSMK"), "does not lie in the sequence"),
    ],
)
def test_errors_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_real_export_is_read(reference_data):
    folders = ("dynamx_cluster", "dynamx_state", "hdexaminer", "hxms", "other", "workbench")
    tables = {
        path.name: read_hdx(path) for name in folders for path in (reference_data / "hdx" / name).iterdir()
    }
    assert {table.attrs["format"] for table in tables.values()} == set(FORMATS)
    controls = {name: int(np.isinf(table["time"]).sum()) for name, table in tables.items()}
    assert {name: count for name, count in controls.items() if count and "DHFR" not in name} == {
        "All_results_table.csv": 72,
        "all_results.csv": 3,
        "uptake_summary.csv": 1,
        "EEHEEEEHEE_rd4_0871.hxms": 68,
        "1_Mb_fd_peptides.csv": 40,
        "Workbench_VDR_VD3_01.csv": 72,
        "cytc_workbench.csv": 156,
    }
    assert len(tables["ecDHFR_tutorial.csv"]) == 7101


def test_seca_masses_match_dynamxs_means(reference_data):
    files = ("dynamx_cluster/SecA_cluster_wt_ADP.csv", "dynamx_state/quiescent state data.csv")
    cluster, state = (
        read_hdx(reference_data / "hdx" / name).query("state == 'SecA wt ADP'") for name in files
    )
    keys = ["start", "end", "time"]
    sums = (
        cluster.assign(mass=cluster["mass"] * cluster["intensity"]).groupby(keys)[["mass", "intensity"]].sum()
    )
    assert len(sums) == 1480
    np.testing.assert_allclose(
        sums["mass"] / sums["intensity"], state.groupby(keys)["mass"].mean(), atol=5e-6, rtol=0
    )


def test_a_time_unit_overrules_a_formats_custom_but_not_a_stated_unit(read, flagged):
    with flagged("io.unusual_time_unit"):
        assert read(STATE, time_unit="s")["time"].max() == 0.5
    with flagged("io.unused_setting"):
        assert read(HXMS, time_unit="min")["time"].iloc[-1] == 46


def test_chains_are_proteins(read):
    table = read("chain,start,end,sequence,time (s),uptake (Da)\nH,1,5,EVQLV,10,2\nL,1,5,DIQMT,10,2\n")
    assert table["protein"].tolist() == ["H", "L"]


def test_a_file_of_fragments_says_so(read):
    header, *_, fragment = STATE.splitlines()
    with pytest.raises(InputError, match="only fragment ions"):
        read(f"{header}\n{fragment}\n")


def test_a_result_from_a_wrong_centroid_is_unsafe(read):
    with collect_flags() as flags:
        absolute_uptake(read(CLUSTER.replace("364.103638", "728.2")), "apo")
    assert_unsafe(flags, "io.wrong_centroid")
