"""A class may gain parameters and change what it stores, and its old models still load."""

import pickle
from typing import ClassVar

import pytest
from sklearn.base import clone

from msml import InputError
from msml._core.estimator import Estimator
from msml._core.flags import note


class Line(Estimator):
    def __init__(self, slope=1.0):
        self.slope = slope


def into_seconds(state):
    return {name: value for name, value in state.items() if name != "minutes_"} | {
        "seconds_": 60 * state["minutes_"]
    }


class LaterLine(Estimator):
    _state_version = 4
    _migrations: ClassVar = {3: into_seconds}
    _former_values: ClassVar = {"plateau": None}

    def __init__(self, slope=1.0, plateau="auto", verbose=False):
        self.slope, self.plateau, self.verbose = slope, plateau, verbose


def restored(cls, state):
    estimator = cls.__new__(cls)
    estimator.__setstate__(state)
    return estimator


def test_an_old_state_takes_the_values_that_keep_its_predictions():
    old = Line(3.0)
    old.minutes_ = 2
    new = restored(LaterLine, old.__getstate__())
    assert clone(new).get_params() == {"slope": 3.0, "plateau": None, "verbose": False}
    assert new.seconds_ == 120
    assert pickle.loads(pickle.dumps(new)).seconds_ == 120
    assert pickle.loads(pickle.dumps(LaterLine())).plateau == "auto"


def test_the_version_of_one_class_is_not_that_of_another():
    with pytest.raises(InputError, match="stored in format 4.*upgrade"):
        restored(Line, LaterLine().__getstate__())


def test_flags_keep_their_codes_and_those_of_version_1_count_as_unsafe():
    line = Line()
    line.flags_ = [note("a.b", "Text.", about="Kd1")]
    (flag,) = pickle.loads(pickle.dumps(line)).flags_
    assert (flag, flag.code, flag.level, flag.about) == ("Text.", "a.b", "note", ("Kd1",))
    (flag,) = restored(Line, {"_state_version": 1, "slope": 1, "flags_": ["Text."]}).flags_
    assert (flag, flag.code, flag.level) == ("Text.", "unclassified", "unsafe")
