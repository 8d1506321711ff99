"""Integration over u ~ sqrt(chi2_df / df), the estimated standard deviation over the true one.

In s = log u the density is smooth and falls off fast on both sides, so the trapezoid rule
converges geometrically for every df, from 1 to the spike that a large df makes.
"""

import math

import numpy as np

from .._arrays import Floats

# A t on this many df differs from the normal by under 1e-12, so infinity needs no code of its own.
_LARGEST_DF = 1e14
_LOG_NEGLIGIBLE = 33.0


class ScaleRule:
    """Equally spaced nodes in log u, for integrands that involve `groups` subgroups.

    `sharpness` is for an integrand that changes over a distance of 1 / sharpness in log u.
    """

    def __init__(self, df: float, groups: int, sharpness: float = 0) -> None:
        self.df = min(df, _LARGEST_DF)
        self.width = 1 / math.sqrt(2 * self.df)
        # The maximum of many rivals is concentrated, which sharpens the integrand.
        step = 1 / math.sqrt(3.4 * self.df + 45 + 17 * math.log(groups) ** 2 + 4 * sharpness**2)
        reach = _LOG_NEGLIGIBLE / self.df
        self.low = -(math.sqrt(reach) + reach) - self.width
        self.high = math.log1p(2 * math.sqrt(reach) + 2 * reach) / 2 + self.width
        self.nodes: Floats = step * np.arange(
            math.floor(self.low / step), math.ceil(self.high / step) + 1, dtype=float
        )
        self._step = step
        self._total = float(self._unscaled_density(self.nodes).sum())

    def _unscaled_density(self, log_u: Floats) -> Floats:
        return np.exp(self.df * (log_u - np.expm1(2 * log_u) / 2))

    def weights(self, log_u: Floats) -> Floats:
        """The weights of the nodes, or of the nodes shifted by any constant."""
        return self._unscaled_density(log_u) / self._total

    def up_to(self, limit: float) -> tuple[Floats, Floats]:
        """Nodes and weights for log u below a limit, by Gauss-Legendre panels."""
        top = min(max(limit, self.low), self.high)
        edges = np.linspace(self.low, top, math.ceil((top - self.low) / (3 * self._step)) + 2)
        nodes, weights = np.polynomial.legendre.leggauss(10)
        half = np.diff(edges)[:, None] / 2
        log_u = (edges[:-1, None] + half * (1 + nodes)).ravel()
        return log_u, (half * weights).ravel() * self.weights(log_u) / self._step

    def toward_tail(self, threshold: Floats) -> Floats:
        """For each threshold t, the nodes moved to where P(Z > t u) has its mass: at small u."""
        shift = -np.log1p(np.clip(threshold, 0, 1e150) ** 2 / self.df) / 2
        return shift[:, None] + self.nodes
