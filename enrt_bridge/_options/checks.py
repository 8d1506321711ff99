"""Checks on single values. Each takes the option's name and value, and returns it in one form."""

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from .._errors import DataError, EnrtError
from .._wording import printable, suggestion

Check = Callable[[str, Any], Any]
Error = type[EnrtError]


def refusal(name: str, expected: str, value: object, error: Error = DataError) -> EnrtError:
    return error(f"{name} must be {expected}, not {printable(repr(value))}.", code="bad_option")


def choice(name: str, value: object, allowed: Sequence[str], error: Error = DataError) -> str:
    if not isinstance(value, str) or value not in allowed:
        wrong = refusal(name, " or ".join(map(repr, allowed)), value)
        raise error(f"{wrong}{suggestion(str(value), allowed)}", code=wrong.code)
    return str(value)


def one_of(*allowed: str) -> Check:
    return lambda name, value: choice(name, value, allowed)


def number(
    name: str, value: Any, accepts: Callable[[float], bool], expected: str, error: Error = DataError
) -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise refusal(name, expected, value, error)
    result = math.inf if isinstance(value, int) and abs(value) > 1e308 else float(value)
    if math.isnan(result) or not accepts(result):
        raise error(f"{name} must be {expected}, not {result:.15g}.", code="bad_option")
    return result


def whole(name: str, value: object, least: int, most: int, error: Error = DataError) -> int:
    expected = f"a whole number from {least:,} to {most:,}"
    checked = number(name, value, lambda v: least <= v <= most and v == int(v), expected, error)
    return int(value) if isinstance(value, Integral) else int(checked)


def boolean(name: str, value: Any) -> bool:
    if type(value).__name__ != "bool":  # NumPy's too
        raise refusal(name, "True or False", value)
    return bool(value)


def level(name: str, value: object, error: Error = DataError) -> float:
    expected = "at least 1e-10 and below 0.5, such as 0.05"
    return number(name, value, lambda alpha: 1e-10 <= alpha < 0.5, expected, error)


def degrees_of_freedom(name: str, value: object) -> float:
    return number(name, value, lambda df: df >= 1, "at least 1, or infinity")


def listed(value: object) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
