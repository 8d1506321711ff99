"""From cell means and standardized slopes to the model's own coefficients."""

import numpy as np

from .._arrays import Floats
from .moments import Moments, Solution


class Coefficients:
    """The coefficients at one ratio, as a linear map of the cell means and the slopes."""

    def __init__(self, moments: Moments, solution: Solution) -> None:
        groups, slopes = moments.cells // 2, moments.slopes
        self._solution = solution
        from_cells = np.eye(moments.cells + slopes, moments.cells)
        from_cells[groups : moments.cells, :groups] = -np.eye(groups)
        from_slopes = -from_cells @ solution.cell_mean[0, :, :-1]
        undo_scaling = np.zeros_like(from_slopes)
        undo_scaling[:groups] = -moments.centre / moments.spread
        undo_scaling[moments.cells :] = np.diag(1 / moments.spread)
        self._map: Floats = np.hstack([from_cells, from_slopes + undo_scaling])
        fitted = np.concatenate([solution.cell_mean[0, :, -1], -solution.contrast[0, :-1]])
        self.values: Floats = self._map @ fitted + undo_scaling @ moments.rough_slopes
        self.values[:groups] += moments.origin

    def covariance(self, of_cells: Floats, cross: Floats, of_slopes: Floats) -> Floats:
        """Map the covariance of (cell means, slopes); the cell means are uncorrelated."""
        joint = np.diag(np.concatenate([of_cells, np.zeros(len(of_slopes))]))
        cells = len(of_cells)
        joint[:cells, cells:], joint[cells:, :cells] = cross, cross.T
        joint[cells:, cells:] = of_slopes
        mapped = self._map @ joint @ self._map.T
        return (mapped + mapped.T) / 2

    def model_covariance(self, within_variance: float) -> Floats:
        weight, information = self._solution.cell_weight[0], self._solution.information[0]
        uncorrelated = np.zeros((len(weight), len(information)))
        return within_variance * self.covariance(
            1 / weight, uncorrelated, np.linalg.inv(information)
        )
