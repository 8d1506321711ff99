"""What one cell means: a number, a label, missing, or equal to a value that a user asks for."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
LEADING_ZERO = re.compile(r"[-+]?0[0-9]")
# Missing in a column of numbers or of yes/no values, in any letter case. Blank is always missing.
MISSING_NUMBERS = frozenset({".", "na", "n/a", "#n/a", "nan", "null"})
TRUTH = {"1": 1, "true": 1, "yes": 1, "0": 0, "false": 0, "no": 0}
YES_NO = TRUTH | {"y": 1, "n": 0}  # where a column holds nothing else

_LONG_EXPONENT = re.compile(r"[eE][-+]?[0-9]{4}")
_INVISIBLE = {0xA0: " ", 0x202F: " ", 0x2007: " ", 0x2009: " ", 0x200B: None, 0xFEFF: None}


def tidy(text: str) -> str:
    """Make texts that look the same equal: accents, no-break spaces and trimming."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return text.strip()


def is_tidy(text: str) -> bool:
    """If so, `tidy` can only trim spaces, from the text or from any part of it."""
    return text.isprintable() and unicodedata.is_normalized("NFC", text)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not _is_moment(value)


def _is_moment(value: object) -> bool:
    return type(value).__name__ in ("datetime64", "timedelta64")  # the second passes for an integer


def number_text(number: Any, *, exact: bool = False) -> str:
    if isinstance(number, Integral) or float(number).is_integer():
        return str(int(number))
    return repr(float(number)) if exact else f"{float(number):.15g}"


def as_text(value: Any) -> str:
    """A cell or a user's value, as a label."""
    if isinstance(value, str):
        return str(value).strip()
    if isinstance(value, dt.timedelta) or _is_moment(value):
        import pandas as pd  # the command line loads this module for --help

        if type(value).__name__ != "datetime64":
            return _clock(pd.Timedelta(value))
        value = pd.Timestamp(value)
    if isinstance(value, dt.datetime):
        midnight = value.time() == dt.time() and not getattr(value, "nanosecond", 0)
        return str((value.date() if midnight else value).isoformat())
    if isinstance(value, dt.date | dt.time):
        return str(value.isoformat())
    if isinstance(value, Decimal):
        return _without_trailing_zeros(format(value, "f"))
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return number_text(value) if is_number(value) else str(value).strip()


def _clock(span: Any) -> str:
    """Like a time of day, but with hours that do not wrap: 36:00:00."""
    size = abs(span)
    minutes, seconds = divmod(size.days * 86400 + size.seconds, 60)
    fraction = f".{size.microseconds:06}" if size.microseconds or size.nanoseconds else ""
    fraction += f"{size.nanoseconds:03}" if size.nanoseconds else ""
    return f"{'-' * (span != size)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"


def as_duration(value: object) -> dt.timedelta | None:
    """A duration, or a time of day as the time since midnight; None for anything else."""
    if isinstance(value, dt.time) and value.tzinfo is None:
        return dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    return value if isinstance(value, dt.timedelta) else None


def match_key(text: str) -> str:
    """Equal for texts that stand for one value, such as .50 and 0.5, but not for 01 and 1."""
    text = text.strip()
    if not PLAIN_NUMBER.fullmatch(text) or _LONG_EXPONENT.search(text):
        return text.lower() if text.lower() in TRUTH else text
    if LEADING_ZERO.match(text):
        return text if "e" in text.lower() else _without_trailing_zeros(text)
    return as_text(Decimal(text) or 0)


def numeric_marks(marks: Iterable[str]) -> list[int | float]:
    return [
        int(mark) if mark.lstrip("+-").isdigit() else float(mark)
        for mark in marks
        if PLAIN_NUMBER.fullmatch(mark)
    ]


def _without_trailing_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text
