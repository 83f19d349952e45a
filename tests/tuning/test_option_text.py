"""An experiment file takes a value as the command's option does."""

import inspect
from pathlib import Path

import pytest

from msml import ChampFitter, KdEstimator
from msml.binding import BoundStateExtractor
from msml.tuning._arguments import Arguments
from msml.tuning._catalogue import SOURCES


@pytest.mark.parametrize(
    ("owner", "name", "text", "value"),
    [
        (KdEstimator, "plateau", "no", False),
        (KdEstimator, "offset", "yes", True),
        (KdEstimator, "plateau", "inactive", "inactive"),
        (KdEstimator, "fit_protein", "no", False),
        (KdEstimator, "response", "1,0.9,0.8", [1, 0.9, 0.8]),
        (KdEstimator, "response", "0.9", 0.9),
        (KdEstimator, "response", "fit", "fit"),
        (BoundStateExtractor, "charges", "8-10,12", [8, 9, 10, 12]),
        (BoundStateExtractor, "mass_range", "43000-46000", [43000, 46000]),
        (ChampFitter, "charge_offset", "-5:2", [-5, 2]),
        (ChampFitter, "charge_offset", "-5", -5),
        (ChampFitter, "mass_tolerance", "0.5%", 0.005),
        (SOURCES["profile"].load, "time_range", "0.5-1.5min", [30, 90]),
        (SOURCES["hdx"].load, "state", "100", "100"),
        (SOURCES["hdx"].load, "control", "100", "100"),
    ],
)
def test_a_value_as_typed(owner, name, text, value):
    assert Arguments(Path(), 2).value(text, inspect.signature(owner).parameters[name]) == value
