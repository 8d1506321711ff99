"""Sample sizes against R, and against simulated trials."""

from collections.abc import Iterator
from itertools import product

from joblib import Parallel, delayed

import enrt_bridge as eb

from .checks import Check, Effort, holds, simulated

DESIGNS = {
    "one best": eb.Design([0, 0, 0, 0.5], members=5, icc=0.2),
    "ties, dropout": eb.Design([0, 0.5, 0.5], members={1: 0.6, 4: 0.4}, icc=0.3, dropout=0.2),
    "unequal shares": eb.Design(
        [0, 0.1, 0.5, 0.5], members=5, icc=0.2, shares=[0.4, 0.3, 0.2, 0.1]
    ),
}


def _against_r(name: str, criterion: str) -> Check:
    check = DESIGNS[name].sample_size(0.8, criterion=criterion).verify()
    if check.table.empty:
        return holds(
            f"{name}, {criterion}", "a sample size", check.notes[0], False, "the R program"
        )
    size, powers = check.table.iloc[0], check.table.iloc[1:]
    return Check(
        name=f"{name}, {criterion}: K for 80%",
        expected=f"{size['second']:g}",
        source="the R program",
        observed=f"{size['first']:g}; powers off by {powers['difference'].abs().max():.1g}",
        tolerance=f"{powers['tolerance'].max():.1g} in power",
        passed=check.passed,
        remark="borderline" if size["verdict"] == "borderline" else "",
    )


def planning(effort: Effort) -> Iterator[Check]:
    cases = list(product(DESIGNS, ("identify", "screen", "narrow", "wald")))
    tasks = (delayed(_against_r)(*case) for case in cases[:: 5 if effort.quick else 1])
    yield from Parallel(n_jobs=effort.n_jobs)(tasks)
    runs = 200 if effort.quick else 1500
    # Counts that vary cost a small trial some power. The manual says how much.
    for gap, stated in ((0.5, 0.898), (1, 0.881), (1.5, 0.854)):
        design = eb.Design([0, 0, 0, gap], members=5, icc=0.2)
        networks = design.sample_size(0.9).networks
        result = design.simulate(networks, runs=runs, n_jobs=effort.n_jobs, progress=False)
        name = f"Simulated power at K = {networks}, planned for 0.9"
        yield simulated(name, result.power["power"].iloc[0], stated, runs, "docs/planning.md")
