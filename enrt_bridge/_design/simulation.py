"""Operating characteristics, from the scores of many simulated trials."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._errors import DesignError
from .._provenance import versions
from .._storage.document import Document, columns_of, frame_of
from .cautions import design_notes
from .power import CRITERIA, PowerModel
from .results import DesignResult
from .runs import Experiment, Outcome

if TYPE_CHECKING:
    from .._output.canvas import Canvas
    from .design import Design

_TABLE_COLUMNS: dict[str, type] = {
    "quantity": str,
    "subgroup": str,
    "value": float,
    "mc_error": float,
}
_POWER_COLUMNS: dict[str, type] = {"power": float, "mc_error": float, "analytic": float}
_CRITERION_INDEX = pd.Index(CRITERIA, name="criterion")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(DesignResult):
    """The result of `Design.simulate`.

    Attributes:
        networks: The size of each trial.
        runs: How many trials were drawn.
        table: quantity, subgroup (empty for a whole-trial quantity), value and mc_error, over the
            trials that could be analysed.
        power: By criterion: power, mc_error and the formula's value. A trial that could not be
            analysed counts as a miss.
        failures: How many trials could not be analysed, by the first message of each kind.
    """

    _kind = "simulation"
    networks: int
    runs: int
    table: pd.DataFrame
    power: pd.DataFrame
    failures: Mapping[str, int]

    @property
    def failed(self) -> int:
        return sum(self.failures.values())

    def plot(self, ax: "Canvas | None" = None) -> "Canvas":
        """Draw simulated power and coverage beside their expected values, on an axes or figure."""
        from .._output.design_plots import plot_simulation

        return plot_simulation(self, ax)

    def _tables(self) -> dict[str, pd.DataFrame]:
        failures = pd.DataFrame(self.failures.items(), columns=["reason", "count"])
        return {"characteristics": self.table, "power": self.power, "failures": failures}

    def _document(self) -> Document:
        return super()._document() | {
            "networks": self.networks,
            "runs": self.runs,
            "table": columns_of(self.table),
            "power": columns_of(self.power),
            "failures": dict(self.failures),
        }

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        return cls(
            **cls._shared(document),
            networks=int(document["networks"]),
            runs=int(document["runs"]),
            table=frame_of(document["table"], _TABLE_COLUMNS),
            power=frame_of(document["power"], _POWER_COLUMNS, _CRITERION_INDEX),
            failures=dict(document["failures"]),
        )


def summarize(design: "Design", experiment: Experiment, outcomes: Iterable[Outcome]) -> Simulation:
    results = list(outcomes)
    analysed = [result for result in results if not isinstance(result, str)]
    failures = _count_by_kind([result for result in results if isinstance(result, str)])
    if len(analysed) < 2:
        raise DesignError(
            f"Only {len(analysed)} of {len(results):,} simulated trials could be analysed. Use "
            f"more networks or more runs. The first failure was: {next(iter(failures))}"
        )
    scores = {name: np.array([trial[name] for trial in analysed]) for name in analysed[0]}
    power = np.array([scores.pop(criterion).sum() / len(results) for criterion in CRITERIA])
    model = PowerModel(experiment.plan)
    columns: dict[str, Any] = {
        "power": power,
        "mc_error": np.sqrt(power * (1 - power) / len(results)),
        "analytic": [model.at(experiment.networks, criterion).value for criterion in CRITERIA],
    }
    notes = design_notes(experiment.plan)
    if failures:
        notes.append(
            f"{len(results) - len(analysed):,} of {len(results):,} trials could not be analysed. "
            "They count as misses in the powers, and are left out of every other figure."
        )
    return Simulation(
        design=design,
        notes=tuple(notes),
        provenance={
            "settings": experiment.settings.stored() | {"seed": experiment.seed},
            "versions": versions(),
        },
        networks=experiment.networks,
        runs=len(results),
        table=_characteristics(scores, experiment.plan.labels),
        power=pd.DataFrame(columns, index=_CRITERION_INDEX),
        failures=failures,
    )


def _count_by_kind(messages: list[str]) -> dict[str, int]:
    first: dict[str, str] = {}
    counts: dict[str, int] = {}
    for message in messages:
        kind = re.sub(r"'[^']*'|[^A-Za-z]|\band\b", "", message)[:30]
        example = first.setdefault(kind, message)
        counts[example] = counts.get(example, 0) + 1
    return counts


def _characteristics(scores: dict[str, Floats], labels: tuple[str, ...]) -> pd.DataFrame:
    root_runs = np.sqrt(len(scores["bias"]))
    measures = {
        name: (values.mean(axis=0), values.std(axis=0, ddof=1) / root_runs)
        for name, values in scores.items()
    }
    spread = scores["bias"].std(axis=0, ddof=1)
    squares = (scores["bias"] - measures["bias"][0]) ** 2
    empirical = (spread, squares.std(axis=0, ddof=1) / root_runs / (2 * spread))  # delta method
    ordered = {"bias": measures["bias"], "empirical_std_error": empirical} | measures
    rows = [
        (name, label, value, error)
        for name, (values, errors) in ordered.items()
        for label, value, error in zip(
            labels if len(values) > 1 else [""], values, errors, strict=True
        )
    ]
    return pd.DataFrame(rows, columns=list(_TABLE_COLUMNS))
