"""verify has R read the file too: a misread is caught, and a convention is not."""

import datetime as dt
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import enrt_bridge as eb
from enrt_bridge._trial import read as reading
from tests.files.support import as_rows, write_workbook
from tests.support import read
from validation.random_trials import random_frame

pytestmark = pytest.mark.r

FRAME = random_frame(1, missing=0.05, shuffled=True).reset_index(drop=True)
DAYS = np.array([dt.date(2020, 1, 2), dt.date(2021, 3, 4)])[FRAME["id"] % 2]
CODED = FRAME.assign(group=FRAME["group"].map({"g0": 1, "g1": 2, "g2": 3}), day=DAYS)
LABELS = {"group": {1: "low", 2: "mid", 3: "mid"}, "arm": {0: "placebo", 1: "active"}}
HOURS = pd.to_timedelta(FRAME["id"] % 3 * 12, "h")
SPELLED = FRAME.assign(
    id=FRAME["id"] + 10**17, arm=FRAME["arm"] == 1, site=FRAME["site"] + "é\u00a0", day=DAYS
)
BY_DAY = {"covariates": ["x", "site", "day"]}
SIGNED = FRAME.assign(
    y=FRAME["y"].map(lambda y: "" if np.isnan(y) else repr(y).replace("-", "\u2212")),
    group=FRAME["group"].map({"g0": "\u22121", "g1": "0", "g2": "1"}),
)
WAITS = (FRAME["y"] - FRAME["y"].min()).round(2) / 24  # in days


def waits_in_excel(path, gap, scale=1):
    book = openpyxl.load_workbook(write_workbook(path, data=as_rows(FRAME.assign(y=WAITS * scale))))
    for (cell,) in book.active.iter_rows(2, None, *[1 + list(FRAME).index("y")] * 2):
        cell.value, cell.number_format = gap if cell.value is None else cell.value, "[h]:mm:ss"
    book.save(path)


def with_arrays(path):
    FRAME.to_csv(path, index=False)
    script = """
    path <- commandArgs(TRUE); d <- read.csv(path)
    d$size <- table(d$id %% 7)[d$id %% 7 + 1]; d$x <- array(d$x)
    d$cube <- array(0, c(nrow(d), 1, 1))
    d$site <- structure(3600L * as.integer(factor(d$site)), class = 'ITime')
    saveRDS(d, path)
    """
    subprocess.run(["Rscript", "-e", script, path], check=True)


def in_latin1(path):
    pyreadstat.write_xport(FRAME.assign(site=FRAME["site"] + " Zurich", town="Zurich"), path)
    Path(path).write_bytes(Path(path).read_bytes().replace(b"Zurich", b"Z\xfcrich"))


FILES = {
    "minus.csv": (lambda path: SIGNED.to_csv(path, index=False), {}),
    "breaks.csv": (
        lambda path: FRAME.assign(group=FRAME["group"] + "\r\nx").to_csv(path, index=False),
        {},
    ),
    "errors.xlsx": (lambda path: waits_in_excel(path, "#N/A"), {}),
    "codes.xlsx": (lambda path: waits_in_excel(path, 999), {"missing": 999}),
    "waits.sav": (
        lambda path: pyreadstat.write_sav(
            FRAME.assign(y=(WAITS * 86400).round().fillna(-99)),
            path,
            variable_format={"y": "TIME8"},
        ),
        {"missing": -99},
    ),
    "single.dta": (
        lambda path: (
            FRAME.fillna({"y": 99.9}).astype({"y": "float32"}).to_stata(path, write_index=False)
        ),
        {"missing": 99.9},
    ),
    "clock.dta": (
        lambda path: pyreadstat.write_dta(
            FRAME.assign(y=(WAITS * 1e6).round().fillna(-99)),
            path,
            variable_format={"y": "%tcHH:MM:SS.sss"},
        ),
        {"missing": -99},
    ),
    "coded_days.xpt": (
        lambda path: pyreadstat.write_xport(
            FRAME.assign(day=np.array([999, 22000, 22001])[FRAME["id"] % 7 % 3]),
            path,
            variable_format={"day": "DATE9."},
        ),
        {"missing": 999, "covariates": "day"},
    ),
    "fractions.xlsx": (lambda path: waits_in_excel(path, None, 1e-3), {}),
    "texts.sav": (
        lambda path: pyreadstat.write_sav(
            FRAME, path, variable_value_labels={"site": {FRAME["site"][0]: "The first"}}
        ),
        {},
    ),
    "arrays.rds": (with_arrays, {}),
    "latin.xpt": (in_latin1, {"encoding": "cp1252"}),
    "plain.csv": (lambda path: FRAME.to_csv(path, index=False, na_rep="NA"), {"missing": "NA"}),
    "spelled.csv": (
        lambda path: SPELLED.rename(columns=str.upper).to_csv(
            path, index=False, sep=";", decimal=",", encoding="cp1252"
        ),
        BY_DAY,
    ),
    "codes.csv": (
        lambda path: FRAME.fillna({"y": -99}).to_csv(path, index=False, encoding="utf-16"),
        {"missing": -99},
    ),
    "book.xlsx": (lambda path: SPELLED.assign(id=FRAME["id"]).to_excel(path, index=False), BY_DAY),
    "labels.sav": (
        lambda path: pyreadstat.write_sav(CODED, path, variable_value_labels=LABELS),
        BY_DAY | {"treated_value": "active"},
    ),
    "labels.dta": (
        lambda path: (
            CODED.drop(columns="day")
            .astype({"x": "float32"})
            .to_stata(path, write_index=False, value_labels=LABELS)
        ),
        {},
    ),
    "days.xpt": (lambda path: pyreadstat.write_xport(CODED, path), BY_DAY),
    "seconds.xpt": (
        lambda path: pyreadstat.write_xport(
            FRAME.assign(day=1.8e9 + FRAME["id"] % 2 * 86400 + FRAME["id"] % 7),
            path,
            variable_format={"day": "DTDATE9."},
        ),
        {"covariates": "day", "categorical": "day"},
    ),
    "hours.xpt": (
        lambda path: pyreadstat.write_xport(
            FRAME.assign(hour=HOURS.dt.total_seconds()), path, variable_format={"hour": "TIME8."}
        ),
        {"covariates": "hour", "categorical": "hour"},
    ),
}


