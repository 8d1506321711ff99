"""Checks on the scalar options that several public functions share."""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real

from ._errors import DataError, EnrtError
from ._wording import printable, suggestion


def choice(
    name: str, value: object, allowed: Sequence[str], error: type[EnrtError] = DataError
) -> str:
    if not isinstance(value, str) or value not in allowed:
        options = " or ".join(map(repr, allowed))
        hint = suggestion(str(value), allowed)
        raise error(f"{name} must be {options}, not {printable(repr(value))}.{hint}")
    return str(value)


def number(
    name: str,
    value: object,
    accepts: Callable[[float], bool],
    expected: str,
    error: type[EnrtError] = DataError,
) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    result = float(value) if is_number else math.nan  # type: ignore[arg-type]
    if math.isnan(result) or not accepts(result):
        shown = f"{result:g}" if is_number else printable(repr(value))
        raise error(f"{name} must be {expected}, not {shown}.")
    return result


def whole(
    name: str, value: object, least: int, most: int, error: type[EnrtError] = DataError
) -> int:
    expected = f"a whole number from {least:,} to {most:,}"
    checked = number(name, value, lambda v: least <= v <= most and v == int(v), expected, error)
    return int(value) if isinstance(value, Integral) else int(checked)


def checked_best(best: object, error: type[EnrtError] = DataError) -> str:
    return choice("best", best, ("max", "min"), error)


def checked_alpha(alpha: object, error: type[EnrtError] = DataError) -> float:
    expected = "at least 1e-10 and below 0.5, such as 0.05"
    return number("alpha", alpha, lambda value: 1e-10 <= value < 0.5, expected, error)


def checked_df(df: object) -> float:
    return number("df", df, lambda value: value >= 1, "at least 1, or infinity")


def stored_df(df: float | None) -> float | str | None:
    """For JSON, which has no infinity."""
    return "inf" if df == math.inf else df
