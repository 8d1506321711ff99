"""The warnings of docs/validation.md, on both sides of each threshold."""

import numpy as np
import pytest
from scipy import stats

pytestmark = pytest.mark.r
FEW, COVARIANCE, WALD, LEVELS = (
    "Few networks",
    "Liberal covariance",
    "Liberal Wald test",
    "Levels may be off",
)
GEE = {"model": "gee"}
SANDWICH = GEE | {"covariance": "sandwich"}
MODEL_BASED = GEE | {"covariance": "model"}


def trial(networks, binary=False):
    """Two subgroups, with the networks dealt in turn to their four arms."""
    net = np.repeat(np.arange(networks), 2)
    y = np.random.default_rng(3).normal(size=net.size)
    return {"net": net, "arm": net % 2, "group": net // 2 % 2, "y": 1 + (y > 0) if binary else y}


def warnings(result):
    return {note.split(":")[0] for note in result["notes"]} & {FEW, COVARIANCE, WALD, LEVELS}


@pytest.mark.parametrize(
    ("networks", "binary", "settings", "expected"),
    [
        (39, False, {}, {FEW}),
        (40, False, {}, set()),
        (399, False, SANDWICH, {COVARIANCE}),
        (400, True, SANDWICH, set()),
        (79, True, GEE, {COVARIANCE}),
        (80, True, GEE, set()),
        (79, False, GEE, set()),
        (199, False, {"reml": False}, {COVARIANCE}),
        (200, False, {"reml": False}, set()),
        (199, False, MODEL_BASED, {COVARIANCE}),
        (200, True, MODEL_BASED, {LEVELS}),
        (400, True, {}, {LEVELS}),
    ],
)
def test_thresholds(value, networks, binary, settings, expected):
    assert warnings(value("analyze", trial(networks, binary), df="inf", **settings)) == expected


@pytest.mark.parametrize("alpha", [0.05, 0.01])
def test_wald(value, alpha):
    df = np.arange(1, 1000)
    sizes = np.max([stats.f.sf(stats.chi2.isf(alpha, q) / q, q, df) for q in (1, 2)], axis=0)
    last = int(df[sizes > 1.1 * alpha].max())
    assert warnings(value("analyze", trial(40), df=last, alpha=alpha)) == {WALD}
    assert warnings(value("analyze", trial(40), df=last + 1, alpha=alpha)) == set()
