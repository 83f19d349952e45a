"""Intact masses from a native or denatured spectrum, with no knowledge of what it holds."""

from ._split import InterleavedBlocks

__all__ = ["InterleavedBlocks"]
