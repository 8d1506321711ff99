"""The records of delimited text. Arrow parses them; this keeps each one's line number."""

import csv
import io
import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .._arrays import Integers
from .._errors import DataError
from .grid import Columns, Widths
from .scan import count_pairs, line_starts, occurring
from .strings import Arrow, as_series, holds
from .threads import each

_QUOTED = rb'"[^"]*+(?:""[^"]*+)*+(?:"|\Z)'
_CHUNK = 1 << 22  # bytes that one thread handles at a time


def first_record(text: str, delimiter: str) -> list[str]:
    def parsed(text: str) -> list[str]:
        return next(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), [])

    try:
        return parsed(text)
    except csv.Error:  # a cell outgrew the module's limit; only Arrow needs its text
        cell = f" *(?:{_QUOTED.decode()})?[^{re.escape(delimiter)}\n]*"
        most = csv.field_size_limit()
        return parsed(re.sub(cell, lambda found: found[0] if len(found[0]) < most else "…", text))


class Records:
    """A grid of the records from the header, on line `first`, onwards."""

    def __init__(self, data: memoryview, delimiter: str, first: int, named: int) -> None:
        found = occurring(data, b'" \t\xa0\\')
        if b"\\" in found and count_pairs(data, *b'\\"')[1]:
            data = _with_doubled_quotes(data, delimiter)
        self.data, self.delimiter = _regular(data, delimiter, found)
        self.starts = line_starts(self.data)
        self.numbers: pd.Index[int] = pd.RangeIndex(first, first + len(self.starts) - 1)
        self._has_spaces, self._has_quotes, self._has_breaks = b" " in found, b'"' in found, False
        if self._has_quotes:
            self._join_lines(named)

    def _chunks(self, start: int, stop: int) -> list[range]:
        """Those rows, in runs of about `_CHUNK` bytes."""
        places = np.arange(self.starts[start], self.starts[stop], _CHUNK)
        cuts = sorted({*np.searchsorted(self.starts, places).tolist(), stop})
        return [range(*pair) for pair in pairwise(cuts)]

    def _left_open(self, rows: range) -> Integers:
        """Which lines, each taken alone, may end inside a quoted cell."""
        starts = self.starts[rows.start : rows.stop + 1]
        codes = np.frombuffer(self.data, np.uint8)
        quotes = np.append(0, starts[0] + np.flatnonzero(codes[starts[0] : starts[-1]] == ord('"')))
        last = quotes[np.searchsorted(quotes, starts[1:]) - 1]
        # A last quote that follows a cell's text closes the cell, or is only a character.
        bare = np.isin(codes[last - 1], list(f'{self.delimiter}\n"'.encode()), kind="sort")
        doubtful = np.flatnonzero(bare & (last >= starts[:-1]))
        buffers = [None, pa.py_buffer(starts), pa.py_buffer(self.data)]
        lines = pa.Array.from_buffers(pa.large_binary(), len(rows), buffers).take(doubtful)
        opened = f'(?:^|\\x{ord(self.delimiter):02x})"(?:[^"]|"")*$'
        found: Integers = doubtful[np.asarray(pc.match_substring_regex(lines, opened))]
        return rows.start + found

    def _join_lines(self, named: int) -> None:
        """Make one record of the lines that a quoted cell spans."""
        mark = re.escape(self.delimiter.encode())
        found = each(self._left_open, self._chunks(0, len(self.numbers)))
        cell = b"(?:%b)?+[^%b\n]*+" % (_QUOTED, mark)
        record = re.compile(b"%b(?:%b%b)*+" % (cell, mark, cell))
        leads = np.ones(len(self.starts), dtype=bool)
        for row in np.concatenate(found).tolist():
            if not leads[row] or not (match := record.match(self.data, self.starts[row])):
                continue
            if match.end() == len(self.data):
                *_, opened = re.finditer(_QUOTED, match[0])
                number = self.numbers[row] + match[0].count(b"\n", 0, opened.start())
                raise DataError(
                    f"A quote opened in row {number} is never closed. Close or remove it; a quote "
                    'inside a quoted value is written twice, as in "5"" nail".',
                    code="unclosed_quote",
                )
            if breaks := match[0].count(b"\n"):
                text = match[0].decode().replace("\r", "")
                _check_line_breaks(text, self.numbers[row], self.delimiter, named)
                leads[row + 1 : row + 1 + breaks], self._has_breaks = False, True
        if self._has_breaks:
            self.starts, self.numbers = self.starts[leads], self.numbers[leads[:-1]]

    def text(self, row: int) -> str:
        return str(self.data[self.starts[row] : self.starts[row + 1]], "utf-8").replace("\r", "")

    def row(self, row: int) -> list[str]:
        return first_record(self.text(row), self.delimiter)

    def columns(self, places: list[int], rows: range, width: int) -> tuple[Columns, Widths]:
        names, unfit = [str(place) for place in range(width)], dict[int, int]()
        wanted = [names[place] for place in places]
        as_text = pyarrow.csv.ConvertOptions(
            include_columns=wanted,
            column_types=dict.fromkeys(wanted, pa.large_string()),
            check_utf8=False,
        )

        def parse(rows: range) -> pa.Table:
            def skip(row: Any) -> str:
                unfit[rows.start + row.number - 2] = row.actual_columns
                return "skip"

            # It starts at the line end before, or Arrow would take a byte-order mark off a cell.
            text = pa.py_buffer(self.data[self.starts[rows.start] - 1 : self.starts[rows.stop]])
            table = pyarrow.csv.read_csv(
                text,
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=text.size + 1, skip_rows=1, column_names=names
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter,
                    quote_char=self._has_quotes and '"',
                    newlines_in_values=self._has_breaks,
                    ignore_empty_lines=False,
                    invalid_row_handler=skip,
                ),
                as_text,
            )
            return pa.table(list(map(self._trimmed, table.columns)), wanted)

        table = pa.concat_tables(each(parse, self._chunks(rows.start, rows.stop)))
        return dict(zip(places, map(as_series, table.columns), strict=True)), unfit

    def _trimmed(self, cells: Arrow) -> Arrow:
        if self._has_breaks and holds(cells, "\r"):
            cells = pc.replace_substring(cells, "\r", "")
        return pc.ascii_trim(cells, " ") if self._has_spaces and holds(cells, " ") else cells


