"""Numbers as people read them: in flags, labels and reports."""

import math

Z_95 = 1.96  # standard deviations to each end of a 95% interval

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WRITTEN_OUT = (1e-4, 1e9)  # the sizes that need no power of ten


def number(value: float, digits: int = 3) -> str:
    """A value to so many significant digits, without trailing zeros and never as ``1.5e+04``.

    >>> number(15360.0), number(15360.0, 6), number(0.25), number(3.2e-7, 2)
    ('15400', '15360', '0.25', '3.2 × 10⁻⁷')
    """
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    rounded = float(f"{mantissa}e{power}")
    if _WRITTEN_OUT[0] <= abs(rounded) < _WRITTEN_OUT[1]:
        return _without_trailing_zeros(f"{rounded:.{max(digits - 1 - int(power), 0)}f}")
    return f"{_without_trailing_zeros(mantissa)} × {power_of_ten(int(power))}"


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def exact(value: float) -> str:
    """A value that was given rather than measured, such as a time or a tolerance."""
    return number(value, 8)


def _without_trailing_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text
