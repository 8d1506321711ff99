import datetime as dt
import re
import struct
import zipfile

import pytest

from tests.files.support import (
    FIXTURES,
    cells,
    read,
    refusal,
    rewritten,
    write_workbook,
    write_xlsb,
)

pytest.importorskip("python_calamine")
openpyxl = pytest.importorskip("openpyxl")


@pytest.fixture
def book(tmp_path):
    return lambda **sheets: write_workbook(tmp_path / "book.xlsx", **sheets)


def test_sheet_is_chosen_by_name_or_number_but_never_guessed(book):
    path = book(empty=[], Wave=[["y"], [1]], **{"2024": [["y"], [2]]})
    assert "'Wave' and '2024'" in refusal(path, "y:number")
    for sheet, value in [("wave", 1), (2, 1), ("2", 1), (3, 2), ("2024", 2), (2024, 2)]:
        assert cells(read(path, "y:number", sheet=sheet), "y") == [value]
    assert "Did you mean 'Wave'?" in refusal(path, "y:number", sheet="Waves")
    assert "from 1 to 3" in refusal(path, "y:number", sheet=4)
    assert "is empty" in refusal(path, "y:number", sheet=1)
    assert read(book(empty=[], data=[["y"], [1]]), "y:number").reading["sheet"] == "data"


def test_rows_are_numbered_as_in_the_sheet(book):
    rows = [[], [None, "Title"], [None, "y", 2024], [None, 1, 1], [], [None, 0, 2], [], ["Notes"]]
    table = read(book(data=rows), "y:number", "2024:number")
    assert table.frame["y"].to_dict() == {4: 1, 6: 0}


def test_cells_of_mixed_types(book):
    rows = [
        ["id", "y", "g", "day", "yes", "mix"],
        [1, 1.234, 1, dt.datetime(2024, 1, 2), True, True],
        ["01", "2,5", "NA", dt.datetime(2024, 1, 2, 9, 30), None, 1],
        [10**15 - 1, 1 / 3, 2.5, None, False, "x"],
    ]
    table = read(
        book(data=rows), "id:id", "y:number", "g:label", "day:label", "yes:number", "mix:label"
    )
    assert cells(table, "id") == ["1", "01", "999999999999999"]
    assert list(map(float, table.frame["y"])) == [1.234, 2.5, 1 / 3]
    assert cells(table, "g") == [1, None, 2.5]
    assert cells(table, "day") == ["2024-01-02", "2024-01-02T09:30:00", None]
    assert table.frame["yes"].dtype == "boolean"
    assert cells(table, "mix") == ["True", "1", "x"]


def test_ids_past_fifteen_digits_are_refused(book):
    assert "(row 3)" in refusal(book(data=[["id"], [1], [1234567890123450]]), "id:id")


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_error_cells_are_not_silently_missing(kind):
    path = FIXTURES / f"errors.{kind}"
    assert "'#DIV/0!' in cell C5" in refusal(path, "y:number", sheet="data")
    assert cells(read(path, "y:number", sheet="data", missing=["#DIV/0!"]), "y") == [1, None, 2]
    assert "#N/A in cell D5" in read(path, "z:number", sheet="data").notes[0]
    assert "'#N/A' in row 5" in refusal(path, "z:label", sheet="data")
    assert cells(read(path, "a:number", sheet="data"), "a") == [None, 1, 2]


def test_error_cells_in_a_binary_workbook(tmp_path):
    path = write_xlsb(tmp_path / "a.xlsb", [["x", "y"], [1, 2], [3, "#DIV/0!"]])
    assert "'#DIV/0!' in cell B3" in refusal(path, "y:number")


def test_formulas_without_values_are_refused(book):
    assert "never calculated, in cell A3" in refusal(book(data=[["y"], [1], ["=1+1"]]), "y:number")


def test_merged_data_cells_are_refused(book):
    path = book(data=[["Title"], ["g", "y"], ["a", 1], [None, 2]])
    workbook = openpyxl.load_workbook(path)
    workbook.active.merge_cells("A1:B1")
    workbook.active.merge_cells("A3:A4")
    workbook.save(path)
    assert "merged cells, A3:A4" in refusal(path, "g:label")
    assert cells(read(path, "y:number"), "y") == [1, 2]


