from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from msml._core.flags import collect_flags


@pytest.fixture
def flagged():
    """Require that a block warns of one flag with this code, whose text has these facts."""

    @contextmanager
    def expect(code, *facts):
        with collect_flags() as flags:
            yield flags
        (flag,) = [flag for flag in flags if flag.code == code]
        assert all(fact in flag for fact in facts), flag

    return expect


@pytest.fixture
def samples():
    """Make (X, y) from {(start, sequence): uptake at each of the times}."""

    def make(curves, times=(10, 100, 1000), **columns):
        rows = [
            (start, start + len(sequence) - 1, sequence, float(time))
            for start, sequence in curves
            for time in times
        ]
        X = pd.DataFrame(rows, columns=["start", "end", "sequence", "time"]).assign(**columns)
        return X, np.concatenate(list(curves.values())).astype(float)

    return make


@pytest.fixture
def digest(samples):
    """Make exact (X, y) for overlapping peptides of a chain that starts at residue 1."""

    def make(sequence, rates, times, length=8, step=2):
        curves = {}
        for start in range(0, len(sequence) - length + 1, step):
            own = [rates[at] for at in range(start + 2, start + length) if sequence[at] != "P"]
            curves[start + 1, sequence[start : start + length]] = [
                np.mean([1 - np.exp(-rate * time) for rate in own]) for time in times
            ]
        return samples(curves, times)

    return make
