import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import enrt_bridge as eb


def random_problem(seed):
    random = np.random.default_rng(seed)
    groups = random.integers(2, 7)
    shared = random.normal(size=(groups, 2)) * 0.2 * (seed % 2)
    covariance = np.diag(random.uniform(0.2, 3, groups)) + shared @ shared.T
    options = {
        "covariance": covariance,
        "df": random.choice([6, 40, np.inf]),
        "alpha": random.choice([0.01, 0.05, 0.2]),
    }
    return random.normal(0, 2, groups), options


@pytest.mark.parametrize("seed", range(12))
def test_limits_and_p_values_follow_their_definitions(seed):
    estimates, options = random_problem(seed)
    result = eb.compare_with_best(estimates, best="max", **options)
    table, v, df = result.table, options["covariance"], options["df"]
    c, everyone = table["critical_value"].to_numpy(), range(len(estimates))

    def s(h, j):
        return np.sqrt(v[h, h] + v[j, j] - 2 * v[h, j])

    upper = [
        max(0, min(estimates[h] - estimates[j] + c[h] * s(h, j) for j in everyone if j != h))
        for h in everyone
    ]
    lower = [
        min(
            [0]
            + [
                estimates[h] - estimates[j] - c[j] * s(h, j)
                for j in everyone
                if j != h and upper[j] > 0
            ]
        )
        for h in everyone
    ]
    leader = [max((j for j in everyone if j != h), key=estimates.__getitem__) for h in everyone]
    pairwise = np.array(
        [stats.t.sf((estimates[j] - estimates[h]) / s(h, j), df) for h, j in enumerate(leader)]
    )
    widest = max(abs(estimates[h] - estimates[j]) / s(h, j) for h in everyone for j in range(h))
    assert_allclose(table["upper"], upper)
    assert_allclose(table["lower"], lower)
    assert_allclose(table["difference"], estimates - estimates[leader])
    assert_allclose(table["p_pairwise"], pairwise)
    assert_allclose(table["p_bonferroni"], np.minimum(1, len(estimates) * pairwise))
    assert_allclose(table["p_bh"], stats.false_discovery_control(pairwise))
    expected = stats.studentized_range.sf(2**0.5 * widest, len(estimates), df)
    assert result.p_overall == pytest.approx(expected, abs=1e-9)
    assert list(table["p_value"] > options["alpha"]) == list(table["in_best_set"])


@pytest.mark.parametrize("seed", range(6))
def test_min_mirrors_max(seed):
    estimates, options = random_problem(seed)
    largest = eb.compare_with_best(estimates, best="max", **options).table
    smallest = eb.compare_with_best(-estimates, best="min", **options).table
    mirrored = largest.assign(
        difference=-largest["difference"], lower=-largest["upper"], upper=-largest["lower"]
    )
    pd.testing.assert_frame_equal(smallest, mirrored)


@pytest.mark.parametrize("offset", [-1e-5, -1e-13, 0, 1e-13, 1e-5])
@pytest.mark.parametrize("engine", ["quadrature", "scipy"])
def test_p_value_agrees_with_the_best_set_at_its_very_edge(offset, engine):
    shared = np.random.default_rng(0).normal(size=(5, 2)) * 0.3 * (engine == "scipy")
    v = np.eye(5) + shared @ shared.T
    options = {"covariance": v, "df": 20, "best": "max", "engine": engine}
    critical = eb.compare_with_best(np.zeros(5), **options).table["critical_value"].iloc[0]
    lead = (critical + offset) * np.sqrt(v[0, 0] + v[1, 1] - 2 * v[0, 1])
    row = eb.compare_with_best([0, lead, -9, -9, -9], **options).table.iloc[0]
    assert row["p_value"] == pytest.approx(0.05, abs=2e-4)
    assert (row["p_value"] > 0.05) == row["in_best_set"]


def test_labelled_inputs_are_matched_by_label():
    estimates = {"a": 0, "b": 3, "c": 1}
    expected = eb.compare_with_best(estimates, std_errors=[1, 2, 3], best="max").table
    errors = pd.Series({"c": 3, "a": 1, "b": 2})
    covariance = pd.DataFrame(np.diag(errors**2), errors.index, errors.index)
    for given in ({"std_errors": errors}, {"covariance": covariance}):
        pd.testing.assert_frame_equal(
            eb.compare_with_best(estimates, best="max", **given).table, expected
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimates": [1]}, "2 to 200"),
        ({"estimates": [1, np.nan]}, "missing or infinite for '2'"),
        ({"estimates": ["a", "b"]}, "numbers only"),
        ({"std_errors": [1, 0]}, "positive"),
        ({"std_errors": [1, 1, 1]}, "3 values for 2"),
        ({"std_errors": {"x": 1, "y": 1}}, "labelled 'x' and 'y'"),
        ({"std_errors": None}, "either std_errors"),
        ({"covariance": np.eye(2)}, "either std_errors"),
        ({"std_errors": None, "covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"std_errors": None, "covariance": [[1, 0], [0.5, 1]]}, "symmetric"),
        ({"best": "maximum"}, "Did you mean 'max'"),
        ({"alpha": 0.95}, "alpha must be"),
        ({"df": 0.5}, "df must be"),
        ({"df": np.nan}, "df must be"),
        ({"engine": "r"}, "engine must be"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(eb.DataError, match=message):
        eb.compare_with_best(**{"estimates": [0, 1], "std_errors": [1, 1], "best": "max"} | changes)
