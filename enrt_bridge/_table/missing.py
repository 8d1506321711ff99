"""Decide which marks mean that a value is missing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._messages import Argument, Note, Phrase
from .column import TextColumn
from .dtypes import recoded
from .meaning import (
    LEADING_ZERO,
    MISSING_NUMBERS,
    PLAIN_NUMBER,
    is_number,
    match_key,
    numeric_marks,
)
from .source import Source

NULL = "#NULL!"
_USUAL = ("NA", ".")  # as R and SAS write a missing value
SHEET_ERRORS = frozenset(
    {"#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!"}
)


def blank_text(column: TextColumn, marks: Sequence[str]) -> None:
    """Blank the marks that the user named. Except as an id, -99.0 is -99."""
    if not marks:
        return
    key = str if column.use == "id" else match_key
    keys, numbers = set(map(key, marks)), set(numeric_marks(marks))
    measured = column.use in ("number", "covariate")

    def is_mark(value: Any) -> bool:
        if type(value) is not str:
            return value in numbers
        if measured and numbers and PLAIN_NUMBER.fullmatch(value):
            return float(value) in numbers
        return key(value) in keys

    column.values = [None if is_mark(value) else value for value in column.values]


def blank_typed(cells: "pd.Series[Any]", marks: Sequence[str]) -> "pd.Series[Any]":
    """The same for a column of numbers or categories."""
    numbers = numeric_marks(marks)
    if marks and isinstance(cells.dtype, pd.CategoricalDtype):
        keys = set(map(match_key, marks))
        levels = [
            None
            if (level in numbers if is_number(level) else match_key(str(level)) in keys)
            else level
            for level in cells.cat.categories
        ]
        return recoded(cells, levels)
    if not numbers or cells.dtype.kind not in "iuf":
        return cells
    marked = np.zeros(len(cells), dtype=bool)
    with np.errstate(over="ignore"):
        for number in numbers:
            marked |= (cells == number).to_numpy(dtype=bool, na_value=False)
    if not marked.any():
        return cells
    # Nullable integers keep every digit of an id, as floats would not.
    return (cells.convert_dtypes() if cells.dtype.kind in "iu" else cells).mask(marked)


def blank_nulls(column: TextColumn, source: Source) -> None:
    """SPSS exports a missing number, and so a missing code or id, as the error #NULL!."""
    if NULL in column.values and NULL not in column.wanted:
        note = f"Column {column.title} has {column.cite(NULL)}, as SPSS writes a missing value."
        source.notes.append(Note(note, "It counts as missing.", code="error_cell_missing"))
        source.reading["missing_detected"] = [NULL]
        column.rewrite(lambda text: None if text == NULL else text)


def settle_marks(
    columns: Sequence[TextColumn], source: Source, stated: Sequence[str] | None
) -> None:
    """Decide what NA and . mean among the ids and labels of a text file or sheet."""
    as_number: dict[str, TextColumn] = {}
    as_label: list[tuple[TextColumn, str]] = []
    for column in columns:
        texts = column.texts
        marks = [t for t in texts if len(t) < 5 and t.lower() in MISSING_NUMBERS]
        marks = [mark for mark in marks if mark not in column.wanted]
        others = (text for text in texts if text not in marks)
        numeric = column.use in ("number", "flag") or (
            column.use == "covariate" and all(map(PLAIN_NUMBER.fullmatch, others))
        )
        if numeric:
            as_number = dict.fromkeys(marks, column) | as_number
            continue
        _refuse_sheet_errors(column, texts)
        if not marks or (column.use == "filter" and "" not in column.wanted):
            continue
        # Asking for blank cells asks for the missing ones, however the file writes them.
        counts = column.use == "filter" or all(
            PLAIN_NUMBER.fullmatch(text) and not LEADING_ZERO.match(text)
            for text in texts
            if text not in marks
        )
        for mark in marks:
            if mark in _USUAL and counts and (stated is None or stated):
                as_number.setdefault(mark, column)
                column.values = [None if value == mark else value for value in column.values]
            else:
                as_label.append((column, mark))

    for column, mark in as_label:
        if stated is None and mark in _USUAL and mark in as_number:
            raise DataError(
                f"Column {column.title} has {column.cite(mark)}, which is ambiguous: it could be "
                f"a label, but stands for a missing number in column {as_number[mark].title}.",
                "Pass",
                Argument("missing", [mark]),
                Phrase("if it is missing here too, or {missing=['']} if it is a label."),
                code="ambiguous_missing",
            )
        # A covariate that mixes numbers and text is refused by the trial stage.
        if stated is None or stated:
            source.notes.append(
                Note(
                    f"Column {column.title} has {column.cite(mark)}, which was kept as a label.",
                    Phrase("If it means missing, pass {it}.", it=Argument("missing", [mark])),
                    code="mark_kept_as_label",
                )
            )
    if as_number:
        source.reading["missing_detected"] = sorted(
            [*as_number, *source.reading.get("missing_detected", ())]
        )


def _refuse_sheet_errors(column: TextColumn, texts: Sequence[str]) -> None:
    for text in sorted(SHEET_ERRORS.intersection(texts).difference(column.wanted)):
        raise DataError(
            f"Column {column.title} has the spreadsheet error {column.cite(text)}.",
            "Correct the formula, or pass",
            Argument("missing", [text]),
            "to treat it as missing.",
            code="error_cell",
        )
