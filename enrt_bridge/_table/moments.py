"""Dates, times and durations that a statistics program stores as numbers."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._wording import quoted
from .meaning import numeric_marks

_DAY = 86400
# A format's name says what its number counts. "day" is the date alone of a count of seconds.
_SAS = {
    "days": r"DATE|(YYMMDD|DDMMYY|MMDDYY|YYMM|MMYY|YYQR?)[BCDNPS]?|(E|B|IS)8601DA|MONYY|YYMON"
    r"|(WEEK|WORD)DAT[EX]|JULIAN|NLDATE[LMSW]?|EURDF(DD|DE|MY|WDX|WKX)",
    "day": r"DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601DN|NLDATMDT",
    "moment": r"DATETIME|DATEAMPM|MDYAMPM|(E|B|IS)8601(D[TXZ]|LX)|NLDATM(AP|[LMSWZ])?|EURDFDT",
    "duration": r"TIME|TIMEAMPM|HHMM|HOUR|MMSS|(E|B|IS)8601(T[MXZ]|LZ)|NLTIM(E|AP)",
    "clock": r"TOD",
}
_SPSS = {"day": r"[AEJS]?DATE|MOYR|QYR|WKYR", "moment": r"DATETIME|YMDHMS", "duration": "[DM]?TIME"}
_STATA = {"days": r"%-?t?d.*", "clock": r"%-?t[cC][HhMmSsAaPp:._]+", "moment": r"%-?t[cC].*"}


def codes_among_moments(marks: Iterable[str]) -> list[float]:
    """The marks to match with a time's stored number. Small ones are likelier to be real times."""
    return [code for code in numeric_marks(marks) if not 0 <= code < 31]


def shown_as(display: str, kind: str) -> str | None:
    formats = _STATA if kind == "dta" else _SPSS if kind in ("sav", "por") else _SAS
    name = display if kind == "dta" else display.upper().rstrip("0123456789.")
    return next((what for what, names in formats.items() if re.fullmatch(names, name)), None)


def as_moments(cells: "pd.Series[Any]", name: str, display: str, kind: str) -> "pd.Series[Any]":
    """What a column's numbers stand for, going by its display format."""
    if (what := shown_as(display, kind)) is None:
        return cells
    seconds = cells.astype(float) * (_DAY if what == "days" else 1e-3 if kind == "dta" else 1)
    # A clock format also serves to show the time of a full date.
    if what == "duration" or (what == "clock" and not seconds.abs().max() > 365 * _DAY):
        return from_seconds(seconds, name)
    seconds = seconds // _DAY * _DAY if what in ("days", "day") else seconds
    return from_seconds(seconds, name, "1582-10-14" if kind in ("sav", "por") else "1960-01-01")


def from_seconds(cells: "pd.Series[Any]", name: str, epoch: str = "") -> "pd.Series[Any]":
    """Moments after an epoch or, without one, durations; to the microsecond."""
    seconds = cells.to_numpy(dtype=float, na_value=np.nan)
    years = np.array(["0001", "10000"], "M8[s]")
    low, high = (years - np.datetime64(epoch)).astype(float) if epoch else (-9e9, 9e9)
    if (far := (seconds < low) | (seconds >= high)).any():
        raise DataError(
            f"Column {quoted(name)} is marked as a date or time, but row {far.argmax() + 1} is "
            "centuries out of range. Correct the value, or the column's format.",
            code="date_out_of_range",
        )
    fraction, whole = np.modf(seconds)
    spans = whole.astype("m8[s]") + np.round(fraction * 1e6).astype("m8[us]")
    return pd.Series(np.datetime64(epoch) + spans if epoch else spans)