def _with_doubled_quotes(data: memoryview, delimiter: str) -> memoryview:
    """R's write.table puts a backslash before a quote, but a path may end in one too."""
    mark, text = re.escape(delimiter), str(data, "utf-8")

    def cells(inside: str) -> re.Pattern[str]:
        cell = f'(?:"(?:{inside})*+"|[^"{mark}\r\n]*+)'
        return re.compile(f"{cell}(?:{mark}{cell})*+\r?")

    usual, escaped = cells('[^"]|""'), cells(r'\\"|[^"]')
    lines = [line for line in text.split("\n") if '\\"' in line]
    if all(map(usual.fullmatch, lines)) or not all(map(escaped.fullmatch, lines)):
        return data
    return memoryview(text.replace('\\"', '""').encode())


def _regular(data: memoryview, delimiter: str, found: bytes) -> tuple[memoryview, str]:
    """The same cells with a one-byte separator, and with no padding before an opening quote."""
    mark = re.escape(delimiter.encode())
    if delimiter == " " or not delimiter.isascii():
        # Quoted cells are matched too, so that the separators inside them stay.
        cell = re.compile(b"(?:^ *| *\r?$|(%b) *)(%b)?" % (mark, _QUOTED), re.MULTILINE)
        text = cell.sub(lambda m: (b"\x1f" if m[1] else b"") + (m[2] or b""), bytes(data))
        return memoryview(text), "\x1f"
    pads = [pad.encode() for pad in " \t\xa0" if pad != delimiter and ord(pad) in found]
    if b'"' in found and any(count_pairs(data, pad[-1], ord('"'))[1] for pad in pads):
        padded = b"(?<![^%b\n])(?:%b)*+(%b)" % (mark, b"|".join(pads), _QUOTED)
        data = memoryview(re.sub(padded, rb"\1", bytes(data)))
    return data, delimiter


def _check_line_breaks(text: str, number: int, delimiter: str, width: int) -> None:
    """Tell a cell with line breaks from two stray quotes, which swallow the rows between them."""
    separator, lines = re.escape(delimiter), text.split("\n")
    field = f'(?:"(?:[^"]|"")*+"[ ]*|(?!")[^{separator}\n]*+)'
    well_formed = re.fullmatch(f"{field}(?:{separator}{field})*+", text)
    whole_rows = sum(line.count(delimiter) >= width - 1 for line in lines)
    mostly_rows = whole_rows > max(1, sum(bool(line.strip()) for line in lines) / 2)
    if not well_formed or (width > 1 and mostly_rows):
        raise DataError(
            f"A quote opened in row {number} is not closed until row {number + len(lines) - 1}, "
            "which would join those rows into one. Close or remove the quote; if they really are "
            "one cell, remove its line breaks.",
            code="unclosed_quote",
        )
