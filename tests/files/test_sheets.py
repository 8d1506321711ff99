import datetime as dt

import pytest

from tests.files.support import FIXTURES, cells, read, refusal, write_workbook, write_xlsb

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
