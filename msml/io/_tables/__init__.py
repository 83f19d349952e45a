"""The one table reader: a file is split into a `Grid` of cells, and a header makes that a `Table`."""

from .grid import Grid, read_grid
from .naming import ColumnRoles, Roles, name_columns
from .table import HINT, Table, key
from .workbook import sheet_names

__all__ = ["HINT", "ColumnRoles", "Grid", "Roles", "Table", "key", "name_columns", "read_grid", "sheet_names"]
