"""What the trial stage asks of a file, and what it gets back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._wording import SHOWN, rows_named

Use = Literal["number", "covariate", "label", "id", "flag", "filter"]

# Missing in a column of numbers or of yes/no values, in any letter case. Blank is always missing.
MISSING_NUMBERS = frozenset({".", "na", "n/a", "#n/a", "nan", "null"})


@dataclass(frozen=True)
class Request:
    """One column that the trial needs."""

    name: str
    use: Use
    role: str  # the argument that named it, for messages
    wanted: tuple[str, ...] = ()  # the values that a flag or filter looks for
    optional: bool = False


@dataclass(frozen=True)
class ReadOptions:
    """Overrides of what is otherwise detected."""

    format: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | None = None
    missing: Sequence[str] | None = None
    last_row: int | None = None  # the last row of data, where totals or notes follow it
    catalog: str | PathLike[str] | None = None  # the .sas7bcat that holds a SAS file's value labels


@dataclass(frozen=True, eq=False)
class Table:
    """The requested columns of a file or DataFrame, under the names they were requested by."""

    frame: pd.DataFrame  # its index holds each row's number in the file, or the DataFrame's index
    name: str | None = None  # the path as given; None for a DataFrame
    sha256: str | None = None  # of the file's bytes; None for a DataFrame
    reading: Mapping[str, Any] = field(default_factory=dict)  # JSON-ready: how it was read
    notes: tuple[str, ...] = ()

    def rows(self, positions: NDArray[np.integer[Any]]) -> str:
        """Name rows as the user sees them: "rows 3, 8 and 9"."""
        return rows_named(list(self.frame.index[positions[:SHOWN]]), len(positions))
