"""Simulated deuterium uptake."""

from .example import write_example
from .uptake import make_uptake

__all__ = ["make_uptake", "write_example"]
