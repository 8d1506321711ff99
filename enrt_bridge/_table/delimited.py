"""Read CSV, TSV and other delimited text: find its separator and its header."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from .._messages import Note, Part, Phrase
from .._wording import quoted
from .encoding import as_utf8
from .grid import SEARCHED, Row, find_header, gather, header_score
from .options import ReadOptions, Request
from .records import Records, first_record
from .source import Source

_SEP_LINE = re.compile(r'"?sep=([^"])"?[,;\t ]*', re.IGNORECASE)
_HEADER_LINES = 20  # over which quoted names may spread


def read_delimited(data: memoryview, requests: Sequence[Request], options: ReadOptions) -> Source:
    data, encoding, notes = as_utf8(data, options.encoding)
    data = data[:-1] if bytes(data[-1:]) == b"\x1a" else data  # DOS programs end a file with Ctrl-Z
    data = data if bytes(data[-1:]) == b"\n" else memoryview(b"".join([data, b"\n"]))
    start = data[: _end_of(data, (options.header_row or 0) + SEARCHED + _HEADER_LINES)]
    lines = str(start, "utf-8").replace("\r", "").split("\n")
    delimiter = options.delimiter or _find_delimiter(lines, requests, options)
    top = _top(lines, delimiter, options)
    number, names = find_header(top, requests, options.header_row)
    hints: list[Part] = []
    if not header_score(names, requests)[0]:
        advice = "If it is not separated by {mark}, pass {delimiter=}; or try {header_row=}."
        hints.append(Phrase(advice, mark=quoted(delimiter)))
    if notes and not "".join(names).isascii():
        hints.append(Phrase("Its encoding was guessed as {name}: try {encoding=}.", name=encoding))

    end = None if options.last_row is None else _end_of(data, max(options.last_row, number))
    records = Records(data[_end_of(data, number - 1) : end], delimiter, number, len(names))
    reading: dict[str, Any] = {"encoding": encoding, "delimiter": delimiter}
    if extra := _extra_field(records, lines[number - 1], names):
        notes.append(extra)
        if extra.code == "row_names":
            names, reading["row_names"] = ["", *names], True
    source, _ = gather(top, (number, names), records, requests, options, hints)
    source.reading = reading | source.reading
    source.notes[:0] = notes
    return source


def _end_of(data: memoryview, lines: int) -> int:
    ends = islice(re.finditer(b"\n", data), min(lines, len(data)))
    return max((found.end() for found in ends), default=0)


def _find_delimiter(lines: list[str], requests: Sequence[Request], options: ReadOptions) -> str:
    if declared := _SEP_LINE.fullmatch(lines[0]):
        return declared[1]

    def score(delimiter: str) -> tuple[tuple[int, int], int]:
        _, cells = find_header(_top(lines, delimiter, options), requests, options.header_row)
        return header_score(cells, requests), len(cells)

    present = set("".join(lines))
    best = max([mark for mark in ",;\t|" if mark in present] or ",", key=score)
    # Titles and names have spaces too, so spaces must reveal more than anything else does.
    return " " if " " in present and score(" ")[0][0] > 1 + score(best)[0][0] else best


def _top(lines: list[str], delimiter: str, options: ReadOptions) -> list[Row]:
    """The record that starts on each early line, so that a quote in a title hides nothing."""
    starts = range(SEARCHED) if options.header_row is None else [options.header_row - 1]
    return [
        (i + 1, first_record("\n".join(lines[i : i + _HEADER_LINES]), delimiter)) for i in starts
    ]


def _extra_field(records: Records, header: str, names: Sequence[str]) -> Note | None:
    """What was made of rows that have one field more than the header, where it may be a row name.

    A decimal comma or a closing separator adds a field too, so R's own marks are required.
    """
    early = range(1, min(SEARCHED, len(records.numbers)))
    rows = {row: cells for row in early if len(cells := records.row(row)) > 1}
    if sum(len(cells) == len(names) + 1 for cells in rows.values()) <= len(rows) / 2:
        return None
    firsts, ends = zip(*((cells[0], cells[-1]) for cells in rows.values()), strict=True)
    if len(set(firsts)) < len(firsts):
        return None
    in_quotes = header.startswith('"') and all(records.text(i).startswith('"') for i in rows)
    counted = all(map(str.isdecimal, firsts)) and (in_quotes or records.delimiter != ",")
    is_closed, sample = not any(map(str.strip, ends)), next(iter(rows.values()))
    if in_quotes + counted + (not is_closed) > 1:
        doubt = (
            f"So {quoted(names[0])} starts with {quoted(sample[1])}. If not, the rows only end in "
            "a separator, and every column was misread: end the header with one too."
        )
        note = "Each row starts with a name that the header omits, as in R's write.table."
        return Note(note, "Those were skipped.", doubt * is_closed, code="row_names")
    if not is_closed:
        return None
    return Note(
        "Each row has one field more than the header. It was taken to end in a separator, so",
        f"{quoted(names[0])} starts with {quoted(sample[0])}. If that is a row name from R's",
        "write.table, every column was misread: write the file with row.names = FALSE.",
        code="closing_separator",
    )
