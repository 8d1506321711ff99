"""The t tests of single effects, and the two Wald tests."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats


@dataclass(frozen=True)
class WaldTest:
    """A Wald test.

    Attributes:
        statistic: The chi-squared statistic.
        df: Its degrees of freedom.
        p_value: Against chi-squared, which is liberal in a small trial.
        p_value_f: Of statistic / df against F, on the analysis's denominator degrees of freedom.
    """

    statistic: float
    df: int
    p_value: float
    p_value_f: float


def t_tests(estimates: Floats, covariance: Floats, df: float, alpha: float) -> dict[str, Floats]:
    error = np.sqrt(covariance.diagonal())
    statistic = estimates / error
    margin = -special.stdtrit(df, alpha / 2) * error
    return {
        "estimate": estimates,
        "std_error": error,
        "statistic": statistic,
        "p_value": 2 * special.stdtr(df, -np.abs(statistic)),
        "lower": estimates - margin,
        "upper": estimates + margin,
    }


def wald_tests(estimates: Floats, covariance: Floats, df: float) -> tuple[WaldTest, WaldTest]:
    """Heterogeneity and any spillover: the GLS residual about a common effect, and about zero."""
    root = np.linalg.cholesky(covariance)
    columns = np.column_stack([estimates, estimates - estimates[0], np.ones(len(estimates))])
    about_zero, shifted, ones = np.linalg.solve(root, columns).T
    about_common = shifted - ones * (ones @ shifted) / (ones @ ones)
    return _test(about_common, len(estimates) - 1, df), _test(about_zero, len(estimates), df)


def _test(residuals: Floats, rank: int, df: float) -> WaldTest:
    statistic = float(residuals @ residuals)
    p_value = float(special.chdtrc(rank, statistic))
    p_value_f = p_value if df == math.inf else float(special.fdtrc(rank, df, statistic / rank))
    return WaldTest(statistic, rank, p_value, p_value_f)
