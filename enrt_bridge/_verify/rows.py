"""Every number of two analyses, matched by label."""

from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from .._analysis.result import EFFECT_COLUMNS, WALD_TESTS, Analysis
from .._arrays import Floats
from .._critical.calibration import difference_errors
from .._mcb.limits import shortfalls
from .result import BORDERLINE, DIFFER, Row, judged
from .tolerances import DETERMINISTIC


def _effect_covariance(result: Analysis) -> Floats:
    terms = [f"spillover[{label}]" for label in result.effects.index]
    return result.covariance.loc[terms, terms].to_numpy()


def _difference_errors(result: Analysis) -> pd.DataFrame:
    labels = result.effects.index
    return pd.DataFrame(difference_errors(_effect_covariance(result)), labels, labels)


class Pair:
    """Units come from the smaller of the two sides' standard errors, so order does not matter."""

    def __init__(self, first: Analysis, second: Analysis, tolerances: Mapping[str, float]) -> None:
        self.sides, self.allowed = (first, second), tolerances
        self.labels = [label for label in first.effects.index if label in second.effects.index]
        self.terms = [
            term for term in first.coefficients.index if term in second.coefficients.index
        ]
        self.critical_tolerance = np.full(len(self.labels), tolerances["critical_value"])
        self.p_tolerance = np.full(len(self.labels), tolerances["p_value"])
        if not all(side.provenance["integration"] in DETERMINISTIC for side in self.sides):
            reported = np.add(*self._columns("integration_error", "critical_value"))
            self.critical_tolerance = np.maximum(self.critical_tolerance, reported)
            self.p_tolerance += np.add(*self._columns("integration_error", "p_value"))
        widest = [_difference_errors(side).max().loc[self.labels].to_numpy() for side in self.sides]
        self.difference_unit: Floats = np.minimum(*widest)

    def _columns(self, table: str, column: str) -> list[Floats]:
        return [getattr(side, table).loc[self.labels, column].to_numpy() for side in self.sides]

    def _by_subgroup(self, table: str, column: str, tolerance: Floats | float) -> list[Row]:
        tolerances = np.broadcast_to(tolerance, len(self.labels))
        cells = zip(self.labels, *self._columns(table, column), tolerances, strict=True)
        return [judged(f"{table}.{column}", *cell) for cell in cells]

    def _scalar(self, name: str, tolerance: float) -> Row:
        return judged(
            name, "", getattr(self.sides[0], name), getattr(self.sides[1], name), tolerance
        )

    def rows(self) -> list[Row]:
        return [*self._counts(), *self._fit(), *self._effects(), *self._tests(), *self._mcb()]

    def _counts(self) -> Iterator[Row]:
        first, second = self.sides
        for name in ("networks", "members", "df"):
            yield self._scalar(name, 0)
        for reason, count in first.exclusions.items():
            yield judged("exclusions", reason, count, second.exclusions[reason], 0)
        for size in sorted({*first.network_sizes, *second.network_sizes}):
            counts = first.network_sizes.get(size, 0), second.network_sizes.get(size, 0)
            yield judged("network_sizes", str(size), *counts, 0)
        for column, kind in EFFECT_COLUMNS.items():
            if kind is int:
                yield from self._by_subgroup("effects", column, 0)

    def _fit(self) -> Iterator[Row]:
        first, second = (
            side.covariance.loc[self.terms, self.terms].to_numpy() for side in self.sides
        )
        unit = np.sqrt(np.minimum(first.diagonal(), second.diagonal()).clip(0))
        # A sandwich gives a control arm with no events a standard error of 0.
        in_outcome_units = np.arange(len(unit)) < 2 * len(self.labels)
        unit = np.maximum(unit, 1e-3 * unit[in_outcome_units].max(initial=0) * in_outcome_units)
        for term, error in zip(self.terms, unit, strict=True):
            values = self.sides[0].coefficients[term], self.sides[1].coefficients[term]
            # A mean near 1e9 cannot be stored to 1e-5 of a small standard error.
            rounding = 4 * np.spacing(abs(values[0]))
            yield judged("coefficients", term, *values, self.allowed["estimate"] * error + rounding)
        for i, j in combinations_with_replacement(range(len(self.terms)), 2):
            item = self.terms[i] if i == j else f"{self.terms[i]}, {self.terms[j]}"
            tolerance = self.allowed["covariance"]
            yield judged(
                "covariance", item, first[i, j], second[i, j], tolerance * unit[i] * unit[j]
            )
        smaller = min(side.variance for side in self.sides)
        yield self._scalar("variance", self.allowed["variance"] * smaller)
        yield self._scalar("icc", self.allowed["icc"])

    def _effects(self) -> Iterator[Row]:
        unit = np.minimum(*self._columns("effects", "std_error"))
        size = np.maximum(1, np.minimum(*np.abs(self._columns("effects", "statistic"))))
        for column, tolerance in {
            "estimate": self.allowed["estimate"] * unit,
            "std_error": self.allowed["std_error"] * unit,
            "statistic": self.allowed["statistic"] * size,
            "p_value": self.allowed["p_value"],
            "lower": self.allowed["limit"] * unit,
            "upper": self.allowed["limit"] * unit,
        }.items():
            yield from self._by_subgroup("effects", column, tolerance)

    def _tests(self) -> Iterator[Row]:
        for name in WALD_TESTS:
            first, second = (vars(getattr(side, name)) for side in self.sides)
            size = max(1, min(first["statistic"], second["statistic"]))
            tolerances = {"statistic": self.allowed["statistic"] * size, "df": 0}
            for part in first:
                tolerance = tolerances.get(part, self.allowed["p_value"])
                yield judged(name, part, first[part], second[part], tolerance)
        yield self._scalar("p_overall", self.allowed["p_value"])

    def _mcb(self) -> Iterator[Row]:
        unit, p_value = self.difference_unit, self.allowed["p_value"]
        limit = (self.allowed["limit"] + self.critical_tolerance.max(initial=0)) * unit
        at_edge = self.at_edge()
        for column, tolerance in {
            "difference": self.allowed["estimate"] * unit,
            "critical_value": self.critical_tolerance,
            "lower": limit,
            "upper": limit,
            "p_value": self.p_tolerance,
            "p_pairwise": p_value,
            "p_bonferroni": p_value * len(self.labels),
            "p_bh": p_value * len(self.labels),
            "in_best_set": 0,
        }.items():
            for row in self._by_subgroup("mcb", column, tolerance):
                is_edge = column == "in_best_set" and row.item in at_edge
                follows = column in ("lower", "upper") and self._set_by_edge(row, at_edge)
                yield row._replace(verdict=BORDERLINE) if is_edge or follows else row

    def at_edge(self) -> list[str]:
        """The subgroups whose t_h is within tolerance of c_h on both sides."""
        near = np.ones(len(self.labels), dtype=bool)
        for side in self.sides:
            best = side.provenance["settings"]["best"]
            trailing = shortfalls(
                side.effects["estimate"].to_numpy(), _effect_covariance(side), best
            )
            distance = (side.mcb["critical_value"] - trailing).abs().loc[self.labels].to_numpy()
            near &= distance <= self.critical_tolerance + self.allowed["limit"]
        return [label for label, is_near in zip(self.labels, near, strict=True) if is_near]

    def _set_by_edge(self, row: Row, at_edge: list[str]) -> bool:
        """Whether a limit differs only because one side has a borderline rival in its best set."""
        if row.verdict != DIFFER:
            return False
        values = (row.first, row.second)
        for side, other, value in zip(self.sides, self.sides[::-1], values, strict=True):
            sign = 1 if side.provenance["settings"]["best"] == "max" else -1
            estimates, errors = side.effects["estimate"], _difference_errors(side)[row.item]
            for rival in set(at_edge) & set(side.best_set) - set(other.best_set):
                margin = sign * side.mcb["critical_value"][rival] * errors[rival]
                implied = estimates[row.item] - estimates[rival] - margin
                if abs(value - implied) <= row.tolerance and abs(value) == max(map(abs, values)):
                    return True
        return False
