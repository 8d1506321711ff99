"""Excel stores a time as a number of days. Recover those that calamine misreads."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from .moments import codes_among_moments

_FIRST_DAYS = (dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1))


def with_times(
    column: "pd.Series[Any]", stored: Callable[[], Sequence[float | None]], marks: Sequence[str]
) -> "pd.Series[Any]":
    """`stored` gives by row the numbers that calamine misreads, and is costly."""
    cells = column.tolist()
    if any(map(_may_be_misread, cells)):
        cells = [
            dt.timedelta(milliseconds=round(days * 864e5))
            if days and _may_be_misread(cell)
            else cell
            for cell, days in zip(cells, stored(), strict=True)
        ]
    codes = {
        value: code
        for code in codes_among_moments(marks)
        if abs(code) < 1e5
        for value in _as_moments(dt.timedelta(code))
    }
    return pd.Series(_with_long_times([codes.get(cell, cell) for cell in cells]), dtype=object)


def _as_moments(span: dt.timedelta) -> list[Any]:
    days = [day + span for day in _FIRST_DAYS]
    return [span, *days, *(day.date() for day in days)]


def _may_be_misread(cell: object) -> bool:
    """In h:mm, minus half an hour comes back as 23:30, and Excel's 29 February 1900 as the 28th."""
    return type(cell) is dt.time or (isinstance(cell, dt.date) and cell.year == 1900)


def _with_long_times(cells: list[Any]) -> list[Any]:
    """In a format such as h:mm, 36 hours come back as noon of the calendar's first day."""
    days: dict[Any, Any] = {c: pd.Timestamp(c) for c in set(cells) if isinstance(c, dt.date)}
    years = {day.year for day in days.values()}
    if years not in ({1900}, {1904}):
        return cells
    for cell, day in days.items():  # Excel counts a 29 February in 1900
        zero = "1904-01-01" if 1904 in years else "1899-12-31" if day.month < 3 else "1899-12-30"
        days[cell] = day - pd.Timestamp(zero)
    return [days.get(cell, cell) for cell in cells]
