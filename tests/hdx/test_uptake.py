import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st

from msml import InputError
from msml.hdx import absolute_uptake, fractional_uptake
from msml.io import read_hdx

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
INF = np.inf


def table(*rows, **columns):
    """Rows of (state, time, uptake) for a peptide with five amides."""
    frame = pd.DataFrame(rows, columns=["state", "time", "uptake"])
    return frame.assign(**{"protein": "p", "start": 1, "end": 8, "sequence": "MKTAPIAK"} | columns)


@pytest.mark.filterwarnings("error")
def test_charges_make_a_replicate_and_replicates_a_spread():
    rows = [("a", 10, uptake) for uptake in (1.0, 1.2, 2.0, 2.2)] + [("a", INF, 4.0)]
    X, y = fractional_uptake(table(*rows, replicate=list("11221"), charge=[1, 2, 1, 2, 1]))
    assert y == pytest.approx([1.6 / 4])
    assert X.loc[0, ["n", "sd", "control"]].tolist() == pytest.approx([2, np.std([1.1, 2.1], ddof=1) / 4, 4])


def test_replicates_that_share_a_name_still_count():
    X, _ = fractional_uptake(table(("a", 10, 1), ("a", 10, 2), ("a", INF, 4), replicate="test", charge=2))
    assert X["n"][0] == 2


@given(st.floats(1e-3, 1e9), st.permutations(range(4)))
def test_intensity_weighs_on_any_scale_in_any_order(scale, order):
    rows = table(
        ("a", 0, 0), ("a", 10, 1), ("a", 10, 2), ("a", INF, 4), intensity=scale * np.array([1, 3, 1, 1])
    )
    assert fractional_uptake(rows.iloc[list(order)])[1] == pytest.approx([1.25 / 4])


def test_each_state_has_its_own_undeuterated_level():
    rows = table(("a", 0, 0.5), ("a", 10, 1.5), ("c", 0, 0.2), ("c", 60, 4.2))
    assert fractional_uptake(rows, control="c")[1] == pytest.approx([0.25])


def test_control_by_time_is_no_data_point():
    X, y = fractional_uptake(table(("a", 10.02, 1), ("a", 86400.007, 4)), control=86400)
    assert (X["time"].tolist(), y.tolist()) == ([10.02], [0.25])


def test_control_in_another_table_or_file(tmp_path):
    other = table(("x", 60, 2), ("x", 600, 3), ("y", 60, 4), protein="other name")
    assert fractional_uptake(table(("a", 10, 1)), control=other, control_state="y")[1] == [0.25]
    with pytest.raises(InputError, match="several control states"):
        fractional_uptake(table(("a", 10, 1)), control=other)
    with pytest.raises(InputError, match="one of 60, 600 s"):
        fractional_uptake(table(("a", 10, 1)), control=other, control_state="x")
    path = tmp_path / "fd.csv"
    path.write_text("start,end,sequence,uptake\n1,8,MKTAPIAK,2\n")
    for control in (path, str(path)):
        assert fractional_uptake(table(("a", 10, 1)), control=control)[1] == [0.5]


def test_a_marked_control_is_the_states_own_or_borrowed(
    flagged,
):
    rows = table(("a", 10, 1), ("a", INF, 4), ("b", 10, 1), ("b", INF, 2))
    assert fractional_uptake(rows, "b")[1] == [0.5]
    with flagged("hdx.control_borrowed", "'a'"):
        assert fractional_uptake(rows.iloc[:3], "b")[1] == [0.25]


def test_a_control_is_known_by_its_name(
    flagged,
):
    with flagged("hdx.control_by_name"):
        assert fractional_uptake(table(("a", 10, 1), ("Fully deuterated", 60, 4)), "a")[1] == [0.25]


