"""Read one sheet of an Excel or OpenDocument workbook."""

import datetime as dt
import io
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import pandas as pd

from .._errors import DataError
from .._messages import Argument, Note, Phrase
from .._wording import first_few, quoted, suggestion
from .grid import SEARCHED, Columns, Row, Widths, filled, find_header, gather, header_score
from .header import folded
from .missing import NULL
from .options import ReadOptions, Request
from .sheet_times import with_times
from .source import Source, failures_of, library
from .survey import UNCALCULATED, Place, Survey, cell_name, survey_all, survey_one

_EXACT_BELOW = 1e15  # spreadsheets keep 15 digits
_OTHER_SHEET = Phrase("If the table is in another sheet, name that with {sheet=}.")


def read_sheet(data: bytes, requests: Sequence[Request], options: ReadOptions) -> Source:
    calamine = library("python_calamine", "python-calamine", "excel", "Excel and OpenDocument")
    kind = str(options.format)

    @cache
    def load(name: str) -> tuple[Any, Survey]:
        advice = _OTHER_SHEET if options.sheet is None and len(names) > 1 else ""
        survey = surveys.get(name) or survey_one(data, kind, name, advice)
        return book.get_sheet_by_name(name), survey

    def top_of(name: str) -> list[Row]:
        sheet, reach = load(name)[0], options.header_row or SEARCHED
        return list(enumerate(sheet.to_python(False, reach), 1)) if sheet.height else []

    with failures_of("a workbook", "Copy it again, or open it and save it as .xlsx."):
        surveys = survey_all(data, kind) if kind in ("xls", "ods") else {}
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = book.sheets_metadata
        names = [sheet.name for sheet in sheets if sheet.typ != calamine.SheetTypeEnum.ChartSheet]
        if options.sheet is None:
            name, notes = _only_sheet(names, top_of, requests)
        else:
            name, notes = _chosen(names, options.sheet), []
        sheet, survey = load(name)
        cells = sheet.to_python(skip_empty_area=False) if sheet.height else []
    _restore(cells, survey.cells)
    if not cells:
        advice = Phrase("Choose another with {sheet=}.")
        raise DataError(f"Sheet {quoted(name)} is empty.", advice, code="empty_file")

    top: list[Row] = list(enumerate(cells[: options.header_row or SEARCHED], 1))
    header = find_header(top, requests, options.header_row)
    hint = Phrase("That is in sheet {name}: try {sheet=} or {header_row=}.", name=quoted(name))
    hints = [hint] if notes or not header_score(header[1], requests)[0] else []
    grid = _Rows([header[1], *cells[header[0] : options.last_row]], header[0])
    source, positions = gather(top, header, grid, requests, options, hints)
    source.reading = {"sheet": name, **source.reading}
    source.notes[:0] = notes
    source.exact_below = dict.fromkeys(positions, _EXACT_BELOW)

    columns = {position: name for name, position in positions.items()}
    _check_errors(survey.cells, columns, source, [NULL, *(options.missing or ())])
    _refuse_merged(sheet.merged_cell_ranges or survey.merged, cells, columns, source)

    @cache
    def odd_times() -> dict[Place, float]:
        with failures_of("a workbook"):
            whole = survey_one(data, kind, name, odd_times=True) if kind == "xlsx" else survey
        return whole.odd_times

    def stored(place: int) -> list[float | None]:
        return [odd_times().get((row - 1, place)) for row in source.rows]

    for title, place in positions.items():
        column = source.columns[title]
        kinds = set(map(type, column.to_numpy()))
        if kinds & {dt.time, dt.timedelta, dt.date, dt.datetime} and kind != "ods":
            column = with_times(column, partial(stored, place), options.missing or ())
        source.columns[title] = _with_booleans(column) if bool in kinds else column
    return source


class _Rows:
    """A grid of equally long rows, the first of which is row number `first`."""

    def __init__(self, rows: list[Sequence[Any]], first: int) -> None:
        self.rows = rows
        self.numbers: pd.Index[int] = pd.RangeIndex(first, first + len(rows))

    def row(self, row: int) -> Sequence[Any]:
        return self.rows[row]

    def columns(self, places: list[int], rows: range, width: int) -> tuple[Columns, Widths]:
        chosen = self.rows[rows.start : rows.stop]
        return {at: pd.Series([row[at] for row in chosen], dtype=object) for at in places}, {}


