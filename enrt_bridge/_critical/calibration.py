"""What every engine takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """By subgroup: c_h and 1 - F_h(t_h), each with a bound on its absolute error."""

    critical_value: Floats
    critical_value_error: Floats
    p_value: Floats
    p_value_error: Floats
    method: str
    notes: tuple[str, ...] = ()
    versions: tuple[tuple[str, str], ...] = ()


# (covariance, df, alpha, t_h) -> Calibration
Engine = Callable[[Floats, float, float, Floats], Calibration]


def difference_errors(covariance: Floats) -> Floats:
    """s_hj, the standard error of each difference of two estimates."""
    variances = np.diag(covariance)
    return np.sqrt(np.maximum(variances[:, None] + variances - 2 * covariance, 0))


def rivals(matrix: Floats) -> Floats:
    """Each row of a square matrix without its diagonal entry."""
    size = len(matrix)
    return matrix[~np.eye(size, dtype=bool)].reshape(size, size - 1)


def rival_correlation(covariance: Floats, subgroup: int) -> Floats:
    """The correlation of the differences between one subgroup and each of its rivals."""
    others = np.arange(len(covariance)) != subgroup
    shared = covariance[subgroup, others]
    differences: Floats = (
        covariance[np.ix_(others, others)] - shared[:, None] - shared
    ) + covariance[subgroup, subgroup]
    errors = np.sqrt(np.diag(differences))
    return differences / errors[:, None] / errors
