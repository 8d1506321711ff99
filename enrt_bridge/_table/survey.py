"""What calamine does not tell about a sheet, or not before it has run out of memory."""

import datetime as dt
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any
from xml.etree import ElementTree

from .._errors import DataError
from .._messages import Part
from .._wording import quoted, series
from .source import library

Place = tuple[int, int]  # row and column, counting from 0

MOST_CELLS = 10**8
_ALWAYS_SMALL, _SPARSEST = 10**6, 100  # a larger sheet must fill one cell in so many
UNCALCULATED = "(formula without a value)"
_BY_CODE = {
    0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?",
    0x24: "#NUM!", 0x2A: "#N/A",
}  # fmt: skip
_UNKNOWN = "#ERROR!"

# Record types of the binary workbook format, [MS-XLSB] section 2.3.
_ROW, _VALUES, _ERRORS, _SHEET, _MERGED = 0, range(2, 12), (3, 11), 156, 176
_SHORT_NUMBER, _DOUBLES = 2, (5, 9)


@dataclass
class Survey:
    name: str
    # What calamine gets wrong: the text of errors, which it blanks, and long durations.
    cells: dict[Place, Any] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    # Numbers that it misreads if they are times: negative, or on Excel's 29 February 1900.
    odd_times: dict[Place, float] = field(default_factory=dict)
    count: int = 0
    lowest: Place = (0, 0)
    rightmost: Place = (0, 0)

    def add(self, row: int, column: int, value: Any = None, count: int = 1) -> None:
        """Count filled cells, in reading order."""
        self.count, self.lowest = self.count + count, (row, column)
        if column >= self.rightmost[1]:
            self.rightmost = row, column
        if isinstance(value, float):
            if value < 0 or 60 <= value < 61:
                self.odd_times[row, column] = value
        elif value is not None:
            self.cells[row, column] = value

    def check(self, advice: Part = "") -> None:
        extent = (self.lowest[0] + 1) * (self.rightmost[1] + 1)
        if not _fits(extent, self.count):
            far = series(dict.fromkeys(cell_name(*at) for at in (self.rightmost, self.lowest)))
            raise DataError(
                f"Sheet {quoted(self.name)} reaches {far}, and so spans {extent:,} cells, of which "
                f"{self.count:,} are filled. The limit is {MOST_CELLS:,}, or {_ALWAYS_SMALL:,} if "
                "it is nearly empty. Delete what lies outside the table, or export it as CSV.",
                advice,
                code="sheet_too_large",
            )


def _fits(extent: int, filled: int) -> bool:
    return extent <= min(MOST_CELLS, max(_ALWAYS_SMALL, _SPARSEST * filled))


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def survey_all(data: bytes, kind: str) -> dict[str, Survey]:
    """For .xls and .ods, whose sheets calamine loads all at once."""
    surveys = {}
    for survey in _in_xls(data) if kind == "xls" else _in_ods(_member(data, "content.xml")):
        survey.check()
        surveys[survey.name] = survey
    return surveys


def survey_one(
    data: bytes, kind: str, name: str, advice: Part = "", *, odd_times: bool = False
) -> Survey:
    """In .xlsx the odd times are costly to find, and are complete only on request."""
    survey = Survey(name)
    if kind == "xlsx":
        _in_xlsx(data, survey, odd_times)
    else:
        _in_xlsb(data, survey)
    survey.check(advice)
    return survey


def _in_xls(data: bytes) -> Iterator[Survey]:
    xlrd = library("xlrd", "xlrd", "excel", "Excel 97-2003")
    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
    for sheet in book.sheets():
        survey = Survey(sheet.name)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    survey.add(row, column, _BY_CODE.get(cell.value, _UNKNOWN))
                elif cell.ctype != xlrd.XL_CELL_EMPTY:
                    survey.add(row, column, cell.value if type(cell.value) is float else None)
        yield survey


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.items()}


