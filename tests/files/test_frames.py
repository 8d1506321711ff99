import datetime as dt
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from enrt_bridge._table.options import Request
from tests.files.support import cells, read, refusal


def test_columns_index_and_literal_labels():
    frame = pd.DataFrame({0: [1.5, 2], "G ": ["NA", "1,5"], "x": 0}, index=["a", "a"])
    table = read(
        frame, "0:number", "g:label", Request("absent", "id", "participant", optional=True)
    )
    assert table.frame.to_dict("list") == {"0": [1.5, 2], "g": ["NA", "1,5"]}
    assert list(table.frame.index) == ["a", "a"]
    assert (table.name, table.sha256) == (None, None)


def test_neither_side_changes_the_other():
    frame = pd.DataFrame(
        {"y": [1.0, -99], "n": [1, 2], "g": pd.Categorical(["a", "b"]), "s": ["a", "b"]}
    )
    before = frame.copy()
    roles = ("y:number", "n:id", "g:label", "s:label")
    read(frame, *roles, missing=["-99", "b"])
    written = read(frame, *roles).frame
    written.iloc[0] = [0.0, 0, "b", "b"]
    pd.testing.assert_frame_equal(frame, before)
    table = read(frame, *roles)
    frame.iloc[0] = [7.0, 7, "b", "b"]
    frame.index.name = "changed"
    pd.testing.assert_frame_equal(table.frame, before)


@pytest.mark.skipif(pd.__version__ < "3", reason="needs copy-on-write")
def test_a_large_frame_is_not_copied():
    frame = pd.DataFrame({"y": np.zeros(10**6), "n": np.arange(10**6)})
    tracemalloc.start()
    table = read(frame, "y:number", "n:id")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(table.frame) == 10**6 and peak < 10**6


def test_options_apply_when_given():
    big = 2**62 + 1
    frame = pd.DataFrame(
        {
            "y": ["1.234,5", 1.234, -99],
            "n": [big, -99, 1],
            "g": pd.Categorical(["b", "?", "a"], ["b", "?", "a"]),
        }
    )
    table = read(frame, "y:number", "n:id", "g:label", decimal=",", missing=["-99", "?"])
    assert cells(table, "y") == ["1234.5", "1.234", None]
    assert cells(table, "n") == [big, None, 1]
    assert list(table.frame["g"].cat.categories) == ["b", "a"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (
            pd.to_datetime(["2024-01-02 00:00", "2024-01-02 10:30", None]),
            ["2024-01-02", "2024-01-02T10:30:00", None],
        ),
        ([dt.date(2024, 1, 2), dt.time(9), pd.NaT], ["2024-01-02", "09:00:00", None]),
        (pd.cut([1, 3], [0, 2, 4]), ["(0, 2]", "(2, 4]"]),
        ([Decimal("12345678901234567890"), Decimal("1.50")], ["12345678901234567890", "1.5"]),
        ([10**20 + 1, None], ["100000000000000000001", None]),
        ([1.0, "01", b"x"], ["1", "01", "x"]),
        ([True, None], [True, None]),
        (np.array([0.1, np.nan], "float32"), [0.1, None]),
        (pd.arrays.SparseArray([0, 1]), [0, 1]),
    ],
)
def test_other_dtypes_are_simplified(values, expected):
    assert cells(read(pd.DataFrame({"g": values}), "g:label"), "g") == expected


def test_arrow_dtypes_keep_long_ids():
    frame = pd.DataFrame({"n": pd.array([2**62 + 1, None], "int64[pyarrow]")})
    assert cells(read(frame, "n:id"), "n") == [2**62 + 1, None]


@pytest.mark.parametrize(
    "ids",
    [
        [1.0, 2.0**53],
        np.array([1, 2**24], "float32"),
        pd.array([None, -(2.0**53)], "Float64"),
        ["a", 1e17],
        pd.Categorical([1.0, 1e17]),
    ],
)
def test_inexact_ids_are_refused(ids):
    message = refusal(pd.DataFrame({"n": ids}), "n:id")
    assert "every digit" in message and "(row 1)" in message


def test_unusable_columns_are_named():
    assert "lists" in refusal(pd.DataFrame({"y": [[1], [2]]}), "y:number")
    assert "complex" in refusal(pd.DataFrame({"y": [1j]}), "y:number")
    assert "columns 1 ('y') and 2 ('y')" in refusal(
        pd.DataFrame([[1, 2]], columns=["y", "y"]), "y:number"
    )
    assert "reset_index" in refusal(pd.DataFrame({"n": [1], "y": 1}).set_index("n"), "n:id")
