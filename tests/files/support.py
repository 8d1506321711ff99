"""Shorthand for reading tables, and one small trial to save in every format."""

import datetime as dt
import struct
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from enrt_bridge._errors import DataError
from enrt_bridge._table.options import ReadOptions, Request
from enrt_bridge._table.read import read_table

FIXTURES = Path(__file__).parent / "fixtures"
BANDS = ["young", "médian", "old"]  # not in alphabetical order


def read(source, *requests, **options):
    """Each request is a Request, or "name:use" with any wanted values after further colons."""
    parsed = []
    for request in requests:
        if isinstance(request, str):
            name, use, *wanted = request.split(":")
            request = Request(name, use, use, tuple(wanted))
        parsed.append(request)
    return read_table(source, parsed, ReadOptions(**options))


def refusal(source, *requests, **options):
    with pytest.raises(DataError) as caught:
        read(source, *requests, **options)
    return str(caught.value)


def cells(table, name):
    return [None if pd.isna(cell) else cell for cell in table.frame[name]]


def trial():
    """24 networks of an index and two members. Arithmetic, so that the fixtures stay valid."""
    rows = []
    for network in range(24):
        arm, band = network % 2, network // 2 % 3
        for person in range(3):
            k = 3 * network + person
            risk = (k * 37 % 23 - 11) / 4 + arm * band + network * 7 % 5
            rows.append(
                {
                    "id": f"{k + 1:03}",
                    "net": network + 1,
                    "is_index": int(person == 0),
                    "arm": arm * (person == 0),
                    "band": BANDS[band],
                    "income": 900.5 + k * 53 % 31 * 40,
                    "risk": None if person == 0 or k == 10 else 0.0 if k == 4 else risk,
                }
            )
    return pd.DataFrame(rows)


def write_workbook(path, **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def rewritten(source, path, old, new):
    """A copy of a workbook, with the first `old` in each of its parts replaced."""
    with zipfile.ZipFile(source) as before, zipfile.ZipFile(path, "w") as after:
        parts = {name: before.read(name) for name in before.namelist()}
        assert any(old.encode() in part for part in parts.values())
        for name, part in parts.items():
            after.writestr(name, part.replace(old.encode(), new.encode(), 1))
    return path


def as_rows(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def write_xlsb(path, rows, merged=None):
    """The fewest records that make a binary workbook, which LibreOffice cannot write."""

    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    extent = struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)
    sheet = record(129) + record(148, extent) + record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", number))
        for column, value in enumerate(row):
            cell = struct.pack("<II", column, 0)
            if value == "#DIV/0!":
                sheet += record(3, cell + b"\x07")
            elif isinstance(value, str):
                sheet += record(6, cell + wide(value))
            elif isinstance(value, dt.timedelta):  # in h:mm; half days fit the short form
                days, cell = value / dt.timedelta(1), struct.pack("<II", column, 1)
                short = struct.pack("<i", int(100 * days) << 2 | 3)
                sheet += (
                    record(5, cell + struct.pack("<d", days))
                    if days % 0.5
                    else record(2, cell + short)
                )
            elif value is not None:
                sheet += record(5, cell + struct.pack("<d", value))
    sheet += record(146)
    if merged:
        sheet += record(177, struct.pack("<I", 1)) + record(176, struct.pack("<4I", *merged))
        sheet += record(178)
    entry = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("data"))
    relations = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        '<Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/'
        'relationships/{}" Target="{}"/></Relationships>'
    )
    with zipfile.ZipFile(path, "w") as archive:
        book = record(131) + record(143) + entry + record(144) + record(157, bytes(26))
        archive.writestr("_rels/.rels", relations.format("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", book + record(132))
        archive.writestr(
            "xl/_rels/workbook.bin.rels", relations.format("worksheet", "worksheets/sheet1.bin")
        )
        styles = (record(47, struct.pack("<HH12x", 0, display)) for display in (0, 20))
        archive.writestr("xl/styles.bin", record(617, struct.pack("<I", 2)) + b"".join(styles))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(130))
    return path
