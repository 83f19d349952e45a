"""The tables and the report of an HDX analysis."""

from .analysis import hdx_analysis
from .journal import Conditions
from .state import State, of_state

__all__ = ["Conditions", "State", "hdx_analysis", "of_state"]
