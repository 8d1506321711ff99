"""Dates, times and durations mean the same in every format, and never wrap at 24 hours."""

import datetime as dt
import re
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.files.support import FIXTURES, cells, read, refusal, rewritten, write_xlsb

HOURS = [0, 12, 24, 36, 108.5, None]
CLOCKS = ["00:00:00", "12:00:00", "24:00:00", "36:00:00", "108:30:00", None]
SECONDS = [0, 43200, 86400, 129600, 390600, None]


def check_durations(path):
    table = read(path, "T:label")
    assert cells(table, "T") == CLOCKS
    assert list(table.frame["T"].cat.categories) == CLOCKS[:-1]
    assert cells(read(path, "T:filter:24:00:00"), "T") == CLOCKS
    for use in ("number", "covariate"):
        table = read(path, f"T:{use}")
        assert cells(table, "T") == SECONDS
        assert [note.code for note in table.notes] == ["duration_as_seconds"]


def stats_file(folder, kind, display, values):
    pyreadstat = pytest.importorskip("pyreadstat")
    write = getattr(pyreadstat, "write_xport" if kind == "xpt" else f"write_{kind}")
    frame = pd.DataFrame({"T": values, "K": 1}, dtype=float)
    write(frame, folder / f"a.{kind}", variable_format={"T": display})
    return folder / f"a.{kind}"


@pytest.mark.parametrize(
    ("kind", "display"),
    [
        *(("xpt", name) for name in ("TIME8.", "TIME11.2", "HHMM5.", "MMSS.", "TOD8.", "E8601TM.")),
        *(("sav", name) for name in ("TIME8", "TIME11.2", "DTIME11")),
        ("por", "TIME8"),
        ("dta", "%tcHH:MM:SS"),
    ],
)
def test_durations_of_statistics_programs(tmp_path, kind, display):
    values = pd.Series(SECONDS) * (1000 if kind == "dta" else 1)
    check_durations(stats_file(tmp_path, kind, display, values))


@pytest.mark.parametrize("display", ["[h]:mm:ss", "h:mm"])
@pytest.mark.parametrize("year", [1900, 1904])
def test_durations_in_excel(tmp_path, display, year):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    if year == 1904:
        book.epoch = dt.datetime(1904, 1, 1)
    book.active.append(["T", "K"])
    for row, hours in enumerate(HOURS, 2):
        book.active.append([hours and hours / 24, 1])
        book.active.cell(row, 1).number_format = display
    book.save(tmp_path / "a.xlsx")
    check_durations(tmp_path / "a.xlsx")


@pytest.mark.parametrize("kind", ["xlsx", "xls", "xlsb"])
def test_negative_times_in_excel_do_not_wrap(tmp_path, kind):
    openpyxl = pytest.importorskip("openpyxl")
    hours, path = [-0.5, 23.5, -24, 0, -36, 36], tmp_path / f"a.{kind}"
    rows = [["K", "T"], *([-1, dt.timedelta(hours=hour)] for hour in hours)]
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cell in book.active["B"]:
            cell.number_format = "h:mm"
        book.save(path)
    elif kind == "xlsb":
        write_xlsb(path, rows)
    else:  # the same cells, written by xlwt
        path = FIXTURES / "negative_times.xls"
    clocks = ["-00:30:00", "23:30:00", "-24:00:00", "00:00:00", "-36:00:00", "36:00:00"]
    assert cells(read(path, "T:label"), "T") == clocks
    table = read(path, "T:number", "K:number")
    assert cells(table, "T") == [3600 * hour for hour in hours] and cells(table, "K") == [-1] * 6


def days_in_excel(folder, days, display, year=1900):
    """A negative code keeps the general format, as one typed over a time may."""
    book = pytest.importorskip("openpyxl").Workbook()
    if year == 1904:
        book.epoch = dt.datetime(1904, 1, 1)
    book.active.append(["T"])
    for row, number in enumerate(days, 2):
        book.active.cell(row, 1, number).number_format = "General" if number == -8 else display
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


@pytest.mark.parametrize("year", [1900, 1904])
@pytest.mark.parametrize("display", ["[h]:mm", "h:mm"])
def test_missing_codes_among_times_in_excel(tmp_path, display, year):
    path = days_in_excel(tmp_path, [0.5, 999, 99, -99, -8, 9], display, year)
    marks = ["999", "99", "-99", "-8", "9"]
    gaps = [None] * 4
    assert cells(read(path, "T:number", missing=marks), "T") == [43200, *gaps, 9 * 86400]
    assert cells(read(path, "T:label", missing=marks), "T") == ["12:00:00", *gaps, "216:00:00"]


def test_missing_codes_among_dates_in_excel(tmp_path):
    path = days_in_excel(tmp_path, [9999, -99, 36526], "yyyy-mm-dd")
    assert cells(read(path, "T:label", missing=["9999", "-99"]), "T") == [None, None, "2000-01-01"]


