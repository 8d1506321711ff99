"""Find a sheet's error cells, such as #DIV/0!, which calamine returns as blanks."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from .source import library

Errors = dict[tuple[int, int], str]  # by row and column, counting from 0

UNCALCULATED = "(formula without a value)"
_BY_CODE = {
    0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?",
    0x24: "#NUM!", 0x2A: "#N/A",
}  # fmt: skip
_UNKNOWN = "#ERROR!"

# Record types of the binary workbook format, [MS-XLSB] section 2.3.
_ROW, _ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156


def error_cells(data: bytes, kind: str, sheet: str) -> Errors:
    if kind == "xls":
        return _in_xls(data, sheet)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {"xlsx": _in_xlsx, "xlsb": _in_xlsb, "ods": _in_ods}[kind](archive, sheet)


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _in_xls(data: bytes, name: str) -> Errors:
    xlrd = library("xlrd", "xlrd", "excel", "Excel 97-2003")
    book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
    sheet = book.sheet_by_name(name)
    return {
        (row, column): _BY_CODE.get(sheet.cell_value(row, column), _UNKNOWN)
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.items()}


def _member(archive: zipfile.ZipFile, path: str) -> bytes:
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    return archive.read(names[path.lower()])


def _sheet_part(archive: zipfile.ZipFile, workbook: str, relation: str) -> bytes:
    relations = ElementTree.fromstring(_member(archive, f"xl/_rels/{workbook}.rels"))
    targets = {element.get("Id"): element.get("Target", "") for element in relations}
    return _member(archive, posixpath.normpath(posixpath.join("/xl", targets[relation]))[1:])


def _in_xlsx(archive: zipfile.ZipFile, name: str) -> Errors:
    book = ElementTree.fromstring(_member(archive, "xl/workbook.xml"))
    relations = {
        e.get("name"): _attributes(e)["id"] for e in book.iterfind(".//{*}sheets/{*}sheet")
    }
    xml = _sheet_part(archive, "workbook.xml", relations[name])
    errors: Errors = {}
    if not re.search(rb"""["']e["']|[<:]f[ >]""", xml):
        return errors
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            column = _column_of(cell.get("r", "")) if "r" in cell.attrib else column + 1
            kind, value = cell.get("t"), cell.findtext("{*}v")
            if kind == "e":
                errors[row, column] = value or _UNKNOWN
            elif cell.find("{*}f") is not None and not value and (value is None or kind != "str"):
                errors[row, column] = UNCALCULATED
        element.clear()
    return errors


def _column_of(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _in_xlsb(archive: zipfile.ZipFile, name: str) -> Errors:
    relations = {}
    for kind, body in _records(_member(archive, "xl/workbook.bin")):
        if kind == _SHEET:
            relation, end = _wide_text(body, 8)
            relations[_wide_text(body, end)[0]] = relation
    errors: Errors = {}
    row = 0
    for kind, body in _records(_sheet_part(archive, "workbook.bin", relations[name])):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in (_ERROR, _FORMULA_ERROR):
            column, code = struct.unpack_from("<I4xB", body)
            errors[row, column] = _BY_CODE.get(code, _UNKNOWN)
    return errors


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


def _in_ods(archive: zipfile.ZipFile, name: str) -> Errors:
    xml = _member(archive, "content.xml")
    errors: Errors = {}
    if b":formula=" not in xml and b'"error"' not in xml:
        return errors
    tables = ElementTree.fromstring(xml).iterfind(".//{*}spreadsheet/{*}table")
    table = {_attributes(table).get("name"): table for table in tables}[name]
    row = 0
    for line in table.iterfind(".//{*}table-row"):
        height, column = int(_attributes(line).get("number-rows-repeated", 1)), 0
        for cell in line:
            width = int(_attributes(cell).get("number-columns-repeated", 1))
            if text := _ods_error(cell):
                rows, columns = range(row, row + height), range(column, column + width)
                errors |= {(r, c): text for r in rows for c in columns}
            column += width
        row += height
    return errors


def _ods_error(cell: ElementTree.Element) -> str | None:
    kinds = [value for key, value in cell.items() if _local(key) == "value-type"]
    shown = cell.findtext("{*}p")
    if "error" in kinds:
        return shown or _UNKNOWN
    if "formula" not in _attributes(cell):
        return None
    if shown and re.fullmatch(r"#(N/A|[A-Z/0]+[!?])|Err:\d+", shown):
        return shown  # programs other than LibreOffice mark an error by its text alone
    return UNCALCULATED if not kinds and shown is None else None
