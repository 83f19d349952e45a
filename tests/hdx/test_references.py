"""Errors that must not pass for a difference: of a reference, of a charge state and of a replicate."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from msml.hdx import absolute_uptake, compare_states, fractional_uptake
from msml.hdx._summary import describe_data

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
TIMES = {10: 2.0, 100: 4.0, 1000: 6.0}


@pytest.fixture
def runs():
    """Two equal states of 12 peptides with two charges; time 0 and 0.06 s were run once. Uptake is a raw mass."""
    course = {0: 0.0, 0.06: 1.0, **TIMES, np.inf: 7.0}
    rows = [
        (state, start, start + 11, "A" * 12, time, replicate, charge, uptake)
        for state, start, (time, uptake), charge in product("ab", range(1, 60, 5), course.items(), (2, 3))
        for replicate in range(3 if time > 1 else 1)
    ]
    columns = ["state", "start", "end", "sequence", "time", "replicate", "charge", "uptake"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(uptake=table["uptake"] + np.random.default_rng(0).normal(0, 0.05, len(table)))


def shifted(runs, where, size):
    return runs.assign(uptake=runs["uptake"] + size * runs.eval(f"state == 'b' and start == 21 and {where}"))


def compared(runs, take=absolute_uptake, **options):
    table = compare_states(*(take(runs, state, **options) for state in "ab"))
    return table, table.loc[table["significant"], "start"].unique().tolist()


def test_a_true_change_is_found_beside_references_that_were_run_once(runs):
    assert compared(shifted(runs, "1 < time < 1e9", -0.4))[1] == [21]


@pytest.mark.parametrize("take", [absolute_uptake, fractional_uptake])
def test_an_undeuterated_mass_that_is_off_makes_no_difference(runs, take):
    table, changed = compared(shifted(runs, "time == 0", -0.4), take)
    assert table.query("start == 21")["difference"].mean() == pytest.approx(0.4, abs=0.1)
    assert changed == []


def test_one_that_is_far_off_is_flagged(runs, flagged):
    with flagged("hdx.undeuterated_disagree", "21–32"):
        table, _ = compared(shifted(runs, "time == 0", -0.9))
    assert set(table.query("start == 21")["basis"]) == {"not tested"}


def test_a_reference_that_a_table_has_subtracted_still_has_its_error(runs):
    runs = runs.query("charge == 2")
    level = runs["uptake"].where(runs["time"] == 0).groupby([runs["state"], runs["start"]]).transform("first")
    subtracted = runs.assign(uptake=runs["uptake"] - level)
    assert absolute_uptake(subtracted, "a")["reference_se"].median() == pytest.approx(0.05, rel=0.2)
    table, changed = compared(subtracted)
    assert changed == []
    assert table["se"].median() > 0.05 * np.sqrt(2)


def test_zero_time_controls_change_neither_differences_nor_back_exchange(runs):
    runs = shifted(runs, "time == 0.06", -1.0)
    plain, (zeroed, changed) = compared(runs)[0], compared(runs, reference="zero-time")
    np.testing.assert_allclose(zeroed["difference"], plain["difference"], atol=1e-12)
    assert changed == []
    runs = runs.query("start != 1 or time != 0.06")  # which leaves that peptide without a reference
    plain, zeroed = (
        describe_data(absolute_uptake(runs, "a", reference=reference), 2, None)["Back exchange (mean / IQR)"]
        for reference in (None, "zero-time")
    )
    assert plain == zeroed
    assert float(plain.partition("%")[0]) == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(
    ("where", "kind", "n_points"),
    [
        ("charge == 3 and 1 < time < 1e9", "charge states", 3),
        ("replicate == 1 and time == 100", "replicates", 1),
    ],
)
@pytest.mark.parametrize("take", [absolute_uptake, fractional_uptake])
def test_measurements_that_disagree_are_flagged_and_not_called(runs, flagged, take, where, kind, n_points):
    with flagged("hdx.disagreement", kind, "21–32"):
        table, changed = compared(shifted(runs, where, 2), take)
    assert changed == []
    assert table.query("basis == 'not tested'")["disagreement"].tolist() == [kind] * n_points


def test_a_heavy_isotope_label_is_no_disagreement(runs):
    runs = shifted(runs, "1 < time < 1e9", -0.8)
    assert compared(runs.assign(mass=1000 + runs["uptake"] + 14 * (runs["state"] == "b")))[1] == [21]
