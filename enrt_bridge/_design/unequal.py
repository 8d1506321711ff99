"""`identify` and `screen` when the subgroups' variances differ, by quasi-Monte Carlo.

Given u and all other estimates, the event is an interval for one best subgroup's estimate. That
one is integrated exactly, which smooths the integrand. The points are the same at every K.
"""

import math

import numpy as np
from scipy import special

from .._arrays import Flags, Floats

_SEED = 19840601
_REPLICATES = 16
_STANDARD_ERRORS = 4.0
_SCORES = np.linspace(-6.5, 6.5, 1001)


class UnequalShares:
    def __init__(self, variances: Floats, is_best: Flags, own: int) -> None:
        from scipy.stats import qmc  # slow to import, and often not needed

        self.is_best, self.spread = is_best, np.sqrt(variances)
        self.errors: Floats = np.sqrt(variances[:, None] + variances)
        self.own = own  # the best subgroup whose estimate is integrated exactly
        self.others = np.flatnonzero(np.arange(len(variances)) != self.own)
        exponent = 13 if len(variances) <= 4 else 14 if len(variances) <= 6 else 16
        self.scores = [  # by replicate: a row for u, then one for each other subgroup
            special.ndtri(
                qmc.Sobol(len(variances), rng=seed).random_base2(exponent).T + 2.0**-31
            ).astype(np.float32, order="C")
            for seed in np.random.default_rng(_SEED).spawn(_REPLICATES)
        ]

    def power(
        self, gaps: Floats, df: float, critical: Floats, identify: bool
    ) -> tuple[float, float]:
        """The power and a bound on its error."""
        scale = np.ones_like(_SCORES)
        if df < math.inf:
            scale = np.sqrt(2 * special.gammaincinv(df / 2, special.ndtr(_SCORES)) / df)
        margins = critical[:, None] * self.errors  # h is out if j leads it by margins[h, j] * u
        means = [
            self._chance(scores[1:], np.interp(scores[0], _SCORES, scale), gaps, margins, identify)
            for scores in self.scores
        ]
        error = _STANDARD_ERRORS * np.std(means, ddof=1) / math.sqrt(_REPLICATES)
        return float(np.mean(means)), float(error) + 1e-5  # 1e-5 for interpolating u

    def _chance(
        self, scores: np.ndarray, u: Floats, gaps: Floats, margins: Floats, identify: bool
    ) -> float:
        estimates = scores * self.spread[self.others, None] - gaps[self.others, None]
        low, high = np.full(len(u), -np.inf), np.full(len(u), np.inf)
        if identify:
            low = (estimates - margins[self.own, self.others, None] * u).max(axis=0)
        for estimate, h in zip(estimates, self.others, strict=True):
            if self.is_best[h] and not identify:
                continue
            out_anyway = (estimates - margins[h, self.others, None] * u).max(axis=0) >= estimate
            edge = np.where(out_anyway, -np.inf, estimate + margins[h, self.own] * u)
            if self.is_best[h]:
                high = np.minimum(high, edge)
            else:
                low = np.maximum(low, edge)
        spread = self.spread[self.own]
        return float(np.maximum(special.ndtr(high / spread) - special.ndtr(low / spread), 0).mean())
