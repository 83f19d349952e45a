"""Temperatures, which every command and estimator takes in °C."""

from numbers import Real
from typing import Any

from scipy.constants import gas_constant, zero_Celsius

from .checks import check_number
from .errors import InputError

_COLDEST, _HOTTEST = -30, 100  # °C, of a liquid buffer


def kelvin(celsius: Any) -> float:
    """Convert from °C, and refuse a temperature that no buffer has, such as one in kelvin."""
    if isinstance(celsius, Real):
        meant = float(celsius) - zero_Celsius
        if _COLDEST <= meant <= _HOTTEST:
            raise InputError(f"temperature is in °C, but {celsius:g} looks like kelvin; give {meant:.4g}")
    check_number("temperature (°C)", celsius, _COLDEST, _HOTTEST)
    return float(celsius) + zero_Celsius


def thermal_energy(celsius: float) -> float:
    """RT in kJ/mol."""
    return gas_constant * kelvin(celsius) / 1000
