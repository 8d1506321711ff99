"""Bring any dtype down to text, numbers, booleans or categories."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._errors import DataError
from .._messages import Note
from .column import Column, TextColumn
from .meaning import PLAIN_NUMBER, as_duration, as_text, is_number, match_key, number_text, tidy
from .numbering import factorized, numbered
from .parquet import from_arrow
from .strings import LONG, as_arrow


def simplified(cells: "pd.Series[Any]", column: Column) -> "pd.Series[Any]":
    """The same values in a NumPy or nullable dtype, where they have one."""
    dtype = cells.dtype
    if isinstance(dtype, pd.SparseDtype):
        return simplified(pd.Series(np.asarray(cells)), column)
    if isinstance(dtype, pd.ArrowDtype):
        return simplified(from_arrow(cast(Any, cells.array).__arrow_array__()), column)
    if isinstance(dtype, pd.CategoricalDtype):
        if dtype.categories.dtype.kind in "iufb" or is_text(dtype.categories):
            return cells
        return recoded(cells, [_text(level, column) for level in dtype.categories])
    if dtype == np.dtype(object):
        kind = infer_dtype(cells, skipna=True)
        if kind in ("boolean", "floating") and not cells.isna().all():
            return cells.astype("boolean" if kind == "boolean" else "Float64")
    if dtype.kind == "f" and dtype.itemsize < 8 and column.use in ("label", "flag", "filter"):  # type: ignore[union-attr]
        # Widened as it is, a single-precision 0.1 would be the label 0.100000001490116.
        codes, values = pd.factorize(cells)
        shortest = [float(str(value)) for value in np.asarray(values, dtype=f"f{dtype.itemsize}")]  # type: ignore[union-attr]
        return pd.Series(np.array([*shortest, np.nan])[codes])
    return cells


def timed(
    cells: "pd.Series[Any]", column: Column, marks: Sequence[str], notes: list[str]
) -> "pd.Series[Any]":
    """Times and durations as seconds where a number is needed, and in order as labels."""
    if cells.dtype.kind != "m" and (cells.dtype != object or is_text(cells)):
        return cells
    measured = column.use in ("number", "covariate")
    if cells.dtype == object and not {dt.time, dt.timedelta, pd.Timedelta} & set(map(type, cells)):
        return cells
    spans = cells.map(as_duration, na_action="ignore") if cells.dtype == object else cells
    others = cells[spans.isna() & cells.notna()]
    keys = others.astype(object).map(lambda cell: match_key(as_text(cell)))
    is_mark = keys.isin(list(map(match_key, marks)))
    if is_mark.any():
        return timed(cells.mask(cells.isin(list(others[is_mark]))), column, (), notes)
    if not all(isinstance(cell, str) for cell in others):
        return cells  # a number or date among times has no known unit
    spans = pd.to_timedelta(spans)
    words = {text for cell in others if (text := cell.strip())}
    if measured and not any(map(PLAIN_NUMBER.fullmatch, words)):
        if column.wanted and not all(map(PLAIN_NUMBER.fullmatch, filter(None, column.wanted))):
            return cells
        note = f"Column {column.title} holds times or durations, which were read as seconds."
        notes.append(Note(note, code="duration_as_seconds"))
        seconds = spans / pd.Timedelta(seconds=1)
        return seconds.astype(object).where(spans.notna(), cells) if words else seconds
    return spans.astype("category") if column.use == "label" and not words else cells


def is_text(cells: "pd.Series[Any] | pd.Index[Any]") -> bool:
    if cells.dtype == object:
        return infer_dtype(cells, skipna=True) in ("string", "empty")
    return isinstance(cells.dtype, pd.StringDtype)


def recoded(cells: "pd.Series[Any]", levels: list[Any]) -> "pd.Series[Any]":
    """A categorical with new levels, of which some may be equal or None."""
    codes, kept = pd.factorize(np.array([*levels, None], dtype=object))
    new = codes[cells.cat.codes.to_numpy()]
    return pd.Series(pd.Categorical.from_codes(new, pd.Index(list(kept)), cells.cat.ordered))


def to_text_column(cells: "pd.Series[Any]", column: Column, *, literal: bool) -> TextColumn:
    try:
        codes, distinct = factorized(cells)
    except TypeError as error:
        raise _not_scalar(column, "lists or other containers") from error
    trim = str.strip if literal else tidy
    values = [
        (trim(value) or None)
        if type(value) is str
        else value
        if is_number(value)
        else (trim(_text(value, column)) or None)
        for value in distinct.tolist()
    ]
    return TextColumn(column.requests, column.rows, codes, values)


def to_series(column: TextColumn) -> "pd.Series[Any]":
    values = column.values
    kinds = set(map(type, values)) - {type(None)}
    if kinds and not kinds & {str} and all(abs(v) <= 2**53 for v in values if v is not None):
        return pd.Series(np.array([*values, None], dtype=float)[column.codes])
    if kinds - {str}:
        exact = column.use in ("number", "covariate", "id")
        values = [number_text(v, exact=exact) if is_number(v) else v for v in values]
    cells = np.array([*values, None], dtype=object)
    if len(column.codes) >= LONG:
        merged, distinct = pd.factorize(cells)
        if (texts := as_arrow(pd.Index(distinct, dtype=object))) is not None:
            codes = column.codes if len(distinct) == len(values) else merged.take(column.codes)
            return numbered(codes, texts)
    return pd.Series(cells[column.codes], dtype=object)


def _text(value: object, column: Column) -> str:
    if isinstance(value, complex | tuple | frozenset):
        raise _not_scalar(column, f"{type(value).__name__} values")
    return as_text(value)


def _not_scalar(column: Column, what: str) -> DataError:
    return DataError(
        f"Column {column.title} holds {what}. Give it one number or one label in each row.",
        code="compound_column",
    )
