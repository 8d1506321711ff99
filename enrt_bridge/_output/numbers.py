"""Numbers as a reader should see them."""

import math
from collections.abc import Callable

_SMALLEST_P = 1e-14


def p_text(p_value: float) -> str:
    if p_value < _SMALLEST_P:
        return f"<{_SMALLEST_P:.0e}"
    return f"{p_value:.1e}" if p_value < 1e-4 else f"{p_value:.4f}"


def p_clause(p_value: float) -> str:
    text = p_text(p_value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def to_precision_of(std_error: float) -> Callable[[float], str]:
    """A formatter that keeps the decimals at which `std_error` has three digits."""
    decimals = 2 - math.floor(math.log10(std_error or 1))

    def text(value: float) -> str:
        if value == 0:
            return "0"
        fixed = f"{value:.{max(decimals, 0)}f}"
        if float(fixed) == 0:  # a limit that is not 0 must not look like one that is
            return f"{value:.1e}"
        return fixed if -6 <= decimals <= 8 else f"{value:.3e}"

    return text


def percent(share: float) -> str:
    return f"{100 * share:.12g}%"


def rounded_percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def power_text(power: float) -> str:
    return "over 99.9%" if power > 0.999 else "under 0.1%" if power < 0.001 else f"{power:.1%}"


def df_text(df: float) -> str:
    return "infinite" if df == math.inf else f"{df:,.10g}"
