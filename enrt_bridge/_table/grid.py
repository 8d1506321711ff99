"""Find the table among the rows of a text file or sheet: titles above it, notes below."""

import re
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._errors import DataError
from .._messages import Argument, Note, Part, Phrase
from .._wording import counted, quoted, rows_named
from .header import folded, match_columns
from .options import ReadOptions, Request
from .source import Source
from .strings import among

Row = tuple[int, Sequence[Any]]  # the number that a person sees, and the cells
Columns = dict[int, "pd.Series[Any]"]  # by place
Widths = dict[int, int]  # by row, its number of cells

SEARCHED = 200  # rows in which a header is looked for
_SAMPLED = 1000
_FEW_BLANKS = 1000  # rows, which are quicker to look at alone than another column
_TOTALS = frozenset(
    {"total", "totals", "total:", "grand total", "subtotal", "sum", "mean", "average"}
    | {"summe", "gesamt", "totaal", "totale", "итого", "合计", "合計"}
)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
# Qualtrics puts each question's text below its name and, in text files, an ImportId below that.
_QUESTIONS = {("startdate", "start date"), ("enddate", "end date"), ("responseid", "response id")}


class Grid(Protocol):
    """The header, at position 0, and the rows below it."""

    numbers: "pd.Index[int]"

    def row(self, row: int) -> Sequence[Any]: ...

    def columns(self, places: list[int], rows: range, width: int) -> tuple[Columns, Widths]:
        """The cells of those rows that are so wide, or empty; and the rows left out."""


