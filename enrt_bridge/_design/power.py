"""Power under each criterion, with every subgroup and arm at its expected count."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Flags, Floats
from .._critical.one_factor import OneFactor
from .._critical.scale import ScaleRule
from .assumptions import Plan
from .unequal import UnequalShares

CRITERIA = ("identify", "screen", "narrow", "wald")
QUADRATURE_ERROR = 1e-8
_DECISIVE = 1e12  # a gap of this many standard errors is never missed


class Chance(NamedTuple):
    value: float
    error: float = QUADRATURE_ERROR


class PowerModel:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        relative = plan.shares.min() / plan.shares
        self._equal = bool(relative.min() > 1 - 1e-12)
        self._variances: Floats = np.ones(plan.groups) if self._equal else relative
        self._form = OneFactor.independent(self._variances)
        _, self._distinct, self._spread_out = np.unique(
            self._variances, return_index=True, return_inverse=True
        )

    @cached_property
    def _unequal(self) -> UnequalShares:
        return UnequalShares(self._variances, self.plan.is_best, self.plan.reference)

    def at(self, networks: int, criterion: str) -> Chance:
        gaps = self.plan.gaps / math.sqrt(self.plan.variances(networks).max())
        return self._power(np.minimum(gaps, _DECISIVE), self.plan.df(networks), criterion)

    def limit(self, criterion: str) -> Chance:
        """The power as the number of networks grows without bound."""
        return self._power(np.where(self.plan.is_best, 0, _DECISIVE), math.inf, criterion)

    def _power(self, gaps: Floats, df: float, criterion: str) -> Chance:
        """`gaps` are in standard errors of the least precise subgroup."""
        if criterion == "wald":
            return Chance(self._wald(gaps))
        forms = self._form.rows(self._distinct)
        critical = forms.critical_value(self.plan.design.alpha, df)[0][self._spread_out]
        if criterion == "narrow":
            chance = Chance(self._narrow(gaps, df, critical))
        elif self._equal:
            chance = Chance(self._equal_shares(gaps, df, critical[0], criterion == "identify"))
        else:
            chance = Chance(*self._unequal.power(gaps, df, critical, criterion == "identify"))
        return Chance(min(1.0, max(0.0, chance.value)), max(chance.error, QUADRATURE_ERROR))

    def _wald(self, gaps: Floats) -> float:
        weights, rank = 1 / self._variances, self.plan.groups - 1
        noncentrality = float(weights @ (gaps - np.average(gaps, weights=weights)) ** 2)
        threshold = special.chdtri(rank, self.plan.design.alpha)
        return float(1 - special.chndtr(threshold, rank, min(noncentrality, 1e4)))

    def _equal_shares(self, gaps: Floats, df: float, critical: float, identify: bool) -> float:
        """Condition on the top estimate, z, which must belong to a best subgroup."""
        groups, tied = self.plan.groups, int(self.plan.is_best.sum())
        reach = math.sqrt(2) * critical
        # Each inferior subgroup's term is a step in u where reach * u crosses its gap.
        widest = reach * math.exp(ScaleRule(df, groups).high)
        rule = ScaleRule(df, groups, sharpness=min(gaps.max(), widest, 2000))
        step = 0.5 / math.sqrt(1 + 1.5 * math.log(groups))
        z = np.arange(-8.5, 8.5, step)
        cutoff = z - reach * np.exp(rule.nodes)[:, None]
        below_top = special.ndtr(z) - identify * special.ndtr(cutoff)
        integrand = tied * below_top ** (tied - 1) * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        for gap, count in zip(
            *np.unique(gaps[~self.plan.is_best], return_counts=True), strict=True
        ):
            integrand *= special.ndtr(cutoff + gap) ** count
        return float(rule.weights(rule.nodes) @ integrand.sum(axis=1)) * step

    def _narrow(self, gaps: Floats, df: float, critical: Floats) -> float:
        own = self.plan.reference
        others = np.arange(self.plan.groups) != own
        tied = self.plan.is_best[others]

        def over(which: Flags) -> OneFactor:
            return OneFactor(
                self._form.loading[[own]][:, which], self._form.spread[[own]][:, which]
            )

        power = 1 - float(over(tied).tail(critical[[own]], df)[0]) if tied.any() else 1.0
        if tied.all():
            return power
        widths = critical[own] * np.sqrt(self._variances[own] + self._variances[others])
        largest_u = (gaps[others] / widths)[~tied].min()
        log_u, weights = ScaleRule(df, self.plan.groups).up_to(math.log(largest_u))
        missed = over(~tied).normal_tail(critical[own] * np.exp(log_u)[None])[0]
        return power * float(weights @ (1 - missed))
