"""A table as read, in the plain vectors that cross to R. No cell is interpreted on the way."""

import base64

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api import types

from .._errors import DataError
from .._table.meaning import number_text
from .._table.model import Table
from .._table.numbering import factorized
from .._wording import quoted


def packed_columns(table: Table) -> list[dict[str, object]]:
    return [
        {"name": _texts(str(name), pd.Index([str(name)]))[0], **_column(str(name), series)}
        for name, series in table.frame.items()
    ]


def _column(name: str, series: pd.Series) -> dict[str, object]:
    """Numbers cross as their bytes, with NaN for missing; text as codes, with -1 for missing."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = _texts(name, series.cat.categories)
        return {"kind": "factor", "values": _packed(series.cat.codes, "<i4"), "levels": levels}
    if types.is_numeric_dtype(series.dtype):
        values = series.to_numpy(dtype=float, na_value=np.nan)
        # R has no 64-bit integers, so long ids cross as text.
        if not (types.is_integer_dtype(series.dtype) and (np.abs(values) >= 1e15).any()):
            kind = "logical" if types.is_bool_dtype(series.dtype) else "number"
            return {"kind": kind, "values": _packed(values, "<f8")}
    codes, distinct = factorized(series)
    levels = _texts(name, pd.Index(distinct))
    return {"kind": "text", "values": _packed(codes, "<i4"), "levels": levels}


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()


def _texts(name: str, values: pd.Index) -> list[str]:
    if types.is_float_dtype(values.dtype):  # as a factor's levels, 1.0 reads "1"
        return list(map(number_text, values))
    texts = [str(value) for value in values]
    for text in texts:
        if "\0" in text or text.encode(errors="replace").decode() != text:
            raise DataError(
                f"The column {quoted(name)} has {quoted(text)}, with a character that R cannot "
                "hold. Remove it.",
                code="text_r_cannot_hold",
            )
    return texts