@pytest.mark.parametrize(
    ("columns", "d2o", "expected"), [({}, None, 0.4), ({}, 0.8, 0.5), ({"d2o": 0.5}, None, 0.8)]
)
def test_without_a_control(flagged, columns, d2o, expected):
    with flagged("hdx.no_control", "If 'c' is the control") as flags:
        _, y = fractional_uptake(table(("a", 10, 2), ("c", 60, 4), **columns), "a", d2o=d2o)
    assert y == pytest.approx([expected])
    assert_unsafe(flags, "hdx.no_control")


@pytest.mark.parametrize(("time", "marked"), [(0, True), (0.06, False)])
def test_zero_time_controls(flagged, time, marked):
    rows = table(("a", 0, 0), ("a", time, 1), ("a", 10, 2), ("a", INF, 5), zero_control=[0, marked, 0, 0])
    with flagged("hdx.zero_time_controls"):
        assert fractional_uptake(rows)[1].tolist() == [
            0.4
        ]  # their uptake is from the quench, and no time point
    assert fractional_uptake(rows, reference=0)[1].tolist() == ([0.4] if marked else [0.2, 0.4])
    assert fractional_uptake(rows, reference="zero-time")[1].tolist() == [0.25]


@pytest.mark.parametrize(
    ("row", "code"),
    [(("a", INF, 0.1), "hdx.control_empty"), (("a", 60, 2), "hdx.control_missing")],
)
def test_peptides_without_a_usable_control_are_left_out(flagged, row, code):
    rows = pd.concat([table(("a", 10, 1), ("a", INF, 4)), table(("a", 10, 1), row, start=11, end=18)])
    with flagged(code, "11–18"):
        assert fractional_uptake(rows)[0]["start"].tolist() == [1]


def test_a_weak_control_is_used_but_flagged(flagged):
    with flagged("hdx.control_weak") as flags:
        assert fractional_uptake(table(("a", 10, 0.4), ("a", INF, 0.8)))[1] == [0.5]
    assert_unsafe(flags, "hdx.control_weak")


def test_low_confidence_is_left_out_and_a_modified_peptide_kept_apart(
    flagged,
):
    rows = table(
        ("a", 10, 1), ("a", 10, 9), ("a", 10, 2), confidence=["High", "Low", ""], modification=["", "", "ox"]
    )
    with flagged("hdx.rows_left_out", "1 rows"):
        assert fractional_uptake(rows)[1].tolist() == [0.2, 0.4]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "several proteins; choose from 'p', 'q'"),
        ({"protein": "p"}, "several states; choose from 'apo', 'holo'"),
        ({"protein": "p", "state": "hollo"}, "did you mean 'holo'"),
        ({"protein": "q", "control": "none"}, "no control state 'none'"),
        ({"protein": "q", "control": 500}, "the times are 10 s"),
        ({"protein": "q", "control": 10}, "no labelled samples"),
        ({"protein": "q", "d2o": 90}, "fraction"),
    ],
)
def test_doubt_is_an_error_with_the_choices(settings, message):
    with pytest.raises(InputError, match=message):
        fractional_uptake(
            table(("apo", 10, 1), ("holo", 10, 1), ("apo", 10, 1), protein=list("ppq")), **settings
        )


def test_seca_clusters_give_dynamxs_own_state_export(reference_data):
    files = ("dynamx_cluster/SecA_cluster_wt_ADP.csv", "dynamx_state/quiescent state data.csv")
    cluster, state = (read_hdx(reference_data / "hdx" / name) for name in files)
    (X, ours), (same, theirs) = (fractional_uptake(t, "SecA wt ADP") for t in (cluster, state))
    pd.testing.assert_frame_equal(X[["start", "end", "time"]], same[["start", "end", "time"]])
    np.testing.assert_allclose(ours * X["control"], theirs * same["control"], atol=1e-5)
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


def test_percentages_that_stay_low_may_be_uncorrected(flagged):
    table = pd.DataFrame({"time": [10, 100], "uptake": [2.4, 4.2], "full_uptake": 6})
    table = table.assign(start=1, end=8, sequence="MKTAYIAK")
    with flagged("hdx.maybe_uncorrected", "70%"):
        fractional_uptake(table)
    with flagged("io.nominal_uptake"):
        absolute_uptake(table)
