"""The upper tail of the studentized range.

SciPy integrates the distribution function, which costs several milliseconds a call, loses tails
below 1e-14 and takes df above 1e5 for infinity. Integrating the tail itself avoids all three.
"""

import math

import numpy as np
from scipy import special

from .scale import ScaleRule


def studentized_range_tail(statistic: float, groups: int, df: float) -> float:
    if statistic <= 0:
        return 1.0
    rule = ScaleRule(df, groups)
    log_u = rule.toward_tail(np.array([statistic / math.sqrt(2)]))[0]
    width = np.minimum(statistic * np.exp(log_u), 60)[:, None]
    step = 0.55 / math.sqrt(1 + 1.5 * math.log(groups))
    largest = np.arange(-8.5, 8.5 + width.max() / 2, step)
    below = special.ndtr(largest)
    too_far = np.minimum(special.ndtr(largest - width) / below, 1 - 1e-16)
    any_too_far = -np.expm1((groups - 1) * np.log1p(-too_far))
    density = groups * below ** (groups - 1) * np.exp(-0.5 * largest**2) / math.sqrt(2 * math.pi)
    return min(1.0, float(rule.weights(log_u) @ (any_too_far * density).sum(axis=1)) * step)