def trial_in(name, folder):
    write, options = FILES[name]
    write(str(folder / name))
    return read(folder / name, **{"covariates": ["x", "site"]} | options)


@pytest.mark.parametrize("name", FILES)
def test_a_difference_of_convention_is_no_alarm(name, tmp_path):
    check = eb.verify(trial_in(name, tmp_path), best="max", model="gee")
    assert check.passed, check.summary()
    assert "Reading was checked" in check.summary()
    assert (check.table["quantity"] == "reading.cells_unlike").sum() >= 7


@pytest.mark.parametrize(
    ("name", "misread", "column"),
    [
        ("plain.csv", lambda f: f.assign(y=(f["y"].astype(float) * (1 + 1e-9))), "y"),
        ("labels.sav", lambda f: f.assign(y=f["y"].mask(f.index == f["y"].idxmax())), "y"),
        (
            "book.xlsx",
            lambda f: f.assign(group=f["group"].astype(object).replace({"g0": "g1", "g1": "g0"})),
            "group",
        ),
        (
            "hours.xpt",
            lambda f: f.assign(hour=f["hour"].astype(str).replace("24:00:00", "00:00:00")),
            "hour",
        ),
        ("waits.sav", lambda f: f.assign(y=f["y"].mask(f.index == f["y"].idxmax())), "y"),
        ("days.xpt", lambda f: f.drop(f.index[f["is_index"] == 0][-1]), "days.xpt"),
    ],
)
def test_a_misread_that_both_analyses_share_is_caught(name, misread, column, tmp_path, monkeypatch):
    def wrong(*given):
        table = right(*given)
        return replace(table, frame=misread(table.frame))

    right = reading.read_table
    monkeypatch.setattr(reading, "read_table", wrong)
    check = eb.verify(trial_in(name, tmp_path), best="max", model="gee")
    (item,) = check.table.query("verdict == 'differ'")["item"]
    assert (check.passed, item.endswith(column)) == (False, True)


def test_the_report_says_when_reading_was_not_checked(tmp_path):
    FRAME.to_parquet(tmp_path / "trial.parquet")
    (tmp_path / "titled.csv").write_text("Exported today\n\n" + FRAME.to_csv(index=False))
    edited = trial_in("plain.csv", tmp_path)
    (tmp_path / "plain.csv").write_text("gone")
    for trial, reason in (
        (read(FRAME), "came as a DataFrame"),
        (read(tmp_path / "trial.parquet"), "could not be read by R"),
        (read(tmp_path / "titled.csv"), "skip titles"),
        (edited, "has changed"),
    ):
        check = eb.verify(trial, best="max", model="gee")
        assert check.passed
        assert all(phrase in check.to_html() for phrase in ("Reading was not checked", reason))
