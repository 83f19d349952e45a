"""What in the input must not matter, and what is refused."""

import numpy as np
import pytest
from sklearn.base import is_regressor

from msml import ChampFitter, InputError


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_row_order_and_intensity_scale_do_not_matter(small, factor):
    order = np.random.default_rng(0).permutation(len(small.y))
    fit = small.fit(small.y[order] * factor, small.X[order])
    columns = ["abundance", "low", "high"]
    np.testing.assert_allclose(fit.abundances_[columns], small.fitted.abundances_[columns], atol=1e-6)
    assert fit.error_ == pytest.approx(small.fitted.error_)
    np.testing.assert_allclose(fit.predict(small.X) / factor, small.fitted.predict(small.X), atol=1e-5)


def test_points_outside_the_range_play_no_part(small):
    X, y = np.append(small.X, [100, 20000]), np.append(small.y, [50, 50])
    fit = small.fit(y, X, mz_range=(5000, 14000))
    assert is_regressor(fit)
    assert fit.error_ == small.fitted.error_
    assert fit.score(X, y) == small.fitted.score(small.X, small.y) > 0.98


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"subunits": [17985]}, "must map names"),
        ({"subunits": {"A": -1}}, "mass of A"),
        ({"subunits": {"A": 17.985}}, "Da, not kDa"),
        ({"subunits": {"mass": 1e4}, "counts": {"mass": 1}}, "cannot be named"),
        ({"counts": {}}, "lacks the subunit 'A'"),
        ({"counts": {"A": 1, "a": 1}}, "no subunit"),
        ({"counts": {"A": (5, 2)}}, "highest count of A"),
        ({"counts": {"A": (1.5, 2)}}, "whole number"),
        ({"counts": {"A": 0}}, "no species"),
        ({"counts": {"A": (1, 5001)}}, "5,001 species and the limit is 5,000"),
        ({"total": 3}, "leave none"),
        ({"total": {"A+b": 12}}, "no subunit"),
        ({"total": (1, 2, 3)}, "lowest, highest"),
        ({"exclude": [12]}, "combinations of counts"),
        ({"fine_structure": [22, 0.3]}, "list of .offset, height."),
        ({"fine_structure": [(22, -1)]}, "a height"),
        ({"axis": "Da"}, "axis"),
        ({"reference": "bare.txt"}, "as read_profile returns it"),
        ({"stage": "fre"}, "did you mean 'free'"),
        ({"detector": "mcp"}, "detector"),
        ({"polarity": 1}, "polarity"),
        ({"baseline": None}, "baseline"),
        ({"adducts": "fit"}, "'auto', a number"),
        ({"resolution": (900, 300)}, "must ascend"),
        ({"tail": 2}, "at most 1"),
        ({"mz_range": (100, 200)}, "runs from 5500 to 13000"),
        ({"mz_range": (9000, 8000)}, "end of mz_range"),
        ({"mz_range": (9000, 9020)}, "at least 20 points"),
    ],
)
def test_bad_settings(small, changes, message):
    with pytest.raises(InputError, match=message):
        small.fit(**changes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X, np.where(np.arange(len(y)) == 7, np.nan, y)), "NaN or infinite at position 7"),
        (lambda X, y: (np.hstack([X, X]), y), "shape"),
        (lambda X, y: (X, y[1:]), "1499 intensities"),
        (lambda X, y: (-X, y), "above 0"),
        (lambda X, y: (X, 0 * y), "no signal"),
        (lambda X, y: (X, None), "requires y"),
    ],
)
def test_bad_spectra(small, spoil, message):
    with pytest.raises(InputError, match=message):
        ChampFitter({"A": 17985}, {"A": (10, 36)}).fit(*spoil(small.X, small.y))
