import math

import pytest

from msml import InputError
from msml._core.deprecation import renamed_argument, renamed_attribute
from msml._core.lazy import lazy_exports


class Fit:
    error_ = 3
    ssr_ = renamed_attribute("ssr_", "error_")

    @renamed_argument("n", "count")
    def repeat(self, count=1):
        return [self.error_] * count


@pytest.mark.parametrize(
    ("use", "expected", "message"),
    [
        (lambda: Fit().ssr_, 3, "ssr_ is now called error_"),
        (lambda: Fit().repeat(n=2), [3, 3], "n is now called count"),
        (
            lambda: lazy_exports("msml", {"tau": "math"}, {"turn": "tau"})[0]("turn"),
            math.tau,
            "msml.turn is now",
        ),
    ],
)
def test_an_old_name_works_and_names_the_new_one(use, expected, message):
    with pytest.warns(FutureWarning, match=message) as caught:
        assert use() == expected
    assert caught[0].filename == __file__


def test_both_names_at_once_are_refused():
    with pytest.raises(InputError, match="only one"):
        Fit().repeat(n=2, count=3)
