"""What a format's reader hands on, before any cell is interpreted."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd
import pyarrow as pa

from .._errors import DataError
from .._messages import Part
from .._wording import printable, quoted

# A small compressed file can stand for more than any memory holds.
MOST_BYTES = 2 * 10**9
MOST_ROWS = 10**8


@dataclass
class Source:
    """The requested columns as stored, by requested name."""

    columns: dict[str, "pd.Series[Any]"]
    rows: "pd.Index[Any]"
    reading: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    labels: dict[str, dict[Any, str]] = field(default_factory=dict)  # value labels, by code
    # Where the format keeps fewer digits than a double: the size from which ids are inexact.
    exact_below: dict[str, float] = field(default_factory=dict)
    # The first text cells of the other columns, which may show how the file writes numbers.
    others: Callable[[], dict[str, list[str]]] = dict


def observations(count: int) -> pd.RangeIndex:
    return pd.RangeIndex(1, count + 1)


def check_size(expanded: int) -> None:
    if expanded > MOST_BYTES:
        cause = f"The file expands to more than {MOST_BYTES / 1e9:g} GB, which is the limit."
        raise DataError(cause, "Export only the rows and columns needed.", code="too_large")


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        cause = f"The file has {count:,} rows, and the limit is {MOST_ROWS:,}."
        raise DataError(cause, "Export only the rows needed.", code="too_large")


_CONTENTS: ContextVar[dict[str, memoryview] | None] = ContextVar("contents", default=None)


@contextmanager
def reading_once() -> Iterator[dict[str, memoryview]]:
    """Inside, a file is opened only the first time. Yields what was read, by name."""
    contents: dict[str, memoryview] = {}
    token = _CONTENTS.set(contents)
    try:
        yield contents
    finally:
        _CONTENTS.reset(token)


def read_bytes(name: str) -> memoryview:
    """The contents of a local file."""
    if (contents := _CONTENTS.get()) is None:
        return _from_disk(name)
    return contents.get(name) or contents.setdefault(name, _from_disk(name))


def _from_disk(name: str) -> memoryview:
    try:
        path = Path(name).expanduser()
        if path.is_dir():
            raise DataError(
                f"{quoted(name)} is a folder. Name the data file inside it.", code="no_such_file"
            )
        with path.open("rb") as file:
            # Arrow's memory comes in large pages, which fill several times faster than bytes.
            data = memoryview(pa.allocate_buffer(path.stat().st_size)).cast("B")
            data = data[: file.readinto(data)]
            if more := file.read():  # a pipe has no size
                data = memoryview(b"".join([data, more]))
    except FileNotFoundError:
        fix = "Check the path."
        if "://" in name:
            fix = "Only local files are read: download it first."
        raise DataError(f"There is no file {quoted(name)}. {fix}", code="no_such_file") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(
            f"{quoted(name)} cannot be opened: {printable(cause)}. Check the path and its "
            "permissions, and close any program that has the file open.",
            code="cannot_open",
        ) from error
    if not data:
        raise DataError(
            f"{quoted(name)} is empty (0 bytes). Export or copy it again.", code="empty_file"
        )
    return data


def library(module: str, package: str, extra: str, kind: str) -> ModuleType:
    """Import an optional reader."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(
            f"Reading {kind} files needs {package}, from enrt-bridge's '{extra}' extra "
            f"({error}). Install it with: pip install {package}",
            code="reader_not_installed",
        ) from error


@contextmanager
def failures_of(kind: str, fix: Part = "Export or copy it again.") -> Iterator[None]:
    """Report whatever a third-party reader raises on a damaged file."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        cause = printable(str(error)[:200].rstrip(". \n") or type(error).__name__)
        raise DataError(
            f"The file cannot be read as {kind}: {cause}.", fix, code="unreadable_file"
        ) from error
