"""The one table reader: a file is split into a `Grid` of cells, and a header makes that a `Table`."""

from .grid import Grid, read_grid
from .table import Table, key

__all__ = ["Grid", "Table", "key", "read_grid"]
