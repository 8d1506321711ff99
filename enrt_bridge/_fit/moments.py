"""Sufficient statistics, and generalized least squares on them.

With ratio = between / within variance, a network's covariance is proportional to I + ratio J.
Deviations from the network's mean then have weight 1, and the mean has weight n / (1 + n ratio).
Networks of one cell (subgroup and arm) and one size share a weight, so they are pooled, and a
solve costs the same for any K. Every sum of squares is of centred values.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, subtract_by_group, sums_by
from .._trial.model import AnalysisSet
from .coefficients import Basis
from .sandwich import Whitened


@dataclass(frozen=True, eq=False)
class Solution:
    """GLS at several ratios; the first axis of every array is the ratio."""

    size_weight: Floats  # of one network's mean, by distinct size
    cell_weight: Floats
    cell_mean: Floats  # cell by variable
    offset: Floats  # pool by variable: the pool's mean less its cell's
    information: Floats  # of the slopes, with the cell means absorbed
    contrast: Floats  # (-slopes, 1): turns variables into a residual
    residual_squares: Floats


class Moments:
    """The variables are the covariates, centred and scaled, followed by the outcome."""

    def __init__(self, data: AnalysisSet) -> None:
        self.data = data
        self.members, self.slopes = data.covariates.shape
        self.cells = 2 * len(data.subgroups)
        self.deviations = self._standardized_variables()
        self.means = sums_by(data.network, self.deviations, len(data.size)) / data.size[:, None]
        for column, mean in zip(self.deviations.T, self.means.T, strict=True):
            subtract_by_group(column, mean, data.network)
        self.within = _cross_products(self.deviations)
        self.rough_slopes = self._remove_rough_slopes() if self.slopes else np.zeros(0)
        self._pool()

    def _standardized_variables(self) -> Floats:
        data = self.data
        variables = np.empty((self.members, self.slopes + 1), order="F")
        self.origin = float(data.outcome[0])
        np.subtract(data.outcome, self.origin, out=variables[:, -1])
        self.centre = data.covariates.mean(axis=0)
        self.spread = np.ones(self.slopes)
        for at, column in enumerate(variables.T[:-1]):
            np.subtract(data.covariates[:, at], self.centre[at], out=column)
            self.spread[at] = np.sqrt(np.einsum("i,i", column, column) / self.members)
            column /= self.spread[at]
        return variables

    def _remove_rough_slopes(self) -> Floats:
        """Taking out the least-squares slopes first keeps digits when covariates explain a lot."""
        cell, size = self.data.cell.astype(np.intp), self.data.size[:, None]
        totals = sums_by(cell, size * self.means, self.cells)
        cell_mean = totals / self.data.members_by_arm.reshape(-1, 1)
        products = self.within + _cross_products(np.sqrt(size) * (self.means - cell_mean[cell]))
        slopes = np.linalg.solve(products[:-1, :-1], products[:-1, -1]).astype(float)
        for variables in (self.deviations, self.means):
            variables[:, -1] -= variables[:, :-1] @ slopes
        self.origin += (shift := float(self.means[0, -1]))
        self.means[:, -1] -= shift
        with_outcome = np.einsum("ni,n->i", self.deviations, self.deviations[:, -1])
        self.within[-1] = self.within[:, -1] = with_outcome
        return slopes

    def _pool(self) -> None:
        size_count = np.bincount(self.data.size)
        self.sizes = np.flatnonzero(size_count).astype(float)
        self.size_count = size_count[size_count > 0]
        self.size_class = (np.cumsum(size_count > 0) - 1)[self.data.size]
        key = self.data.cell.astype(np.intp) * len(self.sizes) + self.size_class
        key_count = np.bincount(key)
        pool = (np.cumsum(key_count > 0) - 1)[key]
        self.pool_cell, self.pool_size = np.divmod(np.flatnonzero(key_count), len(self.sizes))
        self.pool_count = key_count[key_count > 0]
        self.pool_mean = sums_by(pool, self.means, len(self.pool_count)) / self.pool_count[:, None]
        self._cell_starts = np.searchsorted(self.pool_cell, np.arange(self.cells))
        scatter = self.means - self.pool_mean[pool]
        if self.slopes:
            alike = (scatter[self.size_class == size] for size in range(len(self.sizes)))
            self._scatter_by_size: Floats = np.array(list(map(_cross_products, alike)))
        else:
            self._scatter_by_size = sums_by(self.size_class, scatter**2, len(self.sizes))

    def between(self, size_weight: Floats, offset: Floats) -> Floats:
        """Weighted cross-products of the network means about their cell's mean."""
        pool_weight = size_weight[:, self.pool_size] * self.pool_count
        of_pools = offset.transpose(0, 2, 1) @ (pool_weight[..., None] * offset)
        by_size = self._scatter_by_size.reshape(len(self.sizes), -1)
        return of_pools + (size_weight @ by_size).reshape(of_pools.shape)

    def solve(self, ratio: Floats) -> Solution:
        size_weight = self.sizes / (1 + self.sizes * ratio[:, None])
        pool_weight = size_weight[:, self.pool_size] * self.pool_count
        cell_weight = np.add.reduceat(pool_weight, self._cell_starts, axis=1)
        totals = np.add.reduceat(pool_weight[..., None] * self.pool_mean, self._cell_starts, axis=1)
        cell_mean = totals / cell_weight[..., None]
        offset = self.pool_mean - cell_mean[:, self.pool_cell]
        products = self.within + self.between(size_weight, offset)
        contrast = np.ones((len(ratio), self.slopes + 1))
        if self.slopes:
            contrast[:, :-1] = -np.linalg.solve(products[:, :-1, :-1], products[:, :-1, -1:])[
                ..., 0
            ]
        return Solution(
            size_weight=size_weight,
            cell_weight=cell_weight,
            cell_mean=cell_mean,
            offset=offset,
            information=products[:, :-1, :-1],
            contrast=contrast,
            residual_squares=(products[:, -1] * contrast).sum(axis=1),
        )

    def coefficients(self, solution: Solution) -> tuple[Floats, Basis]:
        means, slopes = solution.cell_mean[0], -solution.contrast[0, :-1]
        weight, information = solution.cell_weight[0], solution.information[0]
        basis = Basis(weight, means[:, :-1], information, self.centre, self.spread)
        values = basis.to_coefficients @ np.concatenate([means[:, -1], slopes])
        values += basis.unscale @ self.rough_slopes
        values[: self.cells // 2] += self.origin
        return values, basis

    def whitened(self, solution: Solution) -> Whitened:
        data, root = self.data, np.sqrt(solution.size_weight[0])[self.size_class]
        centred = self.means - solution.cell_mean[0][data.cell]
        rows = np.column_stack([root, root[:, None] * centred])
        if not self.slopes:
            return Whitened(data.cell, None, rows)
        rows = (rows / np.sqrt(data.size)[:, None])[data.network]
        rows[:, 1:] += self.deviations
        rows[:, -1] = rows[:, 1:] @ solution.contrast[0]
        return Whitened(data.cell, data.network, rows)


def _cross_products(columns: Floats) -> Floats:
    # For a lone column BLAS would split the sum among threads, and its rounding would vary.
    return columns.T @ columns if columns.shape[1] > 1 else np.einsum("ni,nj->ij", columns, columns)


def quadratic_form(contrast: Floats, products: Floats) -> Floats:
    return (contrast[:, None, :] @ products @ contrast[..., None])[:, 0, 0]
