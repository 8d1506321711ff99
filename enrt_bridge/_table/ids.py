"""Refuse ids that have already lost digits, since different ones may have merged."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .column import Column, TextColumn
from .meaning import is_number, number_text

# Excel shows and saves 12 digits or more this way. R's 1e+05 is exact, and stays.
ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+0?(?:1[1-9]|[2-9][0-9])")
_FIX = "Export the ids again from their origin, as text."


def check_float_ids(cells: "pd.Series[Any]", column: Column, limit: float | None) -> None:
    stored = cells.cat.categories.dtype if cells.dtype == "category" else cells.dtype
    if stored.kind != "f":
        return
    numbers = np.asarray(cells)  # a nullable column's gaps become NaN
    limit = limit or 2.0 ** (np.finfo(numbers.dtype).nmant + 1)
    large = (numbers >= limit) | (numbers <= -limit)
    if large.any():
        raise _too_large(column, numbers[large][0], column.rows_where(large))


def check_mixed_ids(column: TextColumn, limit: float | None) -> None:
    """`limit` applies to every number; without it, to floats alone, as their precision sets."""
    if limit is None:
        large = [v for v in column.values if isinstance(v, float) and abs(v) >= 2**53]
    else:
        large = [
            v for v in column.values if type(v) is not str and is_number(v) and abs(v) >= limit
        ]
    if large:
        raise _too_large(column, large[0], column.rows_of(set(large)))


def check_text_ids(column: TextColumn) -> None:
    if rounded := next(filter(ROUNDED.fullmatch, column.texts), None):
        raise DataError(
            f"Column {column.title} has {column.cite(rounded)}: a long id that a spreadsheet has "
            f"rounded, so different ids may have merged. {_FIX}",
            code="rounded_id",
        )


def _too_large(column: Column, example: float, rows: str) -> DataError:
    return DataError(
        f"Column {column.title} stores ids as floating-point numbers too large to keep every "
        f"digit, such as {number_text(example)} ({rows}), so different ids may have merged. {_FIX}",
        code="rounded_id",
    )
