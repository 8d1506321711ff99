"""The JSON envelope around every kind of result."""

import json
import math
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import pandas as pd

from .._errors import DataError
from .._wording import quoted
from .files import PathLike, as_path

FORMAT = "enrt-bridge"
FORMAT_VERSION = 1
Document = dict[str, Any]
T = TypeVar("T")


def dump(kind: str, body: Document) -> str:
    envelope = {"format": FORMAT, "kind": kind, "format_version": FORMAT_VERSION}
    return json.dumps(envelope | body, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def load(path: PathLike, kind: str, build: Callable[[Document], T]) -> T:
    if isinstance(path, str) and path.lstrip().startswith("{\n"):
        raise DataError("from_json takes a file's path, not its text. Save it with to_json(path).")
    name = quoted(path)
    try:
        content = as_path(path).read_bytes()
        document = json.loads(content, parse_constant=_refuse_constant)
    except OSError as error:
        raise DataError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise DataError(
            f"{name} is not strict JSON ({error}). Give a file written by --json or to_json."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(f"{name} is not a result. Give a file written by --json or to_json.")
    if document.get("format_version") != FORMAT_VERSION:
        raise DataError(
            f"{name} has format version {quoted(document.get('format_version'))}, and this "
            f"release reads version {FORMAT_VERSION}. Upgrade enrt-bridge."
        )
    if document.get("kind") != kind:
        raise DataError(
            f"{name} holds a result of kind {quoted(document.get('kind'))}, not {kind!r}."
        )
    try:
        return build(document)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise DataError(f"{name} is damaged: {cause}. Write it again.") from None


def _refuse_constant(token: str) -> NoReturn:
    raise ValueError(f"it has a {token}")


def finite(value: Any) -> float:
    if isinstance(value, bool | str) or not math.isfinite(value):
        raise ValueError(f"{value!r} stands where a number belongs")
    return float(value)


def columns_of(frame: pd.DataFrame) -> Document:
    """Lists by column, with null for an absent value and "inf" for infinity."""

    def stored(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return None if value is pd.NA else value

    return {str(name): list(map(stored, column.tolist())) for name, column in frame.items()}


def frame_of(
    columns: Document, kinds: dict[str, type], index: pd.Index | None = None
) -> pd.DataFrame:
    """The inverse of `columns_of` for a table with no absent values, checking each entry's type."""

    def read(value: Any, kind: type) -> object:
        if kind is float:
            return finite(value)
        if type(value) is not kind:
            raise ValueError(f"{value!r} stands where a value of type {kind.__name__} belongs")
        return value

    data = {name: [read(value, kind) for value in columns[name]] for name, kind in kinds.items()}
    return pd.DataFrame(data, index=index)
