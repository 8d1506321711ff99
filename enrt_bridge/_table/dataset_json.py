"""Read CDISC Dataset-JSON 1.1, as one object or with a line for each row."""

import json
from collections.abc import Sequence

import pandas as pd

from .._errors import DataError
from .header import match_columns
from .meaning import match_key
from .options import ReadOptions, Request
from .source import Source, failures_of, observations


def read_dataset_json(data: bytes, requests: Sequence[Request], options: ReadOptions) -> Source:
    with failures_of("CDISC Dataset-JSON"):
        text = data.decode("utf-8-sig").lstrip()
        table, end = json.JSONDecoder().raw_decode(text)
        if "datasetJSONVersion" not in table or "columns" not in table:
            cause = "The file is JSON, but not CDISC Dataset-JSON 1.1."
            raise DataError(cause, "Save it in that version, or as CSV.", code="unsupported_format")
        lines = filter(str.strip, text[end:].split("\n"))
        rows = [*table.get("rows", ()), *map(json.loads, lines)]
        names = [column["name"] for column in table["columns"]]
        if len(rows) != table.get("records", len(rows)):
            raise ValueError(f"it declares {table['records']} records, but holds {len(rows)}")
        for number, row in enumerate(rows, 1):
            if not isinstance(row, list) or len(row) != len(names):
                raise ValueError(f"row {number} does not have the {len(names)} values declared")
        source = Source({}, observations(len(rows)))
        for name, place in match_columns(names, requests, source.reading).items():
            cells = [row[place] for row in rows]
            if table["columns"][place].get("dataType") == "decimal":  # text, where 0.50 is 0.5
                cells = [match_key(cell) if isinstance(cell, str) else cell for cell in cells]
            source.columns[name] = pd.Series(cells, dtype=object)
    return source
