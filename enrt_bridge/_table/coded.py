"""A table's columns as ids, labels, numbers and yes/no values.

Text is interpreted once per distinct value, never once per row.
"""

from collections.abc import Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._arrays import Flags, Floats, Integers, selected
from .._errors import DataError
from .._messages import Part, Phrase
from .._wording import SHOWN, first_few, quoted
from .meaning import MISSING_NUMBERS, PLAIN_NUMBER, TRUTH, YES_NO, as_text, match_key
from .model import Table
from .numbering import factorized, is_numbered
from .strings import all_tidy, as_arrow

_FEW = 16  # distinct values, up to which a Python loop beats a vectorised call
_MAGNITUDES = (1e-100, 1e100)  # beyond these, sums of squares leave floating point


def _is_numeric(values: pd.Series | pd.Index) -> bool:
    return types.is_numeric_dtype(values.dtype) and not types.is_complex_dtype(values.dtype)


@dataclass(frozen=True, eq=False)
class Coded:
    """A column as positions in a list of distinct values, not all used; -1 is missing."""

    codes: Integers
    values: pd.Index  # numbers, booleans, or trimmed text

    def used(self, rows: Flags | None = None) -> Integers:
        codes = self.codes if rows is None else selected(self.codes, rows)
        if len(self.values) <= _FEW:
            return np.flatnonzero([(codes == code).any() for code in range(len(self.values))])
        if len(codes) and codes[0] >= 0 and (codes[1:] > codes[:-1]).all():  # such as unique ids
            return codes
        seen = np.zeros(len(self.values) + 1, dtype=bool)
        seen[codes] = True
        return np.flatnonzero(seen[:-1])

    def texts(self, codes: Integers) -> list[str]:
        if len(self.values) <= _FEW:
            return [self._all_texts[code] for code in codes]
        return [as_text(value) for value in self.values[codes].tolist()]

    @cached_property
    def _all_texts(self) -> list[str]:
        return [as_text(value) for value in self.values.tolist()]

    def named(self, codes: Integers) -> str:
        return first_few(self.texts(codes[:SHOWN]), len(codes))


def _narrow_span(series: pd.Series) -> range | None:
    """The range of a column of whole numbers, if it is no longer than the column."""
    if series.dtype not in (np.int64, np.int32) or series.empty:
        return None
    numbers = series.to_numpy()
    low, high = int(numbers.min()), int(numbers.max())
    return range(low, high + 1) if high - low < len(numbers) and high < 2**63 - 1 else None


def _code_type(values: Sized) -> np.dtype[Any]:
    return np.min_scalar_type(-len(values) - 1)


def _is_tidy(values: pd.Index) -> bool:
    if len(values) <= _FEW:
        return all(isinstance(value, str) and value == value.strip() != "" for value in values)
    return (texts := as_arrow(values)) is not None and all_tidy(texts) and not (values == "").any()


def encode(series: pd.Series) -> Coded:
    codes: Integers
    values: Any
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes, values = series.cat.codes.to_numpy(), series.cat.categories
    elif span := _narrow_span(series):  # much quicker than hashing
        codes, values = np.empty(len(series), _code_type(span)), pd.RangeIndex.from_range(span)
        np.subtract(series.to_numpy(), span.start, out=codes, casting="unsafe")
    else:
        codes, values = factorized(series)
    if not (is_numbered(series) or _is_numeric(values) or _is_tidy(values)):
        untrimmed = values.astype(str)
        values = untrimmed.str.strip()
        if not values.equals(untrimmed) or (values == "").any() or values.dtype == object:
            merged, values = values.where(values != "").factorize()
            codes = np.append(merged, -1)[codes]
    return Coded(codes.astype(_code_type(values), copy=False), values)


class Column:
    """One column of a table, with messages that name it and its rows."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name = table, name
        self.series = table.frame[name]
        self.is_categorical = isinstance(self.series.dtype, pd.CategoricalDtype)
        self.is_numeric = not self.is_categorical and _is_numeric(self.series)

    def __str__(self) -> str:
        return f"column {quoted(self.name)}"

    @cached_property
    def coded(self) -> Coded:
        return encode(self.series)

    def rows(self, which: Flags) -> str:
        return self.table.rows(np.flatnonzero(which))

    def holding(self, codes: Integers, rows: Flags) -> str:
        """For example "'<5' in rows 3 and 8"."""
        return f"{self.coded.named(codes)} in {self.rows(rows & np.isin(self.coded.codes, codes))}"

    def split_text(self, rows: Flags) -> tuple[Integers, Integers]:
        """The codes in use that are numbers, and those that are neither numbers nor missing."""
        used = self.coded.used(rows)
        text = self.coded.values[used].astype(str)
        is_number = np.asarray(text.str.fullmatch(PLAIN_NUMBER.pattern), dtype=bool)
        return used[is_number], used[~is_number & ~text.str.lower().isin(MISSING_NUMBERS)]

    def numbers(self, rows: Flags, fix: Part = "") -> Floats:
        """The values in `rows`, with NaN for missing."""
        if self.is_numeric:
            values = self.series.to_numpy(dtype=float, na_value=np.nan).compress(rows)
        else:
            values = self._parsed(rows, fix)[self.coded.codes[rows]]
        self._check_magnitude(values, rows)
        return values

    def _parsed(self, rows: Flags, fix: Part) -> Floats:
        """The number that each code stands for."""
        numeric, other = self.split_text(rows)
        lookup = np.full(len(self.coded.values) + 1, np.nan)
        lookup[numeric] = list(map(float, self.coded.values[numeric].tolist()))
        words = [text.lower() for text in self.coded.texts(other)]
        if words and (len(numeric) or not set(words) <= YES_NO.keys()):
            advice = "Correct those cells, or list them in {missing=} to leave those members out."
            raise DataError(
                f"The {self} must hold numbers, but has {self.holding(other, rows)}.",
                Phrase(advice) if len(numeric) else "Recode it as numbers, or as yes and no.",
                fix,
                code="not_a_number",
            )
        lookup[other] = [YES_NO[word] for word in words]
        return lookup

    def _check_magnitude(self, values: Floats, rows: Flags) -> None:
        largest = max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0))
        if np.isinf(largest):
            infinite = self.table.rows(np.flatnonzero(rows)[np.isinf(values)])
            raise DataError(
                f"The {self} is infinite in {infinite}. Correct those cells, or blank them to "
                "leave those members out.",
                code="infinite_value",
            )
        if largest and not _MAGNITUDES[0] <= largest <= _MAGNITUDES[1]:
            raise DataError(
                f"The {self} has values of size {largest:.3g}, too extreme to square.",
                Phrase("Rescale it, or list the value in {missing=} if it is a missing code."),
                code="extreme_value",
            )

    def equal_to(self, wanted: str) -> Integers:
        """The codes in use that stand for this value. A blank stands for missing cells, -1."""
        if not wanted.strip():
            return np.array([-1] if (self.coded.codes < 0).any() else [], int)
        truths = TRUTH if types.is_bool_dtype(self.series.dtype) else {}
        target = truths.get(match_key(wanted), match_key(wanted))
        return np.array([c for c, key in self.keys.items() if truths.get(key, key) == target], int)

    @cached_property
    def keys(self) -> dict[int, str]:
        used = self.coded.used()
        return dict(zip(used.tolist(), map(match_key, self.coded.texts(used)), strict=True))


class Cells:
    """A table's columns, each interpreted at most once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = {str(name): Column(table, str(name)) for name in table.frame.columns}

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def __contains__(self, name: str | None) -> bool:
        return name in self.columns
