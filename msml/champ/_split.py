"""CHAMP's folds are those of every intact-mass spectrum."""

from ..native._split import InterleavedBlocks

__all__ = ["InterleavedBlocks"]