def _member(data: bytes, path: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        return archive.read(names[path.lower()])


def _related(data: bytes, part: str, key: str, value: str) -> str:
    """The path of a part that another names. Not every program puts them in the folder xl."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(_member(data, posixpath.join(folder, f"_rels/{name}.rels")))
    target = next(e.attrib["Target"] for e in links if e.attrib[key].split("/")[-1] == value)
    return posixpath.normpath(posixpath.join("/", folder, target))[1:]


def main_part(data: bytes) -> str:
    try:
        return _related(data, "", "Type", "officeDocument")
    except (KeyError, StopIteration):
        return "xl/workbook.xml"


def _in_xlsx(data: bytes, survey: Survey, odd_times: bool) -> None:
    book = main_part(data)
    sheets = ElementTree.fromstring(_member(data, book)).iterfind(".//{*}sheets/{*}sheet")
    relations = {sheet.get("name"): _attributes(sheet)["id"] for sheet in sheets}
    xml = _member(data, _related(data, book, "Id", relations[survey.name]))
    # Most sheets are plainly compact and free of errors and formulas, and need no parsing.
    width = max(
        (_column_of(x.decode()) for x in set(re.findall(rb' r="([A-Z]+)', xml))), default=-1
    )
    height = max(map(int, re.findall(rb' r="([0-9]+)', xml)), default=0)
    extent, filled = (width + 1) * height, xml.count(b"</v>") + xml.count(b"</is>")
    notable = rb"""["']e["']|[<:]f[ >]""" + rb"|>\s*(?:-|60\b)" * odd_times
    if extent and _fits(extent, filled) and not re.search(notable, xml):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            column = _column_of(cell.get("r", "")) if "r" in cell.attrib else column + 1
            kind, value = cell.get("t"), cell.findtext("{*}v")
            if kind == "e":
                survey.add(row, column, value or _UNKNOWN)
            elif cell.find("{*}f") is not None and not value and (value is None or kind != "str"):
                survey.add(row, column, UNCALCULATED)
            elif odd_times and kind in (None, "n") and value:
                survey.add(row, column, float(value))
            elif len(cell):
                survey.add(row, column)
        element.clear()


def _column_of(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _in_xlsb(data: bytes, survey: Survey) -> None:
    unpack_short = library("xlrd.sheet", "xlrd", "excel", "Excel").unpack_RK
    book, relations, row = main_part(data), {}, 0
    for kind, body in _records(_member(data, book)):
        if kind == _SHEET:
            relation, end = _wide_text(body, 8)
            relations[_wide_text(body, end)[0]] = relation
    for kind, body in _records(_member(data, _related(data, book, "Id", relations[survey.name]))):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in _DOUBLES:
            survey.add(row, *struct.unpack_from("<I4xd", body))
        elif kind == _SHORT_NUMBER:
            column, packed = struct.unpack_from("<I4x4s", body)
            survey.add(row, column, float(unpack_short(packed)))
        elif kind in _VALUES:
            column, code = struct.unpack_from("<I4xB", body)
            survey.add(row, column, _BY_CODE.get(code, _UNKNOWN) if kind in _ERRORS else None)
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            survey.merged.append(((top, left), (bottom, right)))


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    stream = io.BytesIO(data)

    def number() -> int:
        value = shift = 0
        while (byte := stream.read(1)[0]) & 0x80:
            value, shift = value | (byte & 0x7F) << shift, shift + 7
        return value | byte << shift

    while stream.tell() < len(data):
        yield number(), stream.read(number())


def _wide_text(body: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * struct.unpack_from("<I", body, start)[0]
    return body[start + 4 : end].decode("utf-16-le"), end


def _in_ods(xml: bytes) -> Iterator[Survey]:
    for table in ElementTree.fromstring(xml).iterfind(".//{*}spreadsheet/{*}table"):
        survey, row = Survey(_attributes(table)["name"]), 0
        for line in table.iterfind(".//{*}table-row"):
            rows, column = (
                range(row, row + int(_attributes(line).get("number-rows-repeated", 1))),
                0,
            )
            for cell in line:
                given = _attributes(cell)
                columns = range(column, column + int(given.get("number-columns-repeated", 1)))
                down, across = (
                    int(given.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns")
                )
                if down * across > 1:
                    survey.merged.append(
                        ((row, column), (rows[-1] + down - 1, column + across - 1))
                    )
                if given.keys() & {"value-type", "formula"} or cell.findtext("{*}p"):
                    survey.add(rows[-1], columns[-1], count=len(rows) * len(columns))
                    if (value := _ods_value(cell, given)) is not None:
                        survey.check()
                        survey.cells |= dict.fromkeys(product(rows, columns), value)
                column = columns.stop
            row = rows.stop
        yield survey


def _ods_value(cell: ElementTree.Element, given: dict[str, str]) -> str | dt.timedelta | None:
    parts = r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?"
    if time := re.fullmatch(parts, given.get("time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in time.groups()[1:])
        return dt.timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if time[1] else 1)
    kinds = [value for key, value in cell.items() if _local(key) == "value-type"]
    shown = cell.findtext("{*}p")
    if "error" in kinds:
        return shown or _UNKNOWN
    if "formula" not in given:
        return None
    if shown and re.fullmatch(r"#(N/A|[A-Z/0]+[!?])|Err:\d+", shown):
        return shown  # programs other than LibreOffice mark an error by its text alone
    return UNCALCULATED if not kinds and shown is None else None
