"""Sets each benchmark against its target. A miss is reported; it never fails a test."""

import pytest

_FIGURES = {}

# Ours, the peer, and how many times faster ours should be.
RATIOS = [
    ("mixed fit", "lmer", 100),
    ("mixed fit", "statsmodels MixedLM", None),
    ("GEE fit", "geeglm", 100),
    ("GEE fit", "statsmodels GEE", None),
    ("critical values", "qmvt", 100),
    ("adjusted critical values", "adjusted qmvt", 3),
    ("DataFrame to Analysis", "lmer and qmvt", 25),
    ("odds ratio", "logit geeglm", 25),
    ("odds ratio with a covariate", "logit geeglm with a covariate", 6),
    ("mixed model with CR2", "lmer and clubSandwich", 75),
    ("200 sites, mixed", "lmer with 200 sites", 20),
    ("200 sites, corrected GEE", "lmer with 200 sites", 8),
]
# The most that a figure should be, in seconds unless its name says otherwise.
CEILINGS = {
    "sample size, equal shares": 0.05,
    "sample size, unequal shares": 2,
    "sample size, 20 unequal shares": 5,
    "sample size, risk ratio": 1,
    "sample size, randomization": 5,
    "sample size, risk ratio with randomization": 5,
    "cheapest of six sizes, normal": 10,
    "cheapest of six sizes, risk ratio": 10,
    "Table 1": 30,
    "10 million members": 5,
    "10 million members, time over 1 million's": 12,
    "10 million members, extra memory over the frame's": 3,
    "a million members, risk ratio": 3,
    "a million members, risk ratio, time over 100,000's": 12,
    "200 subgroups with a covariate": 60,
    "read_trial, 1 million rows in order, time over pandas.read_csv's": 4,
    "read_trial, 1 million rows shuffled, time over pandas.read_csv's": 4,
    "read_trial, 1 million rows from R, time over pandas.read_csv's": 4,
    "read_trial, 1 million rows from Excel, time over pandas.read_csv's": 4,
    "enrt --help": 0.3,
    "enrt verify --example": 5,
}


@pytest.fixture
def figures():
    return _FIGURES


@pytest.fixture
def measure(benchmark):
    """Time `work` after a warm-up, keep the median under `name`, and return the work's result."""

    def run(name, work, rounds, warm=True, before=None):
        result = benchmark.pedantic(work, setup=before, rounds=rounds, warmup_rounds=int(warm))
        _FIGURES[name] = benchmark.stats["median"]
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    if not _FIGURES:
        return
    terminalreporter.section("targets")
    for ours, peer, target in RATIOS:
        if ours in _FIGURES and peer in _FIGURES:
            ratio = _FIGURES[peer] / _FIGURES[ours]
            verdict = (
                f"; target {target}x {'met' if ratio >= target else 'MISSED'}" if target else ""
            )
            times = f"{1e3 * _FIGURES[ours]:.3g} ms against {peer} {_FIGURES[peer]:.3g} s"
            terminalreporter.write_line(f"{ours}: {times} = {ratio:,.1f}x{verdict}")
    for name, ceiling in CEILINGS.items():
        if name in _FIGURES:
            verdict = "met" if _FIGURES[name] <= ceiling else "MISSED"
            terminalreporter.write_line(f"{name}: {_FIGURES[name]:.3g}; target {ceiling} {verdict}")
