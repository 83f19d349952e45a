"""Fitted titrations as tables and a report."""

from .fitted import FittedTitration
from .screen import describe_screen
from .titration import describe

__all__ = ["FittedTitration", "describe", "describe_screen"]
