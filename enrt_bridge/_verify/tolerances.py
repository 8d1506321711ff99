"""How close is close enough. docs/verification.md gives each tolerance's unit."""

import math
from collections.abc import Mapping

from .._errors import DataError
from .._options import choice, number

DEFAULTS = {
    "estimate": 1e-5,
    "std_error": 1e-5,
    "covariance": 1e-5,
    "variance": 1e-5,
    "icc": 1e-5,
    "statistic": 1e-5,
    "critical_value": 1e-6,
    "limit": 1e-5,
    "p_value": 1e-5,
}
DETERMINISTIC = ("quadrature", "mvtnorm TVPACK", "mvtnorm Miwa")


def checked_tolerances(changes: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(changes, Mapping | None):
        raise DataError("tolerances= takes a mapping, such as {'estimate': 1e-4}.")
    return DEFAULTS | {
        choice("A tolerance's name", name, list(DEFAULTS)): number(
            f"The tolerance for {name}", value, lambda v: 0 <= v < math.inf, "at least 0"
        )
        for name, value in (changes or {}).items()
    }
