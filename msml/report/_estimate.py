"""A number with its 95% interval, written with only the digits that the interval supports."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._core.numbers import number

_WIDE = 4.0  # the ratio of its ends from which an interval's numbers no longer share their last digit
_SECOND_DIGIT_BELOW = (
    3.55  # a half-width that begins lower gets two digits, as the Particle Data Group has it
)
_MOST_DIGITS = 7


@dataclass(frozen=True)
class Estimate:
    """An interval that is open at one end makes a limit of the estimate. NaN means that there is no interval."""

    value: float
    low: float
    high: float
    positive: bool = False  # as a Kd or a time is, whose interval is open if it reaches 0
    determined: bool = True  # if not, only the interval is shown
    stores_limit: bool = False  # summary.json too has a limit in place of the value, which then means nothing
    is_fitted: bool = True  # if not, the value was given or held, and is no finding

    @property
    def has_interval(self) -> bool:
        return not (math.isnan(self.low) or math.isnan(self.high))

    @property
    def is_limit(self) -> bool:
        return self.has_interval and (self._is_open_below or math.isinf(self.high))

    @property
    def _is_open_below(self) -> bool:
        return math.isinf(self.low) or (self.positive and self.low <= 0)

    @property
    def value_text(self) -> str:
        """The estimate, or the limit if that is all there is."""
        if math.isnan(self.value):
            return ""
        return self.interval_text if self.is_limit else self._rounded(self.value)

    @property
    def interval_text(self) -> str:
        if not self.has_interval:
            return "unknown"
        if math.isinf(self.high):
            return "no limits" if self._is_open_below else f"above {_outwards(self.low, math.floor)}"
        if self._is_open_below:
            return f"below {_outwards(self.high, math.ceil)}"
        return f"{self._rounded(self.low)} to {self._rounded(self.high)}"

    def __str__(self) -> str:
        if not self.is_fitted:
            return f"{number(self.value, 4)} (not fitted)"
        if not self.has_interval:
            return f"{number(self.value, 2)} (no interval)"
        if self.is_limit:
            return "not determined" if self.interval_text == "no limits" else self.interval_text
        if not self.determined:
            return f"{self.interval_text} (not determined)"
        return f"{self.value_text} (95%: {self.interval_text})"

    def _rounded(self, value: float) -> str:
        if not self.has_interval or 0 < _WIDE * self.low < self.high:
            return number(value, 2)
        size = max(abs(self.low), abs(self.high), abs(self.value))
        half_width = (self.high - self.low) / 2
        if half_width <= size * 10**-_MOST_DIGITS:  # as from data without noise
            return number(value, 4)
        place = math.floor(math.log10(half_width))
        if half_width < _SECOND_DIGIT_BELOW * 10**place:
            place -= 1
        if not 1e-4 <= size < 1e9:
            return number(round(value, -place), _MOST_DIGITS)
        return f"{round(value, -place) + 0.0:.{max(-place, 0)}f}"  # the sum turns -0.0 into 0.0


def _outwards(limit: float, direction: Callable[[float], int]) -> str:
    """Two digits of a limit, rounded away from what the data exclude; but 299.9 is 300, as its flag has it."""
    if limit == 0:
        return "0"
    step = 10.0 ** (math.floor(math.log10(abs(limit))) - 1)
    return number(direction(round(limit / step, 1)) * step, 2)
