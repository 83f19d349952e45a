"""CHAMP's folds are those of every intact-mass spectrum."""

from ..native._split import InterleavedBlocks, check_held_out

__all__ = ["InterleavedBlocks", "check_held_out"]
