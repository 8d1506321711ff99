"""`Design`: the public face of planning."""

import textwrap
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._analysis.result import Analysis
from .._errors import DesignError
from .._messages import Phrase
from .._options.analysis import AnalysisOptions
from .._options.declaration import method_takes
from .._options.design import CostOptions, Members, SimulationOptions, checked_seed
from .._progress import stage, tracked
from .._provenance import versions
from .._wording import first_few
from .assumptions import Assumptions, Plan
from .cautions import design_notes, error_notes, limit_notes, size_notes
from .cheapest import CostSearch
from .criteria import PowerModel, allowed_criteria, checked_criterion, curve_criteria
from .draw import check_drawable, draw_trial
from .grid import axis, grid_points, grid_row, members_text, with_subgroups
from .pilot import pilot_assumptions
from .randomized import power_model
from .results import (
    COST_TYPES,
    CURVE_COLUMNS,
    GRID_TYPES,
    CheapestDesign,
    Power,
    PowerCurve,
    SampleSize,
    SizeGrid,
)
from .runs import Experiment
from .search import checked_limit, checked_target, smallest_networks
from .simulation import Simulation, check_simulation, summarize


class Design(Assumptions):
    """A planned trial.

    The criteria for power are "identify" (the best set is exactly the truly best subgroups),
    "screen" (it holds no inferior one), "narrow" (the source paper's formula), "wald" and
    "heterogeneity" (the chi-squared and F tests find that the effects differ) and "any_spillover"
    (the F test finds some effect). The default is "identify"; with `indifference` it is "screen",
    and with one effect "any_spillover". docs/planning.md says which to use when.

    `effects`, `shares` and `control` take a mapping from label to number too, and `members` one
    from size to probability.

    Args:
        {options}

    Examples:
        >>> Design(effects=[0, 0, 0, 0.5], members=5, icc=0.2).sample_size(0.9).networks
        666
    """

    @classmethod
    def from_analysis(cls, result: Analysis, **overrides: Any) -> Self:
        """Take every assumption from a pilot's analysis, except those given as keywords."""
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in overrides if name not in known]:
            raise DesignError(
                f"A design has no {first_few(unknown)}. Use {', '.join(known)}.", code="bad_option"
            )
        return cls(**pilot_assumptions(result, overrides) | overrides)

    def power(self, networks: int, *, criterion: str | None = None) -> Power:
        """The power of a trial that recruits this many networks."""
        plan = Plan(self)
        networks, criterion = plan.checked_networks(networks), checked_criterion(plan, criterion)
        with stage("Finding the power"):
            return Power(**self._power_at(power_model(plan), networks, criterion, []))

    def sample_size(self, power: float = 0.9, *, criterion: str | None = None) -> SampleSize:
        """The fewest networks from which power stays at or above the target."""
        model = power_model(Plan(self))
        criterion = checked_criterion(model.plan, criterion)
        target = checked_target(model.plan, power, criterion)
        with stage("Finding the sample size"):
            notes = limit_notes(target, checked_limit(model, target, criterion))
            networks = smallest_networks(model, target, criterion)
            return SampleSize(**self._power_at(model, networks, criterion, notes), target=target)

    def power_curve(
        self, networks: Iterable[int], *, criteria: str | Iterable[str] | None = None
    ) -> PowerCurve:
        """The power at each of several numbers of networks.

        By default the criteria are those of the first four that the design allows, or with one
        effect "any_spillover".
        """
        plan = Plan(self)
        sizes = sorted(set(map(plan.checked_networks, axis("networks", networks))))
        names = axis("criteria", curve_criteria(plan) if criteria is None else criteria)
        points = grid_points(sizes, [checked_criterion(plan, name) for name in names])
        with stage("Finding the power curve"):
            model = power_model(plan)
            chances = [model.at(*point) for point in points]
        rows = [(*point, chance.value) for point, chance in zip(points, chances, strict=True)]
        notes = [*size_notes(plan, sizes[0]), *error_notes(plan, chances)]
        table = pd.DataFrame(rows, columns=CURVE_COLUMNS)
        return PowerCurve(**self._shared(notes), table=table)

    def size_grid(
        self,
        power: float = 0.9,
        *,
        icc: Iterable[float] | None = None,
        members: Iterable[Members] | None = None,
        subgroups: Iterable[int] | None = None,
        criteria: str | Iterable[str] | None = None,
        progress: bool | None = None,
    ) -> SizeGrid:
        """The networks needed at every combination of the values given.

        An axis that is left out keeps this design's value. To change the number of subgroups,
        the most common effect is repeated more or less often.
        """
        plan = Plan(self)
        names = [checked_criterion(plan, name) for name in axis("criteria", criteria)]
        target = checked_target(plan, power, *names)
        grid = grid_points(
            axis("subgroups", plan.groups if subgroups is None else subgroups),
            axis("members", self.members if members is None else members),
            axis("icc", self.icc if icc is None else icc),
            names,
        )
        points = [
            (replace(with_subgroups(self, count), members=size, icc=correlation), name)
            for count, size, correlation, name in tracked(grid, len(grid), "Checking", progress)
        ]
        sized = (grid_row(*point, target) for point in points)
        rows = list(tracked(sized, len(points), "Sizing", progress))
        table = pd.DataFrame(rows, columns=list(GRID_TYPES)).astype(GRID_TYPES)
        notes = dict.fromkeys(row[-1] for row in rows if row[-1])
        return SizeGrid(**self._shared(notes), target=target, table=table)

    def cheapest(
        self,
        power: float = 0.9,
        *,
        network_cost: float,
        member_cost: float = 0,
        treatment_cost: float = 0,
        members: Iterable[Members] | None = None,
        criterion: str | None = None,
        progress: bool | None = None,
    ) -> CheapestDesign:
        """The network size and allocation probability that reach the target most cheaply.

        Allocation runs from 0.05 to 0.95, by 0.01, or by 0.05 with `randomization`.

        Args:
            power: The target.
            network_cost: The cost of a network and its index, whatever its arm and size.
            member_cost: The cost of each member recruited, including those who drop out.
            treatment_cost: The further cost of treating an index.
            members: The sizes to choose from. By default, only this design's.
            criterion: What counts as success.
            progress: Show a bar; by default on a terminal.
        """
        plan = Plan(self)
        criterion = checked_criterion(plan, criterion)
        target = checked_target(plan, power, criterion)
        costs = CostOptions(
            network_cost=network_cost, member_cost=member_cost, treatment_cost=treatment_cost
        )
        if not costs.network_cost + costs.member_cost > 0:
            cause = Phrase("A control network must cost something. Give {network_cost=} above 0.")
            raise DesignError(cause, code="bad_option")
        sizes = axis("members", self.members if members is None else members)
        designs = [replace(self, members=size) for size in sizes]
        search = CostSearch(costs, target, criterion)
        with stage("Sizing the design given"):
            given = search.sized(self, afresh=True)
        for design in tracked(designs, len(designs), "Costing", progress):
            search.explore(design)
        with stage("Confirming the cheapest design"):
            if (best := search.winner()) is None:
                why = f"None of these sizes reaches a power of {target:g}. Give larger ones."
                raise DesignError(why, code="unreachable_power")
            chosen: Any = best.design
            model = power_model(Plan(chosen))
            notes = [*limit_notes(target, checked_limit(model, target, criterion))]
            notes += search.notes(best)
            found = chosen._power_at(model, best.networks, criterion, notes)
        rows = [
            (members_text(c.design.members), c.design.p_treated, c.networks, c.power, c.cost)
            for c in search.candidates
        ]
        table = pd.DataFrame(rows, columns=list(COST_TYPES)).astype(COST_TYPES)
        rivals = {"table": table, "given": self, "given_networks": given.networks}
        return CheapestDesign(**found | rivals, target=target, costs=costs.recorded())

    def draw(self, networks: int, *, seed: int = 1) -> pd.DataFrame:
        """One simulated trial in the participants layout.

        Its columns are participant, network, is_index, treated, subgroup and outcome. A normal
        outcome's control mean is 0. The outcome is missing for indexes and for members who dropped
        out; for a direct effect there are only indexes, and it is theirs.
        """
        plan = Plan(self)
        networks = plan.checked_networks(networks)
        check_drawable(plan, networks)
        return draw_trial(plan, networks, np.random.default_rng(checked_seed("seed", seed)))

    @method_takes(SimulationOptions)
    def simulate(self, networks: int, options: SimulationOptions) -> Simulation:
        """Draw whole trials, and put each through the same checks and analysis as a real one.

        The result depends on the seed, never on the workers.

        Args:
            networks: How many networks each trial recruits.
            {options}
        """
        plan = Plan(self)
        networks = plan.checked_networks(networks)
        check_simulation(plan, networks, options)
        analysis = AnalysisOptions.among(
            options, best=self.best, alpha=self.alpha, measure=self.measure
        )
        experiment, runs = Experiment(plan, networks, analysis, options.seed), options.runs
        outcomes = experiment.outcomes(runs, options.n_jobs)
        return summarize(experiment, tracked(outcomes, runs, "Simulating", options.progress), runs)

    def _shared(self, notes: Iterable[str]) -> dict[str, Any]:
        all_notes = (*design_notes(Plan(self)), *notes)
        return {"design": self, "notes": all_notes, "provenance": {"versions": versions()}}

    def _power_at(
        self, model: PowerModel, networks: int, criterion: str, notes: Iterable[str]
    ) -> dict[str, Any]:
        plan = model.plan
        chances = {name: model.at(networks, name) for name in allowed_criteria(plan)}
        notes = [*notes, *size_notes(plan, networks), *error_notes(plan, chances.values())]
        return self._shared(notes) | {
            "networks": networks,
            "criterion": criterion,
            "powers": {name: chance.value for name, chance in chances.items()},
            "errors": {name: chance.error for name, chance in chances.items()},
        }


_HELP = (f"{one.name}: {one.metadata['declared'].help}" for one in fields(Design))
Design.__doc__ = (Design.__doc__ or "").replace(
    "{options}",
    "\n        ".join(textwrap.fill(text, 92, subsequent_indent=" " * 12) for text in _HELP),
)
