"""Sample sizes against R, and against simulated trials."""

from collections.abc import Iterator
from itertools import product

from joblib import Parallel, delayed

import enrt_bridge as eb

from .checks import STANDARD_ERRORS, Check, Effort, holds, simulated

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
    for gap in (0.5, 1, 1.5):
        design = eb.Design([0, 0, 0, gap], members=5, icc=0.2)
        size = design.sample_size(0.9)
        result = design.simulate(size.networks, runs=runs, n_jobs=effort.n_jobs, progress=False)
        name, power = (
            f"Simulated power at the planned K = {size.networks}",
            result.power["power"].iloc[0],
        )
        allowed = STANDARD_ERRORS * (0.09 / runs) ** 0.5
        if power < size.power - allowed and any("simulate" in note for note in size.notes):
            expected, remark = f"{size.power:.3f}, or a warning", "falls short, and warns"
            yield Check(
                name, expected, "power formula", f"{power:.3f}", f"{allowed:.2g}", True, remark
            )
        else:
            yield simulated(name, power, size.power, runs, "power formula")
