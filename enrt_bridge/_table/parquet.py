"""Read Parquet files."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from .header import match_columns
from .options import ReadOptions, Request
from .source import Source, check_rows, check_size, failures_of, observations


def read_parquet(data: bytes, requests: Sequence[Request], options: ReadOptions) -> Source:
    from pyarrow import parquet

    # This makes pandas register its types. Until then, the month 2024-01 would be read as 648.
    pa.array(pd.array([pd.Period("2024-01")]))
    reading: dict[str, Any] = {}
    with failures_of("Parquet"):
        # In nanoseconds, the date 9999-12-31 would wrap.
        file = parquet.ParquetFile(io.BytesIO(data), coerce_int96_timestamp_unit="us")
        schema = file.schema_arrow
        positions = match_columns(schema.names, requests, reading)
        stored = {name: schema.names[position] for name, position in positions.items()}
        check_rows(file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = (group.column(i) for group in groups for i in range(group.num_columns))
        check_size(
            sum(c.total_uncompressed_size for c in chunks if c.path_in_schema in stored.values())
        )
        table = file.read(list(stored.values()))
        described = (schema.pandas_metadata or {}).get("columns", [])
        factors = {c.get("field_name") for c in described if c["pandas_type"] == "categorical"}
        columns = {name: from_arrow(table[stored[name]]) for name in stored}
        # Only a categorical of text comes back as a dictionary.
        columns |= {n: columns[n].astype("category") for n in stored if stored[n] in factors}
    return Source(columns, observations(file.metadata.num_rows), reading)


def from_arrow(array: Any) -> "pd.Series[Any]":
    """Convert without passing integers through floats, which would round long ids."""
    if pa.types.is_time(array.type):  # R's hms may pass 24 hours, where a time of day would wrap
        ticks = array.cast(pa.int32() if array.type.bit_width == 32 else pa.int64())
        array = ticks.cast(pa.int64()).cast(pa.duration(array.type.unit))
    kind = array.type
    nullable: Any = pd.BooleanDtype() if pa.types.is_boolean(kind) else None
    if pa.types.is_integer(kind):
        prefix = "UInt" if pa.types.is_unsigned_integer(kind) else "Int"
        nullable = pd.api.types.pandas_dtype(f"{prefix}{kind.bit_width}")
    # With any mapper, even one that declines, periods and intervals would lose their type.
    cells: pd.Series[Any] = array.to_pandas(types_mapper=nullable and {kind: nullable}.get)
    return cells