def _shown(cell: object) -> str:
    """A sheet stores the heading 2024 as 2024.0."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def filled(cells: Sequence[Any]) -> list[str]:
    return [text for cell in cells if (text := _shown(cell).strip())]


def header_score(cells: Sequence[Any], requests: Sequence[Request]) -> tuple[int, int]:
    """The header is the first row with the most requested names; with none, the fullest row."""
    names = {folded(cell) for cell in filled(cells)}
    found = len(names & {folded(request.name) for request in requests})
    return found, 0 if found else len(filled(cells))


def find_header(top: Sequence[Row], requests: Sequence[Request], header_row: int | None) -> Row:
    if header_row is not None:
        for number, cells in top:
            if number == header_row and filled(cells):
                return number, cells
        raise DataError(
            Argument("header_row", header_row),
            "is empty or past the end. Give the number of the row that holds the column names, "
            "counting from 1.",
            code="no_header",
        )
    if not any(filled(cells) for _, cells in top):
        raise DataError(
            f"The file is empty, or at least its first {SEARCHED} rows are.",
            Phrase("Export it again, or pass {header_row=} if the table starts further down."),
            code="empty_file",
        )
    everything = len({folded(request.name) for request in requests})
    complete = (row for row in top if header_score(row[1], requests)[0] == everything)
    return next(complete, None) or max(top, key=lambda row: header_score(row[1], requests))


def gather(
    top: Sequence[Row],
    header: Row,
    grid: Grid,
    requests: Sequence[Request],
    options: ReadOptions,
    hints: Sequence[Part],
) -> tuple[Source, dict[str, int]]:
    """The requested columns of the rows below the header, and their positions."""
    header_row, names = header[0], [_shown(cell) for cell in header[1]]
    source = Source({}, pd.Index([]), {"header_row": header_row})
    positions = match_columns(names, requests, source.reading, *hints, row=header_row)
    if options.header_row is None:
        _check_titles(top, header, source)

    body = _Body(grid, names, source)
    body.skip_questions()
    if options.last_row is None:
        body.skip_footer()
    else:
        source.reading["last_row"] = options.last_row
    columns, source.rows = body.read(list(positions.values()))
    body.refuse_ragged(source.rows)
    if not len(source.rows):
        raise DataError(
            f"There are no rows of data below the header (row {header_row}).",
            Phrase("Export the file again, or check {header_row=} and {last_row=}."),
            code="no_rows",
        )
    if options.last_row is None:
        body.refuse_totals(source.rows)
    if body.repeats:
        source.reading["repeated_header_rows"] = body.repeats
        note = f"Skipped {rows_named(body.repeats)}, where the header is repeated."
        source.notes.append(Note(note, code="repeated_header"))

    source.columns = {name: columns[place] for name, place in positions.items()}

    def others() -> dict[str, list[str]]:
        early = map(grid.row, grid.numbers.get_indexer(source.rows[:_SAMPLED]).tolist())
        return {
            names[place]: filled([cell for cell in cells if isinstance(cell, str)])
            for place, cells in enumerate(zip(*early, strict=False))
            if place < len(names) and place not in positions.values()
        }

    source.others = others
    return source, positions


def _check_titles(top: Sequence[Row], header: Row, source: Source) -> None:
    above = [(number, filled(cells)) for number, cells in top if number < header[0]]
    above = [(number, cells) for number, cells in above if cells]
    width = len(filled(header[1]))
    for number, cells in above:
        # A header that was sorted along with its data must not cost the rows above it.
        if len(cells) > max(2, width / 2) and any(map(_NUMBER.fullmatch, cells)):
            raise DataError(
                f"Row {number} looks like data, but lies above the header (row {header[0]}).",
                "Move the header to the top, or pass",
                Argument("header_row", header[0]),
                "to skip all above it.",
                code="data_above_header",
            )
    titles = [number for number, cells in above if not cells[0].lower().startswith("sep=")]
    if titles:
        source.notes.append(
            Note(
                f"Row {header[0]} was taken as the header,",
                f"and {rows_named(titles)} above it skipped.",
                Phrase("Use {header_row=} to choose another."),
                code="titles_skipped",
            )
        )


class _Body:
    """The rows below a header, sorted into data and everything else."""

    def __init__(self, grid: Grid, names: list[str], source: Source) -> None:
        self.grid, self.names, self.source = grid, names, source
        self.keys = _without_blank_end([folded(name) for name in names])
        self.start, self.stop = 1, len(grid.numbers)
        self.width = -1  # the first row of data sets it, since it may end in a separator
        self.repeats: list[int] = []
        self.ragged: dict[int, int] = {}  # by row number, its fields
        self.totals: dict[int, str] = {}

    def skip_questions(self) -> None:
        for row in range(1, min(3, self.stop)):
            cells = [folded(cell) for cell in self.grid.row(row)]
            is_import = any(cell.startswith(('{"importid":', "{'importid':")) for cell in cells)
            if is_import or (row == 1 and _QUESTIONS & set(zip(self.keys, cells, strict=False))):
                self.start = row + 1
        if skipped := self.grid.numbers[1 : self.start].tolist():
            self.source.reading["label_rows"] = skipped
            note = f"Skipped {rows_named(skipped)}, where Qualtrics describes the columns."
            self.source.notes.append(Note(note, code="label_rows_skipped"))

    def skip_footer(self) -> None:
        """Notes at the end are rows of one value each, set off by an empty row."""
        singles = []
        for row in range(self.stop - 1, self.start - 1, -1):
            if not (values := filled(self.grid.row(row))):
                self.stop = row
            elif len(values) > 1 or len(self.keys) == 1:
                break
            else:
                singles.append(row)
        if footer := self.grid.numbers[sorted(r for r in singles if r > self.stop)].tolist():
            self.source.reading["last_row"] = int(self.grid.numbers[self.stop]) - 1
            note = f"Skipped {rows_named(footer)} as notes below the table."
            advice = Phrase("Use {last_row=} to say where the data end.")
            self.source.notes.append(Note(note, advice, code="footer_skipped"))

    def read(self, places: list[int]) -> "tuple[Columns, pd.Index[int]]":
        """Those columns, and their rows' numbers. Only a row that stands out is looked at alone."""
        first = next(filter(self._is_data, range(self.start, self.stop)), None)
        if first is None:
            return {}, pd.RangeIndex(0)
        rows, margin = range(first, self.stop), range(len(self.names), self.width)
        columns, unfit = self.grid.columns(sorted({0, *places, *margin}), rows, self.width)
        odd = self._leading_words(columns, rows)
        for place in margin:
            odd |= (columns[place] != "").to_numpy(dtype=bool)
        fit = pd.RangeIndex(first, self.stop).difference(list(unfit))
        widths = sorted((unfit | dict.fromkeys(fit[odd].tolist(), self.width)).items())
        others = [row for row, width in widths if not self._is_data(row, width)]
        if not others:
            return columns, self.grid.numbers[first : self.stop]
        kept = ~fit.isin(others)
        columns = {at: cells[kept].reset_index(drop=True) for at, cells in columns.items()}
        return columns, self.grid.numbers[fit[kept]]

    def _leading_words(self, columns: Columns, rows: range) -> Flags:
        """Which rows may be empty, or start as a header or a row of totals does."""
        words = {"", *_TOTALS, *self.keys, *(name.strip().lower() for name in self.names)}
        words |= {f"{word}.0" for word in words if word.isdecimal()}
        words |= {f"\ufeff{word}" for word in words}
        cells = columns[0]
        odd = blank = among(cells, words)
        for place in range(1, len(self.keys)):
            if np.count_nonzero(blank) < _FEW_BLANKS:
                break
            blank = blank & among(cells, {""})  # these rows' first value lies further right
            read = columns if place in columns else self.grid.columns([place], rows, self.width)[0]
            cells = read[place]
            found = blank & among(cells, words)
            odd, blank = (odd & ~blank) | found, found
        return odd

    def _is_data(self, row: int, width: int | None = None) -> bool:
        cells = self.grid.row(row)
        if not (values := filled(cells)):
            return False
        number, width = int(self.grid.numbers[row]), width or len(cells)
        if folded(values[0]) in self.keys and self._is_header(number, cells):
            self.repeats.append(number)
            return False
        if values[0].casefold() in _TOTALS:
            self.totals[number] = values[0]
        fits = width >= len(self.keys) and not filled(cells[len(self.names) :])
        if fits and self.width < 0:
            self.width = width
        if not fits or width != self.width:
            self.ragged[number] = width
        return number not in self.ragged

    def _is_header(self, number: int, row: Sequence[Any]) -> bool:
        keys = _without_blank_end([folded(_shown(cell)) for cell in row])
        if keys in (self.keys, self.keys[not self.keys[0] :]):  # R's omits the row names
            return True
        if len((set(keys) & set(self.keys)) - {""}) > max(1, len(self.keys) / 2):
            raise DataError(
                f"Row {number} is a second header, and differs from the first (row "
                f"{self.grid.numbers[0]}). Give both parts the same columns in the same order,",
                Phrase("or choose one part with {header_row=} and {last_row=}."),
                code="second_header",
            )
        return False

    def refuse_ragged(self, numbers: "pd.Index[int]") -> None:
        ragged, expected = self.ragged, len(self.names)
        if not ragged:
            return
        if expected in ragged.values() and self.width not in (-1, expected):
            # The first row of data, which set the width, was itself the odd one.
            ragged = {number: count for number, count in ragged.items() if count != expected}
            ragged, numbers = ragged | dict.fromkeys(numbers, self.width), numbers[:0]
        number, *others = sorted(ragged)
        count, reference = ragged[number], f"the header (row {self.grid.numbers[0]})"
        if len(numbers) and self.width != expected:
            expected, reference = self.width, f"row {numbers[0]}"
        fix: Part = "Put quotes around any value that holds the separator, such as a decimal comma."
        if len(numbers) and number > numbers[-1] and count < expected:
            fix = Phrase(
                "If the file was cut short, copy it again; if this is a footer, delete it or pass "
                "{end}.",
                end=Argument("last_row", int(numbers[-1])),
            )
        elif count < expected:
            fix = "Add the missing separators, or join a row that was broken across lines."
        elif not len(numbers) and others and count == expected + 1:
            fix = "Name every column, row names too, and quote values that hold the separator."
        also = f" Also ragged: {rows_named(others)}." if others else ""
        cause = f"Row {number} is ragged: it has {counted(count, 'field')}, but {reference} has"
        raise DataError(cause, f"{expected}.{also}", fix, code="ragged_row")

    def refuse_totals(self, numbers: "pd.Index[int]") -> None:
        # "Average" may be an honest label; then it also occurs above the last few rows.
        honest = {word for number, word in self.totals.items() if number < numbers[-3:][0]}
        for number, word in self.totals.items():
            if word not in honest:
                above, end = (Argument("last_row", int(row)) for row in (number - 1, numbers[-1]))
                raise DataError(
                    f"Row {number} starts with {quoted(word)}, so it looks like a row of totals.",
                    Phrase("Delete it or pass {a}; if it is data, pass {b}.", a=above, b=end),
                    code="totals_row",
                )


def _without_blank_end(keys: list[str]) -> list[str]:
    while keys and not keys[-1]:
        keys.pop()
    return keys
