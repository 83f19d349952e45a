"""Simulated deuterium uptake."""

from .uptake import make_uptake

__all__ = ["make_uptake"]
