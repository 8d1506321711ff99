"""Turn the columns as stored into the columns that the trial stage expects."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from . import ids
from .bulk import Bulk, plain_ids, plain_numbers
from .column import Column, TextColumn
from .dtypes import is_text, recoded, simplified, timed, to_series, to_text_column
from .formats import SHEETS, Format
from .labels import apply_labels
from .meaning import tidy
from .missing import blank_nulls, blank_text, blank_typed, settle_marks
from .numbering import is_numbered
from .options import ReadOptions, Request
from .source import Source
from .spelling import rewrite_numbers
from .strings import LONG
from .threads import each


def clean(
    source: Source, requests: Sequence[Request], options: ReadOptions, kind: Format | None
) -> pd.DataFrame:
    """`kind` is None for a DataFrame. Adds to the source's `reading` and `notes`."""
    # Text files and sheets have no types, and so no agreed way to write a number or a gap.
    untyped = kind is not None and kind.name in ("csv", *SHEETS)
    respell = untyped or options.decimal is not None or options.thousands is not None
    marks = options.missing or ()

    def first_pass(column: Column) -> "tuple[pd.Series[Any] | Bulk | TextColumn, list[str]]":
        notes: list[str] = []
        cells = simplified(source.columns[column.name], column)
        cells = simplified(timed(cells, column, marks, notes), column)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            if respell and column.use == "number":
                cells = cells.astype(object)
            elif kind is not None and is_text(cells.cat.categories):
                cells = recoded(cells, [tidy(level) for level in cells.cat.categories])
        if cells.dtype.kind in "iufb" or isinstance(cells.dtype, pd.CategoricalDtype):
            cells = blank_typed(cells, marks)
            if column.use == "id":
                ids.check_float_ids(cells, column, source.exact_below.get(column.name))
            return cells, notes
        if kind is None and is_text(cells) and (column.use == "id" or not (marks or respell)):
            # A DataFrame's text needs no pass in Python, which would cost seconds for unique ids.
            return cells.mask(cells.str.strip().isin(marks)) if marks else cells, notes
        if kind is not None and (plain := plain_ids(cells, column, marks)) is not None:
            return plain, notes
        bulk = plain_numbers(cells, column, marks) if untyped else None
        return bulk or to_text_column(cells, column, literal=kind is None), notes

    columns = [
        Column([request for request in requests if request.name == name], source.rows)
        for name in source.columns
    ]
    done: dict[str, pd.Series[Any]] = {}
    texts, bulks = list[TextColumn](), list[Bulk]()
    passes = each(first_pass, columns, at_once=kind is not None and len(source.rows) >= LONG)
    for column, (found, notes) in zip(columns, passes, strict=True):
        source.notes += notes
        if isinstance(found, Bulk):
            bulks.append(found)
            texts.append(found.rest)
        elif isinstance(found, TextColumn):
            texts.append(found)
        else:
            done[column.name] = found

    for text in texts:
        blank_text(text, marks)
        if untyped:
            blank_nulls(text, source)
        if text.use == "id":
            ids.check_mixed_ids(text, source.exact_below.get(text.name))
            if kind is not None:
                ids.check_text_ids(text)
    if respell:
        rewrite_numbers(texts, source, options)
        for text in texts:
            blank_text(text, marks)  # -99,0 has only now become -99.0
    if untyped:
        settle_marks(texts, source, options.missing)
    if options.missing is not None:
        source.reading["missing"] = list(marks)
    done |= {bulk.rest.name: bulk.merged(marks) for bulk in bulks}
    done |= {text.name: to_series(text) for text in texts if text.name not in done}
    for column in columns:
        if labels := source.labels.get(column.name):
            cells = done[column.name]
            cells = cells.astype(object) if is_numbered(cells) else cells
            done[column.name] = apply_labels(cells, labels, column, marks, source.notes)

    frame = pd.DataFrame(
        {column.name: done[column.name] for column in columns},
        index=pd.RangeIndex(len(source.rows)),
        copy=False,
    )
    frame.index = source.rows
    return frame
