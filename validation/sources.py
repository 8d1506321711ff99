"""Published numbers. Nothing here is computed by this package."""

import numpy as np

PAPER = "He, Fan, Buchanan, Spiegelman and Forastiere, arXiv:2502.10170"

# The example for SAS's %MCB macro: Hsu's (1984) bacteria counts for seven brands of water filter.
FILTER_COUNTS = (
    (69, 122, 95),
    (118, 154, 102),
    (171, 132, 182),
    (122, 119),
    (204, 225, 190),
    (140, 130, 127),
    (170, 165),
)
FILTER_DF = 12
SAS_LOWER = (-153.94, -124.61, -87.608, -133.84, -7.950, -116.94, -86.843)
SAS_UPPER = (0, 0, 0, 0, 86.8428, 0, 7.9498)
SAS_P = {"1": 0.0001, "2": 0.0009, "3": 0.0418, "4": 0.0013, "6": 0.0019, "7": 0.1006}
SAS_INTEGRATION_ERROR = 0.001

# The paper's Table 2 (the STEP study; smaller is better) and its Table 3.
STEP_ESTIMATES = np.array([-0.388, -0.162, -0.276, -0.446, -0.340, -1.008])
STEP_ERRORS = np.array([0.134, 0.160, 0.269, 0.141, 0.203, 0.300])
STEP_DF = 215
TABLE_3 = {
    "difference": (0.620, 0.845, 0.731, 0.561, 0.668, -0.561),
    "p_value": (0.083, 0.022, 0.096, 0.120, 0.091, 0.120),
    "lower": (0.000, 0.000, -0.133, -0.149, -0.108, -1.272),
    "upper": (1.324, 1.574, 1.595, 1.272, 1.444, 0.149),
}
TABLE_3_HETEROGENEITY_P = 0.021

# The paper's Table 1: 1,000 trials of 5,000 networks of 5, with variance 5 and ICC 0.8.
TABLE_1_NETWORKS, TABLE_1_RUNS = 5000, 1000
TABLE_1_EFFECTS = ((1, 2, 3, 4), (1, 2, 4, 4), (1, 3.5, 4, 4), (2, 2, 2, 2))
TABLE_1_STD_ERROR = 0.052
TABLE_1_MCB_POWER = (0.844, 0.890, 0.821, 0.976)
TABLE_1_WALD_POWER = (1.000, 0.998, 0.972, None)
TABLE_1_SIMULTANEOUS = (0.953, 0.948, 0.955, 0.968)
TABLE_1_COVERAGE = (
    (0.952, 0.956, 0.948, 0.951),
    (0.946, 0.955, 0.950, 0.951),
    (0.953, 0.948, 0.951, 0.950),
    (0.952, 0.952, 0.948, 0.951),
)


def filter_summary() -> tuple[list[float], list[float]]:
    """Each brand's mean, and its standard error from the pooled variance."""
    squares = sum(float(np.var(counts)) * len(counts) for counts in FILTER_COUNTS)
    means = [float(np.mean(counts)) for counts in FILTER_COUNTS]
    return means, [(squares / FILTER_DF / len(counts)) ** 0.5 for counts in FILTER_COUNTS]
