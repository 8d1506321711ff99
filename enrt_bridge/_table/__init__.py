"""From a file or DataFrame to a table of the columns that a trial needs."""

from .model import MISSING_NUMBERS, ReadOptions, Request, Table, Use
from .read import read_table

__all__ = ["MISSING_NUMBERS", "ReadOptions", "Request", "Table", "Use", "read_table"]
