"""Coverage and size, for every fit, under normal, skewed and 0/1 outcomes."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import enrt_bridge as eb

from .checks import STANDARD_ERRORS, Check, Effort
from .random_trials import FITS
from .textbook import Array

ALPHA, ICC = 0.05, 0.2
SHARES = (0.35, 0.3, 0.2, 0.15)
SIZES = {1: 0.45, 2: 0.3, 3: 0.15, 5: 0.1}
CONTROL_RISKS = np.array([0.15, 0.2, 0.3, 0.4])
RUNS = {60: 1000, 227: 1000, 5000: 1000}
OUTCOMES = ("normal", "skewed", "0/1")
_RUNS_PER_TASK = 50
_ANY_LEVEL = ("Few networks", "Liberal covariance", "levels may be off")
# Each quantity, and the notes that count as a warning about it.
WARNINGS = {
    "non-coverage": _ANY_LEVEL,
    "size of p_overall": _ANY_LEVEL,
    "size of Wald": (*_ANY_LEVEL, "Liberal Wald"),
}


def draw(random: np.random.Generator, networks: int, outcome: str, effects: Array) -> eb.Trial:
    subgroup = random.choice(len(SHARES), networks, p=SHARES)
    treated = random.integers(2, size=networks)
    network = np.repeat(
        np.arange(networks), random.choice(list(SIZES), networks, p=list(SIZES.values()))
    )
    mean = CONTROL_RISKS[subgroup] + treated * effects[subgroup]
    if outcome == "0/1":
        risk = random.beta(mean * (1 / ICC - 1), (1 - mean) * (1 / ICC - 1))
        values = (random.random(len(network)) < risk[network]).astype(float)
    else:
        noise = random.standard_normal if outcome == "normal" else random.standard_exponential
        values = (mean + ICC**0.5 * noise(networks))[network] + (1 - ICC) ** 0.5 * noise(
            len(network)
        )
    columns = {
        "outcome": values,
        "network": network,
        "treated": treated[network],
        "subgroup": subgroup[network],
    }
    return eb.read_trial(
        pd.DataFrame(columns),
        outcome="outcome",
        network="network",
        treated="treated",
        subgroup="subgroup",
    )


def _analyses(
    random: np.random.Generator, networks: int, outcome: str, effects: Array
) -> Iterator[tuple[str, eb.Analysis]]:
    """One trial under each fit that can analyse it."""
    try:
        trial = draw(random, networks, outcome, effects)
    except eb.DataError:
        return
    for name, options in FITS.items() if len(trial.subgroups) == len(SHARES) else ():
        try:
            yield name, eb.analyze(trial, best="max", **options)
        except (eb.DataError, eb.FitError):
            continue


def _errors(networks: int, outcome: str, runs: range) -> list[tuple[object, ...]]:
    """For each run, fit and quantity: whether it erred, and whether the result warned."""
    events: list[tuple[str, str, object, eb.Analysis]] = []
    for run in runs:
        random = np.random.default_rng([networks, OUTCOMES.index(outcome), run])
        for fit, result in _analyses(random, networks, outcome, np.full(4, 0.1)):
            events.append((fit, "size of p_overall", result.p_overall <= ALPHA, result))
            events.append((fit, "size of Wald", result.heterogeneity.p_value <= ALPHA, result))
            if outcome != "0/1":
                # Raising one effect far above the rest shifts its estimate and nothing else. The
                # intervals then all cover exactly when that subgroup is in the best set now.
                events.append((fit, "non-coverage", not result.mcb["in_best_set"].iloc[-1], result))
        if outcome == "0/1":
            truth = np.array([-0.3, -0.3, -0.3, 0.3])
            for fit, result in _analyses(random, networks, outcome, np.array([0, 0, 0, 0.3])):
                covered = (result.mcb["lower"] <= truth) & (truth <= result.mcb["upper"])
                events.append((fit, "non-coverage", not covered.all(), result))
    return [
        (
            networks,
            outcome,
            fit,
            quantity,
            erred,
            any(w in note for w in WARNINGS[quantity] for note in result.notes),
        )
        for fit, quantity, erred, result in events
    ]


def measure(runs: dict[int, int], n_jobs: int) -> pd.DataFrame:
    tasks = [
        delayed(_errors)(networks, outcome, range(runs[networks])[start : start + _RUNS_PER_TASK])
        for networks, outcome in product(runs, OUTCOMES)
        for start in range(0, runs[networks], _RUNS_PER_TASK)
    ]
    keys = ["networks", "outcome", "fit", "quantity"]
    rows = [row for batch in Parallel(n_jobs=n_jobs)(tasks) for row in batch]
    events = pd.DataFrame(rows, columns=[*keys, "erred", "warned"]).groupby(keys, sort=False)
    return events.agg(rate=("erred", "mean"), analysed=("erred", "size"), warned=("warned", "mean"))


def operating_characteristics(effort: Effort) -> Iterator[Check]:
    runs = {227: 100} if effort.quick else RUNS
    table = measure(runs, effort.n_jobs)
    for networks, outcome, quantity, fit in product(runs, OUTCOMES, WARNINGS, FITS):
        rate, analysed, warned = table.loc[[(networks, outcome, fit, quantity)]].to_numpy()[0]
        unit, error = np.sqrt(np.array([ALPHA * (1 - ALPHA), rate * (1 - rate)]) / analysed)
        allowance, warns = STANDARD_ERRORS * unit, warned >= 0.8
        is_coverage = quantity == "non-coverage"
        yield Check(
            name=f"K = {networks:,}, {outcome}, {fit}: {'coverage' if is_coverage else quantity}",
            expected=f"{'at least 95%' if is_coverage else 'at most 5%'}, or a warning",
            source="nominal level",
            observed=f"{1 - rate if is_coverage else rate:.1%} ± {error:.1%} in {analysed:,.0f} of "
            f"{runs[networks]:,} trials; {warned:.0%} warned",
            tolerance=f"{allowance:.1%}",
            passed=rate <= ALPHA + allowance or warns,
            remark="falls short, and warns" if warns and rate > ALPHA + 2 * unit else "",
        )
