"""CHAMP fits as tables and a report."""

from .series import describe_series
from .spectrum import compare, describe

__all__ = ["compare", "describe", "describe_series"]
