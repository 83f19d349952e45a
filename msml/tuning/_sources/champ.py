"""A simulated assembly for experiment files. Measured spectra are the source "profile" of the native module."""

from ... import datasets
from . import Source

SOURCES = {
    "make_assembly_spectrum": Source(datasets.make_assembly_spectrum, "InterleavedBlocks", ("ChampFitter",))
}
