"""The one result of an analysis, whatever computed it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from .._mcb.comparison import subgroup_index
from .._mcb.limits import ERROR_COLUMNS, MCB_COLUMNS
from .._result import Result
from .._storage.document import Document, columns_of, finite, frame_of
from .._storage.files import Input
from .._trial.build import EXCLUSIONS
from .._trial.roles import Roles
from .inference import WaldTest
from .settings import OPTION_NAMES

if TYPE_CHECKING:
    from .._output.canvas import Canvas

EFFECT_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("estimate", "std_error", "statistic", "p_value", "lower", "upper"), float),
    **dict.fromkeys(
        ("networks_treated", "networks_control", "members_treated", "members_control"), int
    ),
}
WALD_TESTS = ("heterogeneity", "any_spillover")
_PROVENANCE = {
    "settings": (
        *(role.name for role in fields(Roles)),
        *OPTION_NAMES,
    ),
    "input": ("name", "sha256", "simulated"),
    "versions": (),
    "integration": (),
    "implementation": (),
}


def input_files(provenance: Mapping[str, Any]) -> list[Input]:
    tables = [table for key in ("input", "indexes") if (table := provenance.get(key))]
    catalogs = [table.get("options", {}).get("catalog") for table in tables]
    files = [Input(table["name"], table["sha256"]) for table in tables if table["name"]]
    return files + [Input(catalog) for catalog in catalogs if catalog]


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """The result of `analyze`.

    Attributes:
        effects: By subgroup: the spillover effect, its t test and interval, and counts by arm.
        mcb: By subgroup: the difference from the best of the others, its simultaneous limits,
            the critical value, the p-values, and whether it is in the best set.
        p_overall: The studentized-range p-value for "all effects are equal".
        heterogeneity: The Wald test that all effects are equal.
        any_spillover: The Wald test that all effects are zero.
        coefficients: By term: the control means, the spillover effects and the covariates.
        covariance: Of the coefficients, by term.
        icc: The correlation of two members of one network.
        variance: The outcome's total residual variance, between and within networks.
        df: The denominator degrees of freedom.
        networks: How many networks were analysed.
        members: How many members were analysed.
        network_sizes: How many networks there are of each size.
        exclusions: How many rows, networks and members were left out, by reason.
        integration_error: By subgroup, bounds on the error in mcb's critical_value and p_value.
        notes: What a reader should know, including anything that R said.
        provenance: The settings, the input's SHA-256 and the software versions.
    """

    _kind = "analysis"
    effects: pd.DataFrame
    mcb: pd.DataFrame
    p_overall: float
    heterogeneity: WaldTest
    any_spillover: WaldTest
    coefficients: pd.Series
    covariance: pd.DataFrame
    icc: float
    variance: float
    df: float
    networks: int
    members: int
    network_sizes: Mapping[int, int]
    exclusions: Mapping[str, int]
    integration_error: pd.DataFrame
    notes: tuple[str, ...]
    provenance: Mapping[str, Any]

    @property
    def best_set(self) -> tuple[str, ...]:
        """The subgroups that may be the key influencers."""
        return tuple(self.mcb.index[self.mcb["in_best_set"]])

    def plot(self, ax: "Canvas | None" = None, *, which: str | None = None) -> "Canvas":
        """Draw the effects beside the comparisons with the best.

        Args:
            ax: A figure, a pair of axes, or one axes. By default a new figure is made.
            which: "effects" or "mcb" for one panel. One axes gets "mcb" by default.

        Returns:
            What was given as `ax`, or the new figure.
        """
        from .._output.analysis_plot import plot_analysis

        return plot_analysis(self, ax, which)

    def _inputs(self) -> list[Input]:
        return input_files(self.provenance)

    def _coefficient_table(self) -> pd.DataFrame:
        errors = self.covariance.to_numpy().diagonal().clip(0) ** 0.5
        return self.coefficients.to_frame().assign(std_error=errors)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tests = pd.DataFrame([asdict(getattr(self, name)) for name in WALD_TESTS], WALD_TESTS)
        scalars = ("networks", "members", "df", "icc", "variance", "p_overall")
        return {
            "effects": self.effects,
            "mcb": self.mcb,
            "tests": tests.rename_axis("test"),
            "coefficients": self._coefficient_table(),
            "covariance": self.covariance,
            "fit": pd.DataFrame([{name: getattr(self, name) for name in scalars}]),
            "exclusions": pd.DataFrame(self.exclusions.items(), columns=["reason", "count"]),
            "notes": pd.DataFrame({"note": self.notes}),
        }

    def _document(self) -> Document:
        return {
            "subgroups": list(self.effects.index),
            "effects": columns_of(self.effects),
            "mcb": columns_of(self.mcb),
            "integration_error": columns_of(self.integration_error),
            "p_overall": self.p_overall,
            **{name: asdict(getattr(self, name)) for name in WALD_TESTS},
            "terms": list(self.coefficients.index),
            "coefficients": self.coefficients.tolist(),
            "covariance": self.covariance.to_numpy().tolist(),
            "icc": self.icc,
            "variance": self.variance,
            "df": None if self.df == math.inf else self.df,
            "networks": self.networks,
            "members": self.members,
            "network_sizes": {str(size): count for size, count in self.network_sizes.items()},
            "exclusions": dict(self.exclusions),
            "notes": list(self.notes),
            "provenance": dict(self.provenance),
        }

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        index = subgroup_index(document["subgroups"])
        terms = pd.Index(document["terms"], name="term")
        for part, keys in _PROVENANCE.items():
            found = document["provenance"][part]
            if absent := [key for key in keys if key not in found]:
                raise KeyError(absent[0])
        effects = frame_of(document["effects"], EFFECT_COLUMNS, index)
        if len(effects) < 2 or effects["std_error"].min() <= 0:
            raise ValueError("it lacks two effects with positive standard errors")
        return cls(
            effects=effects,
            mcb=frame_of(document["mcb"], MCB_COLUMNS, index),
            p_overall=finite(document["p_overall"]),
            heterogeneity=_wald_test(document["heterogeneity"]),
            any_spillover=_wald_test(document["any_spillover"]),
            coefficients=pd.Series(
                list(map(finite, document["coefficients"])), terms, name="estimate"
            ),
            covariance=pd.DataFrame(
                [list(map(finite, row)) for row in document["covariance"]], terms, terms
            ),
            icc=finite(document["icc"]),
            variance=finite(document["variance"]),
            df=math.inf if document["df"] is None else whole_if_possible(finite(document["df"])),
            networks=int(document["networks"]),
            members=int(document["members"]),
            network_sizes={int(n): int(count) for n, count in document["network_sizes"].items()},
            exclusions={reason: int(document["exclusions"][reason]) for reason in EXCLUSIONS},
            integration_error=frame_of(document["integration_error"], ERROR_COLUMNS, index),
            notes=tuple(document["notes"]),
            provenance=document["provenance"],
        )


def whole_if_possible(value: float) -> float:
    return int(value) if value < 2**53 and value == int(value) else value


def _wald_test(stored: Document) -> WaldTest:
    statistic, p_value, p_value_f = (
        finite(stored[k]) for k in ("statistic", "p_value", "p_value_f")
    )
    return WaldTest(statistic, int(stored["df"]), p_value, p_value_f)
