"""Have R read a trial's files too, and compare the cells of the columns that were used."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import SYSTEM_FAILURE, EnrtError
from .._r.session import call_r
from .._storage.files import as_path
from .._storage.manifest import digest
from .._table.coded import Column
from .._table.meaning import MISSING_NUMBERS, PLAIN_NUMBER, TRUTH, match_key, numeric_marks, tidy
from .._table.model import Table
from .._trial.model import Source
from .._wording import first_few, quoted
from .result import Row, judged

_FOR_R = ("format", "encoding", "delimiter", "decimal", "sheet")
_TIME = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+)?|-?\d+:\d\d:[\d.]+")
_EPOCHS = ("1582-10-14", "1899-12-30", "1899-12-31", "1904-01-01", "1960-01-01")
# What Python did to find the table, and R's reader does not.
_BEYOND_R = {
    "last_row": "leave out rows below the table",
    "repeated_header_rows": "skip a repeated header",
    "label_rows": "skip rows of labels",
    "row_names": "read a column of row names",
    "thousands": "read thousands marks",
}


def check_reading(source: Source) -> tuple[list[Row], list[str]]:
    """A row for each column, and a sentence for each table on whether it was checked."""
    rows, statements = list[Row](), []
    for table in source.tables:
        name = "The table" if table.name is None else quoted(table.name)
        found = _read_in_r(table)
        if isinstance(found, str):
            statements.append(f"Reading was not checked: {name} {found}.")
            continue
        rows.append(judged("reading.rows", str(table.name), len(table.frame), found["rows"], 0))
        statements.append(
            f"Reading was checked: R read {name} itself, and the cells used were compared."
        )
        if len(table.frame) == found["rows"]:
            for column, in_r in zip(table.frame, found["columns"], strict=True):
                unlike = np.flatnonzero(_unlike(Column(table, str(column)), in_r))
                rows.append(judged("reading.cells_unlike", str(column), 0, len(unlike), 0))
                if len(unlike):
                    statements.append(
                        f"R reads column {quoted(column)} differently in {table.rows(unlike)}."
                    )
    return rows, statements


def _read_in_r(table: Table) -> Any:
    """What R read, or why it did not."""
    if table.name is None or table.path is None:
        return "came as a DataFrame, so R was given it as it was"
    reading = table.reading
    beyond = [what for key, what in _BEYOND_R.items() if reading.get(key)]
    beyond += ["skip titles above the header"] * any(
        getattr(note, "code", None) == "titles_skipped" for note in table.notes
    )
    beyond += ["take a header from further down"] * (
        table.origin.get("options", {}).get("header_row", 1) > 1
    )
    if beyond:
        return f"needs a reader that can {first_few(beyond, quote=False)}, which R's cannot"
    if digest(Path(table.path)) != table.sha256:
        return "has changed or gone since Python read it"
    catalog = reading.get("catalog")
    settings = {key: reading.get(key) for key in _FOR_R} | {
        "path": table.path,
        "columns": [reading.get("matched_columns", {}).get(name, name) for name in table.frame],
        "catalog": catalog and str(as_path(catalog).absolute()),
    }
    try:
        return call_r("read", settings).value
    except EnrtError as error:
        if error.code == SYSTEM_FAILURE:
            raise
        return f"could not be read by R ({' '.join(str(error).split()).rstrip('.')})"


def _unlike(column: Column, in_r: Mapping[str, Any]) -> Any:
    """By row. The work is for each distinct pair of readings."""
    ours, theirs = column.coded.codes.astype(np.int64), np.array(in_r["codes"], dtype=np.int64)
    by_row, pairs = pd.factorize((ours + 1) * (len(in_r["texts"]) + 1) + theirs + 1)
    ours, theirs = (part - 1 for part in np.divmod(pairs, len(in_r["texts"]) + 1))
    reading, values = column.table.reading, [*column.coded.values.tolist(), None]
    marks = {
        match_key(mark) for key in ("missing", "missing_detected") for mark in reading.get(key, ())
    }
    texts, stored, numbers = ([*in_r[part], None] for part in ("texts", "stored", "numbers"))
    gaps = _marks_as_numbers(marks, in_r["kind"] == "time")
    timed = (ours >= 0) & (theirs >= 0) & (in_r["kind"] == "time" or _is_time_by_format(column))
    same = np.empty(len(pairs), dtype=bool)
    same[~timed] = [
        any(_agree(values[h], text, numbers[j], marks) for text in {texts[j], stored[j]})
        or (h < 0 and numbers[j] in gaps)
        for h, j in zip(ours[~timed], theirs[~timed], strict=True)
    ]
    # Each language spells a time its own way, but both must tell the same times apart.
    # Where haven does not know a format, such as DTDATE, R has a day's seconds to tell too.
    both = pd.DataFrame({"ours": ours[timed], "theirs": theirs[timed]})
    merged = both.duplicated("ours", keep=False) & (in_r["kind"] == "time")
    same[timed] = ~(merged | both.duplicated("theirs", keep=False))
    return ~same[by_row]


def _marks_as_numbers(marks: set[str], is_time: bool) -> set[float]:
    """What R may read where a file stores a mark: in single precision, or as a count of time."""
    codes = np.array([code for code in numeric_marks(marks) if abs(code) < 1e15], dtype=float)
    found = [codes.astype(np.float32).astype(float)]
    for epoch, unit in product(_EPOCHS, (86400, 1, 1e-3)) if is_time else ():
        seconds = codes * unit + np.datetime64(epoch, "s").astype(float)
        found += [seconds, seconds // 86400 * 86400]
    return set(np.concatenate(found).tolist())


def _is_time_by_format(column: Column) -> bool:
    return column.table.reading.get("format") in ("sas7bdat", "xpt", "dta", "sav", "por") and all(
        _TIME.fullmatch(str(value)) for value in column.coded.values
    )


def _agree(ours: Any, text: str | None, number: float | None, marks: set[str]) -> bool:
    """`text` and `number` are R's, where a labelled value has its label and its code."""
    keys = set(_keys(text, number))
    if ours is None:
        return not keys or bool(keys & marks) or tidy(str(text)).lower() in MISSING_NUMBERS
    if not isinstance(ours, str):
        # Single precision is allowed for where Python takes a float for a label.
        return number is not None and (
            float(ours) == number
            or bool(np.isclose(float(ours), number, 1e-14, 0))
            or float(np.float32(ours)) == number
        )
    if not keys:
        return ours.lower() in MISSING_NUMBERS
    if PLAIN_NUMBER.fullmatch(ours) and number is not None and not _is_whole(ours):
        return _agree(float(ours), text, number, marks)
    key = match_key(tidy(ours))
    shared_label = (
        text is not None and number is not None and ours == f"{tidy(text)} ({number:.15g})"
    )
    return key in keys or str(TRUTH.get(key)) in keys or shared_label


def _is_whole(text: str) -> bool:
    return text.lstrip("+-").isdecimal()


def _keys(text: str | None, number: float | None) -> Iterator[str]:
    if text is not None and tidy(text):
        yield match_key(tidy(text))
    # A long id's digits are in its text, and a code such as 01 is not the number 1.
    if number is not None and not _is_whole(text or ""):
        yield match_key(repr(number))
