"""Numbers in a report have the digits that their intervals support."""

import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msml._core.numbers import number
from msml.report._estimate import Estimate
from msml.report._headline import headline_texts, headline_values
from msml.report._text import show

INF, NAN = math.inf, math.nan
ANY = st.floats(-1e300, 1e300, allow_subnormal=False) | st.sampled_from([INF, -INF, NAN])
UNREADABLE = re.compile(r"\d[eE][+-]?\d|inf|nan")


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(12.6123, 11.9345, 13.3456), "12.6 (95%: 11.9 to 13.3)"),
        (Estimate(12.6123, 12.4345, 12.7956), "12.61 (95%: 12.43 to 12.80)"),
        (Estimate(15360.0, 12100.0, 19480.0), "15000 (95%: 12000 to 19000)"),
        (Estimate(17985.31, 17985.12, 17985.5), "17985.31 (95%: 17985.12 to 17985.50)"),
        (Estimate(22.345, 0.1412, 3123.0), "22 (95%: 0.14 to 3100)"),
        (Estimate(-0.0004, -0.021, 0.02), "0.000 (95%: -0.021 to 0.020)"),
        (Estimate(3.21e-7, 2.5e-7, 4.1e-7), "3.2 × 10⁻⁷ (95%: 2.5 × 10⁻⁷ to 4.1 × 10⁻⁷)"),
        (Estimate(1e6, 257.9, INF, positive=True), "above 250"),
        (Estimate(1e6, 299.9, INF, positive=True), "above 300"),
        (Estimate(1e-9, 0.0, 2.61, positive=True), "below 2.7"),
        (Estimate(-60.0, -INF, -31.8), "below -31"),
        (Estimate(-20.0, -INF, INF), "not determined"),
        (Estimate(5.0, 0.0, INF, positive=True), "not determined"),
        (Estimate(6.1, 0.52, 43.0, positive=True, determined=False), "0.52 to 43 (not determined)"),
        (Estimate(37.26, NAN, NAN), "37 (no interval)"),
        (Estimate(0.0, 0.0, 2.3), "0.0 (95%: 0.0 to 2.3)"),
    ],
)
def test_an_estimate_is_written_with_its_interval(estimate, text):
    assert str(estimate) == text


@given(st.floats(1e-3, 1e7), st.floats(1e-5, 1.0))
def test_rounding_moves_a_number_by_a_small_part_of_its_interval(value, share):
    estimate = Estimate(value, value * (1 - share / 2), value * (1 + share / 2))
    assert float(estimate.value_text) == pytest.approx(value, abs=0.08 * value * share)


@given(st.floats(1e-3, 1e7))
def test_a_rounded_limit_claims_no_more_than_the_data(limit):
    assert float(str(Estimate(1.0, limit, INF)).split()[1]) <= limit * 1.005
    assert float(str(Estimate(1.0, -INF, limit)).split()[1]) >= limit * 0.995


@given(ANY, ANY, ANY, st.booleans())
def test_no_number_is_shown_as_a_program_would_print_it(a, b, value, positive):
    low, high = sorted([a, b])
    assert not UNREADABLE.search(f"{number(value)} {show(value)} {Estimate(value, low, high, positive)}")


def test_programs_get_the_number_unrounded_and_the_interval_beside_it():
    headline = {"ΔS of Kd2 (J/(mol K))": Estimate(12.6123, 11.9345, 13.3456), "t50 (s)": 15360.0, "Points": 9}
    assert headline_values(headline) == {
        "ΔS of Kd2 (J/(mol K))": 12.6123,
        "ΔS of Kd2, 95% interval": "11.9 to 13.3",
        "t50 (s)": 15360.0,
        "Points": 9,
    }
    assert list(headline_texts(headline).values()) == ["12.6 (95%: 11.9 to 13.3)", "15360", "9"]
