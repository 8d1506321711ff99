"""The limits, the best set and the p-values."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._arrays import Flags, Floats
from .._critical.calibration import Calibration, Engine, difference_errors, rivals
from .._critical.studentized_range import studentized_range_tail

MCB_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("difference", "lower", "upper", "critical_value"), float),
    **dict.fromkeys(("p_value", "p_pairwise", "p_bonferroni", "p_bh"), float),
    "in_best_set": bool,
}
ERROR_COLUMNS: dict[str, type] = {"critical_value": float, "p_value": float}


@dataclass(frozen=True, eq=False)
class Limits:
    columns: dict[str, NDArray[Any]]
    p_overall: float
    calibration: Calibration

    @property
    def errors(self) -> dict[str, Floats]:
        return {
            "critical_value": self.calibration.critical_value_error,
            "p_value": self.calibration.p_value_error,
        }


def shortfalls(estimates: Floats, covariance: Floats, best: str) -> Floats:
    """t_h: how many standard errors each subgroup trails its most convincing rival."""
    oriented = estimates if best == "max" else -estimates
    lead = rivals(oriented[:, None] - oriented)
    trailing: Floats = (-lead / rivals(difference_errors(covariance))).max(axis=1)
    return trailing


def limits_for(
    estimates: Floats, covariance: Floats, *, df: float, best: str, alpha: float, engine: Engine
) -> Limits:
    sign = 1 if best == "max" else -1
    lead = sign * rivals(estimates[:, None] - estimates)
    errors = rivals(difference_errors(covariance))
    statistics = shortfalls(estimates, covariance, best)
    calibration = engine(covariance / covariance.diagonal().max(), df, alpha, statistics)
    lower, upper = _constrained_limits(lead, errors, calibration.critical_value)
    in_best_set = upper > 0
    difference = lead.min(axis=1)
    # Of rivals tied for the best estimate, take the least convincing, whatever their order.
    leaders = lead == difference[:, None]
    p_pairwise = np.where(leaders, special.stdtr(df, lead / errors), 0).max(axis=1)
    columns = {
        "difference": sign * difference + 0.0,
        "lower": (lower if sign > 0 else -upper) + 0.0,  # adding 0.0 turns -0.0 into 0.0
        "upper": (upper if sign > 0 else -lower) + 0.0,
        "critical_value": calibration.critical_value,
        "p_value": _on_its_side(calibration, in_best_set, alpha),
        "p_pairwise": p_pairwise,
        "p_bonferroni": np.minimum(1, len(estimates) * p_pairwise),
        "p_bh": _benjamini_hochberg(p_pairwise),
        "in_best_set": in_best_set,
    }
    p_overall = studentized_range_tail(math.sqrt(2) * statistics.max(), len(estimates), df)
    return Limits(columns, p_overall, calibration)


def _constrained_limits(lead: Floats, errors: Floats, critical: Floats) -> tuple[Floats, Floats]:
    upper = np.maximum(0, (lead + critical[:, None] * errors).min(axis=1))
    # The lower limit supposes that rival j is the best, so it takes j's critical value, not h's.
    rival_critical = rivals(np.tile(critical, (len(critical), 1)))
    may_be_best = rivals(np.tile(upper > 0, (len(critical), 1)))
    lower = np.where(may_be_best, lead - rival_critical * errors, 0).min(axis=1)
    return np.minimum(0, lower), upper


def _on_its_side(calibration: Calibration, in_best_set: Flags, alpha: float) -> Floats:
    """At the very edge, integration error alone can put p and the limits on different sides."""
    p_value = calibration.p_value
    agreeing = np.where(
        in_best_set, np.maximum(p_value, np.nextafter(alpha, 1)), np.minimum(p_value, alpha)
    )
    explained = calibration.p_value_error + calibration.critical_value_error
    return np.where(np.abs(agreeing - p_value) <= explained, agreeing, p_value)


def _benjamini_hochberg(p_values: Floats) -> Floats:
    # scipy.stats has this, but importing it would double the start-up time of every command.
    descending = np.argsort(-p_values)
    ranks = np.arange(len(p_values), 0, -1)
    adjusted = np.empty_like(p_values)
    adjusted[descending] = np.minimum.accumulate(p_values[descending] * (len(p_values) / ranks))
    return adjusted
