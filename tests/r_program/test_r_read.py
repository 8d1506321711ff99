"""The bridge's `read` task, on files that other libraries wrote."""

import datetime

import pandas as pd
import pytest

pytestmark = pytest.mark.r


def cells(column):
    """Each row's text and number."""
    pairs = [*zip(column["texts"], column["numbers"], strict=True), None]
    return [pairs[code] for code in column["codes"]]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be", "latin-1"])
def test_text(value, tmp_path, encoding):
    path = tmp_path / "table.dat"
    path.write_text("é ;b;c\n 0,50 ;1;\n;;\nNA;.;\n1.5;1;\n;01;\n", encoding=encoding)
    settings = {"format": "csv", "encoding": encoding, "delimiter": ";", "decimal": ","}
    got = value("read", path=str(path), columns=["b", "é ", "c"], sheet=None, **settings)
    b, first, blank = got["columns"]
    assert (got["rows"], first["name"], first["kind"]) == (4, "é ", "plain")
    assert cells(first) == [("0,50", 0.5), ("NA", None), ("1.5", None), None]
    assert (b["codes"], b["texts"], b["numbers"]) == ([0, 1, 0, 2], ["1", ".", "01"], [1, None, 1])
    assert (blank["codes"], blank["texts"], blank["numbers"]) == ([-1] * 4, [], [])


def test_a_sheet_keeps_each_cells_type(value, tmp_path):
    path = tmp_path / "book.xlsx"
    frame = pd.DataFrame(
        {"mixed": [1 / 3, "2,5", None, True], "day": [datetime.date(2024, 1, 2), None, None, None]}
    )
    frame.to_excel(path, sheet_name="2", index=False, engine="openpyxl")
    got = value("read", path=str(path), columns=list(frame), sheet="2", decimal=",")
    mixed, day = got["columns"]
    assert mixed["numbers"] == pytest.approx([1 / 3, 2.5, 1], abs=2e-16)
    seconds = datetime.datetime(2024, 1, 2, tzinfo=datetime.UTC).timestamp()
    assert (day["kind"], cells(day)) == ("time", [("2024-01-02", seconds), None, None])


def test_labels_and_durations(value, tmp_path):
    import pyreadstat

    path = tmp_path / "table.sav"
    frame = pd.DataFrame({"arm": [1, 2, 9, 3], "span": [90.0, 36 * 3600, 0, None]})
    pyreadstat.write_sav(
        frame,
        path,
        variable_value_labels={"arm": {1: "same", 2: "same", 9: "refused"}},
        missing_ranges={"arm": [9]},
        variable_format={"span": "TIME8"},
    )
    arm, span = value("read", path=str(path), columns=["arm", "span"], format="sav")["columns"]
    assert cells(arm) == [("same", 1), ("same", 2), None, ("3", 3)]
    assert arm["stored"] == ["1", "2", "3"]
    assert span["kind"] == "time"
    assert cells(span) == [("00:01:30", 90), ("36:00:00", 129600), ("00:00:00", 0), None]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"format": "parquet"}, "cannot read the format"),
        ({"format": "dta"}, "Cannot read"),
        ({"columns": ["absent"]}, "no column"),
        ({"encoding": "no-such"}, "encoding"),
    ],
)
def test_refusals(serve, tmp_path, settings, words):
    path = tmp_path / "table.csv"
    path.write_text("a\n1\n")
    error = serve("read", **{"path": str(path), "columns": ["a"]} | settings)["error"]
    assert error["kind"] == "data"
    assert words in error["message"]
