"""Array types, and helpers that avoid large temporary arrays, which are slow to allocate."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

Scalar = TypeVar("Scalar", bound=np.generic)

_BLOCK = 2**16


def blocks(count: int) -> list[slice]:
    return [slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK)]


def selected(values: NDArray[Scalar], which: Flags) -> NDArray[Scalar]:
    """`values[which]`, but not a copy if that is everything."""
    return values if which.all() else values.compress(which, axis=0)


def subtract_by_group(values: NDArray[Any], amounts: NDArray[Any], group: Integers) -> None:
    """`values -= amounts[group]`."""
    for block in blocks(len(values)):
        values[block] -= amounts[group[block]]


def rivals(matrix: NDArray[Scalar]) -> NDArray[Scalar]:
    """Each row of a square matrix without its diagonal entry."""
    size = len(matrix)
    return matrix[~np.eye(size, dtype=bool)].reshape(size, size - 1)


def sums_by(group: Integers, values: Floats, count: int) -> Floats:
    """Column sums of `values` for each group."""
    sums = np.empty((count, values.shape[1]), order="F")
    for position, column in enumerate(values.T):
        sums[:, position] = np.bincount(group, column, minlength=count)
    return sums
