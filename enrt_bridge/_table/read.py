"""The one entry point: from a path or DataFrame to a Table."""

import hashlib
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd

from .._errors import DataError
from .._messages import Argument, Phrase
from .._progress import stage
from .clean import clean
from .dataset_json import read_dataset_json
from .delimited import read_delimited
from .formats import SHEETS, Format, find_format
from .frame import read_frame
from .model import Table
from .options import ReadOptions, Request
from .parquet import read_parquet
from .rds import read_rds
from .sheets import read_sheet
from .source import read_bytes
from .stats_files import read_stats_file

_READERS = {
    **dict.fromkeys(SHEETS, read_sheet),
    **dict.fromkeys(("sas7bdat", "xpt", "dta", "sav", "por"), read_stats_file),
    "json": read_dataset_json,
    "parquet": read_parquet,
    "rds": read_rds,
}


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    requests: Sequence[Request],
    options: ReadOptions,
) -> Table:
    """Read the requested columns of a local file or a DataFrame, or raise DataError."""
    if isinstance(source, pd.DataFrame):
        _refuse_inapplicable(options, None)
        stored = read_frame(source, requests)
        frame = clean(stored, requests, options, None)
        return Table(frame, reading=stored.reading, notes=tuple(stored.notes))
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"The data must be a file's path or a pandas DataFrame, not {type(source).__name__}.",
            code="bad_source",
        )

    name = os.fsdecode(source)
    data = read_bytes(name)  # once, so that the hash is of the very bytes parsed
    kind, notes = find_format(data, name, options.format)
    _refuse_inapplicable(options, kind)
    if (options.format or "").lower().endswith("tsv") and options.delimiter is None:
        options = replace(options, delimiter="\t")
    with ThreadPoolExecutor(1) as pool:
        digest = pool.submit(hashlib.sha256, data)
        options = replace(options, format=kind.name)
        if kind.name == "csv":
            stored = read_delimited(data, requests, options)
        else:
            stored = _READERS[kind.name](bytes(data), requests, options)
    frame = clean(stored, requests, options, kind)
    reading = {"format": kind.name, **stored.reading}
    return Table(frame, name, digest.result().hexdigest(), reading, (*notes, *stored.notes))


@stage("Reading the column names")
def column_names(path: str, options: ReadOptions) -> list[str]:
    """Every reader lists them when it is asked for a column that no file can have."""
    try:
        read_table(path, [Request("\0", "label", "")], options)
    except DataError as error:
        if error._columns is None:
            raise
        return error._columns
    return []


def _refuse_inapplicable(options: ReadOptions, kind: Format | None) -> None:
    """`kind` is None for a DataFrame."""
    allowed = ("decimal", "thousands", "missing", *(("format", *kind.options) if kind else ()))
    for name in options.recorded():
        if name not in allowed:
            what = kind.title if kind else "a DataFrame"
            cause = Phrase("{name} does not apply to {what}.", name=Argument(name), what=what)
            raise DataError(cause, "Leave it out.", code="inapplicable_option")