def test_merged_cells_in_the_other_formats(tmp_path):
    binary = write_xlsb(tmp_path / "a.xlsb", [["x", "y"], [1, 2], [3, None]], merged=(1, 2, 1, 1))
    assert "merged cells, B2:B3" in refusal(binary, "y:number")
    cell = 'office:value="900.5"'
    merged = f'{cell} table:number-rows-spanned="2"'
    path = rewritten(FIXTURES / "trial.ods", tmp_path / "a.ods", cell, merged)
    assert "merged cells, F2:F3" in refusal(path, "income:number")
    assert len(read(path, "net:id").frame) == 72


def test_the_one_sheet_with_the_columns_is_read(book):
    codebook = [["name", "meaning"], ["g", "group"], ["y", "score"]]
    path = book(readme=[["Final export"]], codebook=codebook, data=[["g", "y"], ["a", 1]])
    table = read(path, "g:label", "y:number")
    assert table.reading["sheet"] == "data" and "'data' was read" in table.notes[0]
    assert "sheet 'data'" in refusal(path, "g:label", "y:number", "z:number")


def test_an_empty_shared_string_is_blank(book, tmp_path):
    path = book(data=[["g", "y"], ["a", 1], [None, 2]])
    empty = '<row r="3"><c r="A3" t="s"><v></v></c>'
    path = rewritten(path, tmp_path / "a.xlsx", '<row r="3">', empty)
    with zipfile.ZipFile(path, "a") as archive:
        if "xl/sharedStrings.xml" not in archive.namelist():
            archive.writestr("xl/sharedStrings.xml", "<sst><si><t>first</t></si></sst>")
    assert cells(read(path, "g:label", "y:number"), "g") == ["a", None]


def test_parts_outside_the_usual_folder(book, tmp_path):
    path = book(data=[["y"], [1], ["#DIV/0!"]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name.removeprefix("xl/"), old.read(name).replace(b"xl/", b""))
    assert "in cell A3" in refusal(tmp_path / "a.xlsx", "y:number")
    assert cells(read(tmp_path / "a.xlsx", "y:number", last_row=2), "y") == [1]


def test_the_null_of_spss_is_missing(book):
    table = read(book(data=[["g", "y"], ["#NULL!", 1], [1, "#NULL!"]]), "g:label", "y:number")
    assert (cells(table, "g"), cells(table, "y")) == ([None, 1], [1, None])


@pytest.mark.parametrize("cell", ["XFD1048576", "Z1048576", "A900000"])
def test_a_far_cell_is_named_unless_it_is_only_formatted(book, cell):
    path = book(data=[["g", "y"], ["a", 1]])
    workbook = openpyxl.load_workbook(path)
    workbook.active[cell].number_format = "0.0"
    workbook.save(path)
    assert cells(read(path, "y:number"), "y") == [1]
    workbook.active[cell] = " "
    workbook.save(path)
    assert cell in refusal(path, "y:number")


def test_a_far_cell_in_the_other_formats(tmp_path):
    gap = '<table:table-row table:number-rows-repeated="999927"><table:table-cell/>'
    cell = '<table:table-row><table:table-cell office:value-type="float" office:value="1"/>'
    end = f"{gap}</table:table-row>{cell}</table:table-row></table:table>"
    path = rewritten(FIXTURES / "trial.ods", tmp_path / "a.ods", "</table:table>", end)
    assert re.search(r"reaches G73 and A\d{7}", refusal(path, "risk:number"))
    rows = [["y"], *[[]] * 98, [None] * 16383 + [1]]
    assert "XFD100" in refusal(write_xlsb(tmp_path / "a.xlsb", rows), "y:number")


def test_a_password_is_blamed_only_if_there_is_one(save, tmp_path):
    start = (FIXTURES / "trial.xls").read_bytes()[:600]
    assert "password" not in refusal(save(start), "y:number")
    assert "password" in refusal(save(start + "EncryptedPackage".encode("utf-16-le")), "y:number")
    end = "</manifest:manifest>"
    path = rewritten(
        FIXTURES / "trial.ods", tmp_path / "a.ods", end, f"<manifest:encryption-data/>{end}"
    )
    assert "password" in refusal(path, "y:number")


def test_a_workbook_that_expands_too_far_is_refused(book):
    path = book(data=[["y"], [1]])
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 2 * 10**9 + 1)
    path.write_bytes(data)
    assert "more than 2 GB" in refusal(path, "y:number")


def test_a_far_cell_in_another_sheet_points_to_the_way_round(book):
    path = book(data=[["g", "y"], ["a", 1]], notes=[["Read me"]])
    workbook = openpyxl.load_workbook(path)
    workbook["notes"]["Z1048576"] = "x"
    workbook.save(path)
    assert "sheet=" in refusal(path, "y:number")
    assert cells(read(path, "y:number", sheet="data"), "y") == [1]
