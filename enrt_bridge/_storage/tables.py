"""Tables as CSV files that are safe to open in a spreadsheet."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from .._errors import DataError
from .._wording import quoted
from .files import Input, PathLike, as_path, checked_target, write_whole

# A spreadsheet set for semicolons or tabs starts a new cell after one, even inside quotes.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+\.?[0-9]*")


def _defused(value: object) -> object:
    if not isinstance(value, str) or _PLAIN_NUMBER.fullmatch(value):
        return value
    return _FORMULA_START.sub(r"\1'", value)


def table_text(table: pd.DataFrame) -> str:
    flat = table.reset_index() if table.index.name else table
    flat = flat.astype(object).map(_defused).rename(columns=lambda name: str(_defused(name)))
    text = flat.to_csv(index=False, lineterminator="\r\n")
    return text if text.isascii() else "\ufeff" + text  # or Excel assumes a Windows code page


def write_tables(
    directory: PathLike, tables: Mapping[str, pd.DataFrame], inputs: Sequence[Input]
) -> list[Path]:
    folder = as_path(directory)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(
            f"Cannot make the folder {quoted(directory)}: {error.strerror}. Choose another."
        ) from None
    paths = [checked_target(folder / f"{name}.csv", inputs) for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        write_whole(path, table_text(table))
    return paths
