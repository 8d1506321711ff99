import datetime as dt
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from enrt_bridge._table import source
from tests.files.support import FIXTURES, cells, read, refusal


def test_types_survive_without_pandas_metadata(tmp_path):
    columns = {
        "n": [2**62 + 1, None],
        "yes": [True, None],
        "g": pa.DictionaryArray.from_arrays([2, 0], ["low", "unused", "high"]),
    }
    pq.write_table(pa.table(columns), tmp_path / "a.parquet")
    table = read(tmp_path / "a.parquet", "n:id", "yes:flag", "g:label")
    assert cells(table, "n") == [2**62 + 1, None]
    assert table.frame["yes"].dtype == "boolean"
    # R's arrow and nanoparquet write a factor so, with nothing else to mark it.
    assert list(table.frame["g"].cat.categories) == ["low", "unused", "high"]


def test_categoricals_and_a_stored_index(tmp_path):
    frame = pd.DataFrame({"n": [5, 9, 7], "g": pd.Categorical(["a", None, "b"], ["b", "a"])})
    frame["dose"] = pd.Categorical([1, 2, 1])
    frame.set_index("n").to_parquet(tmp_path / "a.parquet", row_group_size=2)
    table = read(tmp_path / "a.parquet", "n:id", "g:label", "dose:covariate")
    assert table.frame["n"].to_dict() == {1: 5, 2: 9, 3: 7}
    assert list(table.frame["g"].cat.categories) == ["b", "a"]
    assert cells(table, "g") == ["a", None, "b"]
    assert table.frame["dose"].dtype == "category"


def test_periods_and_intervals_keep_their_labels(tmp_path):
    columns = {
        "month": pd.PeriodIndex(["2024-01", None], freq="M"),
        "band": pd.arrays.IntervalArray.from_breaks([0, 5, 10]),
    }
    pd.DataFrame(columns).to_parquet(tmp_path / "a.parquet")
    # In a new process, since writing the file has taught this one the types.
    script = (
        "import sys; from tests.files.support import cells, read;"
        "table = read(sys.argv[1], 'month:label', 'band:label');"
        "print(cells(table, 'month') + cells(table, 'band'))"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.parquet"]
    printed = subprocess.check_output(command, cwd=FIXTURES.parents[2], text=True)
    assert printed.strip() == "['2024-01', None, '(0, 5]', '(5, 10]']"


@pytest.mark.parametrize("limit", ["MOST_ROWS", "MOST_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    pq.write_table(pa.table({"y": range(200)}), tmp_path / "a.parquet")
    monkeypatch.setattr(source, limit, 199)
    assert "limit" in refusal(tmp_path / "a.parquet", "y:number")


def test_the_last_date_in_the_old_timestamps_of_spark(tmp_path):
    table = pa.table({"end": pa.array([dt.datetime(9999, 12, 31)], pa.timestamp("us"))})
    pq.write_table(table, tmp_path / "a.parquet", use_deprecated_int96_timestamps=True)
    assert cells(read(tmp_path / "a.parquet", "end:label"), "end") == ["9999-12-31"]
