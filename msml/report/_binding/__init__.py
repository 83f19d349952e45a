"""Fitted titrations as tables and a report."""

from .screen import describe_screen
from .titration import FittedTitration, describe

__all__ = ["FittedTitration", "describe", "describe_screen"]
