"""Check the reading options, and that each makes sense for the source."""

from dataclasses import fields, replace
from numbers import Integral
from typing import Any

from .._errors import DataError
from .._wording import printable
from .formats import Format
from .model import ReadOptions

_EVERYWHERE = ("decimal", "thousands", "missing")
_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
}


def checked(options: ReadOptions) -> ReadOptions:
    """The options in one spelling, with `missing` a list of trimmed, non-blank marks."""
    for name in ("format", "encoding", "delimiter", "decimal", "thousands"):
        if not isinstance(getattr(options, name), str | None):
            raise _bad(options, name, "text")
    delimiter = options.delimiter
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise _bad(options, "delimiter", 'one character, such as ";", or "tab"')
    if options.decimal not in (None, ".", ","):
        raise _bad(options, "decimal", '"." or ","')
    if options.thousands not in (None, "", ".", ",", " ", "'"):
        raise _bad(options, "thousands", '",", ".", " ", an apostrophe, or "" for none')
    if options.decimal is not None and options.decimal == options.thousands:
        raise _bad(options, "thousands", "different from decimal=")
    if not (isinstance(options.sheet, str | None) or _is_count(options.sheet)):
        raise _bad(options, "sheet", "a sheet's name, or its number counting from 1")
    for name in ("header_row", "last_row"):
        if getattr(options, name) is not None and not _is_count(getattr(options, name)):
            raise _bad(options, name, "a row's number, counting from 1")
    return replace(
        options,
        delimiter=delimiter,
        header_row=options.header_row and int(options.header_row),
        last_row=options.last_row and int(options.last_row),
        missing=_marks(options.missing),
    )


def refuse_inapplicable(options: ReadOptions, kind: Format | None) -> None:
    """`kind` is None for a DataFrame."""
    allowed = _EVERYWHERE if kind is None else (*_EVERYWHERE, "format", *kind.options)
    for option in fields(options):
        if getattr(options, option.name) is not None and option.name not in allowed:
            what = "a DataFrame" if kind is None else kind.title
            raise DataError(f"{option.name}= does not apply to {what}. Leave it out.")


def _marks(missing: Any) -> list[str] | None:
    if missing is None:
        return None
    if isinstance(missing, str) or not hasattr(missing, "__iter__"):
        missing = [missing]
    return [text for mark in missing if (text := str(mark).strip())]


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _bad(options: ReadOptions, name: str, expected: str) -> DataError:
    return DataError(f"{name}={printable(repr(getattr(options, name)))} must be {expected}.")
