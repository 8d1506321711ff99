"""Published examples, reproduced."""

from collections.abc import Iterator
from functools import cache

import numpy as np

import enrt_bridge as eb

from . import sources
from .checks import STANDARD_ERRORS, Check, Effort, close, holds, listing, simulated

_SAS = "SAS %MCB example"
FIGURES = {"Figure 1": [0, 0, 0, 0.5], "Figure 2": [0, 0.5, 0.5, 0.5]}


def sas_example(_: Effort) -> Iterator[Check]:
    means, errors = sources.filter_summary()
    table = eb.compare_with_best(means, std_errors=errors, df=sources.FILTER_DF, best="max").table
    for limit, printed in (("lower", sources.SAS_LOWER), ("upper", sources.SAS_UPPER)):
        rounding = np.where(np.abs(printed) > 100, 0.005, 0.0005)
        tolerance = rounding + sources.SAS_INTEGRATION_ERROR
        yield close(f"{limit} limits", table[limit], printed, tolerance, _SAS)
    p_values = table.loc[list(sources.SAS_P), "p_value"]
    yield close("p-values", p_values, list(sources.SAS_P.values()), 1e-4, _SAS)


def table_1_design(scenario: int) -> eb.Design:
    return eb.Design(sources.TABLE_1_EFFECTS[scenario], members=5, icc=0.8, variance=5)


def table_1(effort: Effort) -> Iterator[Check]:
    runs = 150 if effort.quick else sources.TABLE_1_RUNS
    for scenario in range(len(sources.TABLE_1_EFFECTS)):
        result = table_1_design(scenario).simulate(
            sources.TABLE_1_NETWORKS,
            runs=runs,
            seed=scenario + 1,
            n_jobs=effort.n_jobs,
            progress=False,
        )
        yield from _scenario(scenario, result)


def _scenario(scenario: int, result: eb.Simulation) -> Iterator[Check]:
    name, runs = f"Scenario {scenario + 1}", result.runs
    value, error = (
        {quantity: rows[column].to_numpy() for quantity, rows in result.table.groupby("quantity")}
        for column in ("value", "mc_error")
    )
    std_error = np.sqrt(5 * (1 + 4 * 0.8) / 5 / (sources.TABLE_1_NETWORKS / 4 * 0.25))
    formula = f"variance formula; the paper prints {sources.TABLE_1_STD_ERROR}"
    yield close(f"{name}: trials not analysed", result.failed, 0, 0, "design")
    yield close(f"{name}: bias", value["bias"], 0, STANDARD_ERRORS * error["bias"], "theory")
    yield close(f"{name}: model std. error", value["model_std_error"], std_error, 1e-3, formula)
    allowed = STANDARD_ERRORS * std_error / np.sqrt(2 * runs)
    yield close(
        f"{name}: empirical std. error", value["empirical_std_error"], std_error, allowed, formula
    )
    # Both figures are simulated, so both have Monte Carlo error.
    allowed = STANDARD_ERRORS * np.sqrt(0.0475 * (1 / runs + 1 / sources.TABLE_1_RUNS))
    printed = sources.TABLE_1_COVERAGE[scenario]
    yield close(f"{name}: coverage of effects", value["coverage"], printed, allowed, "Table 1")
    coverage = np.append(value["simultaneous_coverage"], value["mcb_coverage"])
    allowed = STANDARD_ERRORS * np.sqrt(0.0475 / runs)
    yield Check(
        f"{name}: simultaneous, then single, MCB coverage",
        "at least 0.95",
        f"Hsu's theorem; the paper prints {sources.TABLE_1_SIMULTANEOUS[scenario]} simultaneous",
        listing(coverage, 3),
        f"{allowed:.2g}",
        bool(coverage.min() >= 0.95 - allowed),
    )
    if scenario == 3:
        allowed = STANDARD_ERRORS * error["mean_p_overall"]
        source = "a p-value is uniform under its null; the paper prints 0.992"
        yield close(f"{name}: mean overall p", value["mean_p_overall"], 0.5, allowed, source)
    for criterion, printed_power in (
        ("identify", sources.TABLE_1_MCB_POWER),
        ("wald", sources.TABLE_1_WALD_POWER),
    ):
        observed, _, analytic = result.power.loc[[criterion]].to_numpy()[0]
        source = f"power formula; the paper prints {printed_power[scenario] or 'none'}"
        yield simulated(f"{name}: {criterion} power", observed, analytic, runs, source, 1e-6)


@cache
def figure_grid(figure: str, quick: bool) -> eb.SizeGrid:
    """The paper's two panels, Wald and its own formula, and P(S = B0) beside them."""
    return eb.Design(FIGURES[figure], members=5, icc=0).size_grid(
        0.9,
        icc=[0, 0.45, 0.9] if quick else [tenth / 10 for tenth in range(10)],
        members=[2, 10] if quick else [2, 3, 5, 10],
        subgroups=[3, 4, 5, 6],
        criteria=["wald", "narrow", "identify"],
        progress=False,
    )


def figures(effort: Effort) -> Iterator[Check]:
    for figure in FIGURES:
        table = figure_grid(figure, effort.quick).table.dropna(subset="networks")
        for axis, other, sign, claim, source in (
            ("members", "icc", -1, "K falls as networks grow", "the paper's text"),
            (
                "icc",
                "members",
                1,
                "K only rises with the ICC",
                "variance formula; the text differs",
            ),
        ):
            steps = (
                sign * table.groupby(["criterion", "subgroups", other])["networks"].diff().dropna()
            )
            observed = f"so in {(steps > 0).sum()} of {len(steps)} steps"
            yield holds(
                f"{figure}: K against {axis}",
                claim,
                observed,
                len(steps) and steps.min() > 0,
                source,
            )
        wide = table.pivot(
            index=["subgroups", "members", "icc"], columns="criterion", values="networks"
        )
        more = wide["identify"].isna() | (wide["identify"] > wide["wald"])  # missing: out of reach
        least = (wide["identify"] / wide["wald"]).min()
        observed = (
            f"more in {more.sum()} of {len(more)} designs; at least {least:.2f} times as many"
        )
        name, claim = f"{figure}: identify against wald", "MCB needs more networks in most designs"
        yield holds(name, claim, observed, more.mean() > 0.5, "the paper's text")
