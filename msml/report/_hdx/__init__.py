"""The tables and the report of an HDX analysis."""

from .analysis import hdx_analysis
from .state import State, of_second_state

__all__ = ["State", "hdx_analysis", "of_second_state"]
