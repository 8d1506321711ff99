"""Spare a long column of text the work in Python, where its characters show that none is due."""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._arrays import Flags, Floats
from .column import Column, TextColumn
from .dtypes import to_text_column
from .ids import ROUNDED
from .meaning import MISSING_NUMBERS, PLAIN_NUMBER, match_key
from .missing import NULL, SHEET_ERRORS, blank_typed
from .numbering import factorized_text, numbered
from .spelling import TWO_WAYS
from .strings import (
    LONG,
    Arrow,
    all_tidy,
    among,
    as_arrow,
    as_series,
    ending_outside,
    holds,
    replaced,
)

_GAPS = {"", *MISSING_NUMBERS}
_DECIMAL = re.compile(r"-?[0-9]+[.,][0-9]+")


def plain_ids(
    cells: "pd.Series[Any]", column: Column, marks: Sequence[str]
) -> "pd.Series[Any] | None":
    """None unless the ids hold nothing to tidy, refuse or take for missing, but for blanks."""
    if len(cells) < LONG or column.use != "id" or (texts := as_arrow(cells)) is None:
        return None
    codes, texts = factorized_text(texts)
    words = {*_GAPS, *map(str.lower, (*marks, NULL, *SHEET_ERRORS))}
    odd = among(as_series(texts), words)
    if any(texts.filter(odd).to_pylist()) or not all_tidy(texts):
        return None
    if holds(texts, "+") and as_series(texts).str.fullmatch(ROUNDED.pattern).any():
        return None
    if odd.any():
        codes, texts = np.where(odd, -1, np.cumsum(~odd) - 1)[codes], texts.filter(~odd)
    return numbered(codes, texts)


@dataclass(frozen=True)
class Bulk:
    """A column's plain numbers, and its other cells, which are read in the usual way."""

    numbers: Floats
    is_rest: Flags
    rest: TextColumn

    def merged(self, marks: Sequence[str]) -> "pd.Series[float]":
        texts = self.rest.values
        read = [float(text) if text and PLAIN_NUMBER.fullmatch(text) else np.nan for text in texts]
        self.numbers[self.is_rest] = np.array(read)[self.rest.codes]
        return blank_typed(pd.Series(self.numbers, copy=False), marks)


def plain_numbers(cells: "pd.Series[Any]", column: Column, marks: Sequence[str]) -> Bulk | None:
    """None unless every cell is missing, or a number with one and the same decimal mark."""
    measured = all(request.use in ("number", "covariate") for request in column.requests)
    if len(cells) < LONG or not measured or (texts := as_arrow(cells)) is None:
        return None
    is_rest = ending_outside(texts, string.digits)
    if words := [mark for mark in marks if not PLAIN_NUMBER.fullmatch(mark)]:
        is_rest |= cells.isin(words).to_numpy()
    early = texts[:1000].to_pylist()
    proof = next((t for t in filter(_DECIMAL.fullmatch, early) if _proves_mark(t, marks)), "")
    if (numbers := _parsed(texts, is_rest, proof.strip("-" + string.digits))) is None:
        return None
    if proof:  # it joins the rest, to prove the decimal mark as the whole column would have
        is_rest[early.index(proof)] = True
    part = Column(column.requests, column.rows[is_rest])
    rest = to_text_column(as_series(texts.filter(is_rest)), part, literal=False)
    if any(text.lower() not in _GAPS for text in {*rest.texts} - {proof, NULL, *words}):
        return None
    return Bulk(numbers, is_rest, rest)


def _parsed(texts: Arrow, skipped: Flags, point: str) -> Floats | None:
    """Correctly rounded. Of what ends in a digit, Arrow accepts only plain numbers."""
    plain = texts.filter(~skipped) if skipped.any() else texts
    if not len(plain) or (point != "." and holds(plain, ".")):
        return None
    try:
        found = (replaced(plain, ",", ".") if point == "," else plain).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    numbers = np.empty(len(texts))
    numbers[~skipped] = found
    return numbers


def _proves_mark(text: str, marks: Sequence[str]) -> bool:
    key, *gone = (match_key(each.replace(",", ".")) for each in (text, *marks))
    return key not in gone and not TWO_WAYS.fullmatch(text)