def _only_sheet(
    names: list[str], top_of: Callable[[str], list[Row]], requests: Sequence[Request]
) -> tuple[str, list[str]]:
    """The one sheet with data, or the one that has more of the columns than any other."""
    tops = {name: top for name in names if (top := top_of(name))} if len(names) > 1 else {}
    if len(tops) < 2:
        return next(iter(tops or names)), []
    needed = [request for request in requests if not request.optional]
    found = {name: max(header_score(row, needed)[0] for _, row in tops[name]) for name in tops}
    best, *others = sorted(tops, key=lambda name: (-found[name], -len(tops[name])))
    if found[best] == found[others[0]]:
        raise DataError(
            f"The workbook has {len(tops)} sheets with data: {first_few(list(tops))}.",
            Phrase("Choose one, as in {it}.", it=Argument("sheet", best)),
            code="several_sheets",
        )
    note = f"Sheet {quoted(best)} was read, as the only one with the columns named"
    return best, [Note(note, f"(not {first_few(others)}).", code="sheet_chosen")]


def _chosen(names: list[str], sheet: str | int) -> str:
    # A command line gives a number as text, and a sheet may be called "2024": names come first.
    if isinstance(sheet, str):
        if sheet in names:
            return sheet
        if len(near := [name for name in names if folded(name) == folded(sheet)]) == 1:
            return near[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    if str(sheet) in names:
        return str(sheet)
    raise DataError(
        f"There is no sheet {quoted(sheet)}.{suggestion(str(sheet), names)}",
        Phrase("Give {sheet=} a number"),
        f"from 1 to {len(names)}, or one of the names: {first_few(names)}.",
        code="no_such_sheet",
    )


def _restore(cells: list[list[Any]], errors: dict[Place, Any]) -> None:
    """Put back what calamine lost, keeping the rows equally long."""
    if not errors:
        return
    width = max(max(column for _, column in errors) + 1, len(cells[0]) if cells else 0)
    cells.extend([] for _ in range(max(row for row, _ in errors) + 1 - len(cells)))
    for line in cells:
        line.extend([""] * (width - len(line)))
    for (row, column), text in errors.items():
        cells[row][column] = text


def _check_errors(
    errors: dict[Place, Any],
    columns: dict[int, str],
    source: Source,
    marks: Sequence[str],
) -> None:
    found: dict[tuple[int, str], list[str]] = {}
    for (row, column), text in errors.items():
        is_error = isinstance(text, str) and text not in marks
        if is_error and column in columns and row + 1 in source.rows:
            found.setdefault((column, text), []).append(cell_name(row, column))
    for (column, text), places in found.items():
        name = quoted(columns[column])
        where = f"cell{'s' * (len(places) > 1)} {first_few(places, quote=False)}"
        if text == UNCALCULATED:
            raise DataError(
                f"Column {name} has formulas that were never calculated, in {where}. Open the "
                "workbook in a spreadsheet program and save it again.",
                code="uncalculated_formula",
            )
        if text != "#N/A":
            raise DataError(
                f"Column {name} has the error {quoted(text)} in {where}.",
                "Correct the formula, or pass",
                Argument("missing", [text]),
                "to treat it as missing.",
                code="error_cell",
            )
        # A spreadsheet's own word for missing. Among labels and ids it is refused later.
        source.notes.append(
            Note(
                f"Column {name} has #N/A in {where}, which counts as missing.",
                code="error_cell_missing",
            )
        )


def _refuse_merged(
    ranges: Sequence[Any], cells: list[list[Any]], columns: dict[int, str], source: Source
) -> None:
    """A merged value shows in every cell of its range, but would be read in the first alone."""
    for (top, left), (bottom, right) in ranges:
        if not any(filled(row[left : left + 1]) for row in cells[top : top + 1]):
            continue
        hidden = [c for c in columns if left <= c <= right and (c > left or bottom > top)]
        if hidden and any(row + 1 in source.rows for row in range(top, bottom + 1)):
            raise DataError(
                f"Column {quoted(columns[hidden[0]])} has merged cells, "
                f"{cell_name(top, left)}:{cell_name(bottom, right)}. Unmerge them, and fill in "
                "the value of every row.",
                code="merged_cells",
            )


def _with_booleans(column: Any) -> Any:
    if all(type(cell) is bool or not str(cell).strip() for cell in column):
        return column.map(lambda cell: cell if type(cell) is bool else None).astype("boolean")
    # As Python objects True and 1 are equal, and would become one label.
    return column.map(lambda cell: str(cell) if type(cell) is bool else cell)