@pytest.mark.parametrize(
    ("kind", "display", "zero"),
    [
        ("dta", "%tcHH:MM", "00:00:00"),
        ("dta", "%td", "1960-01-01"),
        ("xpt", "DATE9.", "1960-01-01"),
        ("sav", "TIME8", "00:00:00"),
    ],
)
def test_missing_codes_among_the_times_of_statistics_programs(tmp_path, kind, display, zero):
    path = stats_file(tmp_path, kind, display, [-99, 999, 0])
    assert cells(read(path, "T:label", missing=["-99", "999", "0"]), "T") == [None, None, zero]


def test_durations_across_the_leap_day_that_excel_gives_1900(tmp_path):
    days = [58.5, 59, 59.5, 60, 60.5, 61, 61.5]
    table = read(days_in_excel(tmp_path, days, "h:mm"), "T:number")
    assert cells(table, "T") == [86400 * number for number in days]


def test_durations_in_opendocument(tmp_path):
    time = '<table:table-cell office:value-type="time" office:time-value="PT{}H{:02}M00S"/>'
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    times = [time.format(*divmod(int(60 * hours), 60)) for hours in HOURS[:-1]]
    column = [text.format("T"), *times, "<table:table-cell/>"]
    rows = "".join(f"<table:table-row>{c}{text.format('K')}</table:table-row>" for c in column)
    xml = zipfile.ZipFile(FIXTURES / "trial.ods").read("content.xml").decode()
    old = re.search("<table:table-row.*</table:table-row>", xml)[0]
    check_durations(rewritten(FIXTURES / "trial.ods", tmp_path / "a.ods", old, rows))


def test_durations_in_parquet_and_frames(tmp_path):
    check_durations(pd.DataFrame({"T": pd.to_timedelta(HOURS, unit="h")}))
    for kind in (pa.time32("ms"), pa.duration("ms")):  # R's hms is written as the first
        ticks = pa.array([s and s * 1000 for s in SECONDS], f"int{kind.bit_width}")
        parquet.write_table(pa.table({"T": ticks.view(kind)}), tmp_path / "a.parquet")
        check_durations(tmp_path / "a.parquet")


def test_negative_and_fractional_durations(tmp_path):
    table = read(stats_file(tmp_path, "xpt", "TIME8.", [-1800, 0.25]), "T:label")
    assert cells(table, "T") == ["-00:30:00", "00:00:00.250000"]


def test_a_number_among_times_is_not_taken_for_seconds():
    frame = pd.DataFrame({"T": [dt.time(1), 0.5]})
    assert cells(read(frame, "T:number"), "T") == ["01:00:00", "0.5"]


SAS, SPSS = (
    (dt.datetime(2017, 1, 14, 8) - zero).total_seconds()
    for zero in (dt.datetime(1960, 1, 1), dt.datetime(1582, 10, 14))
)


@pytest.mark.parametrize(
    ("kind", "display", "value", "time"),
    [
        *(("xpt", name, SAS, "") for name in ("DTDATE9.", "DTMONYY7.", "E8601DN.")),
        *(("xpt", name, SAS, "T08:00:00") for name in ("DATETIME20.", "E8601DT.", "TOD8.")),
        *(("xpt", name, SAS // 86400, "") for name in ("DATE9.", "YYMMDD10.", "WORDDATE.")),
        *((kind, "ADATE10", SPSS, "") for kind in ("sav", "por")),
        ("sav", "DATETIME20", SPSS, "T08:00:00"),
        ("dta", "%tdCCYY-NN-DD", SAS // 86400, ""),
        ("dta", "%tc", SAS * 1000, "T08:00:00"),
        ("dta", "%tcHH:MM", SAS * 1000, "T08:00:00"),
    ],
)
def test_dates(tmp_path, kind, display, value, time):
    table = read(stats_file(tmp_path, kind, display, [value, None]), "T:label")
    assert (cells(table, "T"), table.notes) == ([f"2017-01-14{time}", None], ())


def test_a_date_out_of_range_is_named_and_blocks_only_its_column(tmp_path):
    path = stats_file(tmp_path, "xpt", "DATE9.", [1, SAS])
    message = refusal(path, "T:label")
    assert "'T' is marked as a date or time, but row 2" in message and "encoding" not in message
    assert cells(read(path, "K:number"), "K") == [1, 1]


def test_the_date_that_stands_for_no_end(tmp_path):
    path = stats_file(tmp_path, "xpt", "DATE9.", [(dt.date.max - dt.date(1960, 1, 1)).days])
    assert cells(read(path, "T:label"), "T") == ["9999-12-31"]


def test_a_users_format_is_not_a_time_for_starting_like_one(tmp_path):
    table = read(stats_file(tmp_path, "xpt", "TIMEPT.", [1, 2]), "T:label")
    assert cells(table, "T") == [1, 2] and "'TIMEPT'" in table.notes[0]
