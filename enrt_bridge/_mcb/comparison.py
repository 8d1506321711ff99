"""Comparisons with the best for people who have only estimates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from numpy.typing import ArrayLike

from .._options import checked_alpha, checked_best, checked_df, choice, stored_df
from .._provenance import versions
from .._result import Result
from .._storage.document import Document, columns_of, finite, frame_of
from .engines import ENGINES
from .inputs import covariance_from, labelled
from .limits import ERROR_COLUMNS, MCB_COLUMNS, limits_for

Values = ArrayLike | Mapping[Any, float]


def subgroup_index(labels: Any) -> pd.Index:
    index: pd.Index = pd.Index(list(labels), name="subgroup")
    if len(set(labels)) < len(index) or not all(isinstance(label, str) for label in labels):
        raise ValueError("the subgroups' labels are not distinct texts")
    return index


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The result of `compare_with_best`.

    Attributes:
        table: By subgroup, with the columns of `Analysis.mcb`.
        p_overall: The p-value for "all effects are equal".
        integration_error: By subgroup, bounds on the error in critical_value and p_value.
        notes: Anything that the engine reported.
        provenance: The inputs, the settings and the software versions.
    """

    _kind = "comparison"
    table: pd.DataFrame
    p_overall: float
    integration_error: pd.DataFrame
    notes: tuple[str, ...]
    provenance: Mapping[str, Any]

    @property
    def best_set(self) -> tuple[str, ...]:
        """The subgroups that may be the best."""
        return tuple(self.table.index[self.table["in_best_set"]])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"mcb": self.table}

    def _document(self) -> Document:
        return {
            "subgroups": list(self.table.index),
            "mcb": columns_of(self.table),
            "integration_error": columns_of(self.integration_error),
            "p_overall": self.p_overall,
            "notes": list(self.notes),
            "provenance": dict(self.provenance),
        }

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        index = subgroup_index(document["subgroups"])
        return cls(
            table=frame_of(document["mcb"], MCB_COLUMNS, index),
            p_overall=finite(document["p_overall"]),
            integration_error=frame_of(document["integration_error"], ERROR_COLUMNS, index),
            notes=tuple(document["notes"]),
            provenance=document["provenance"],
        )


def compare_with_best(
    estimates: Values,
    std_errors: Values | None = None,
    *,
    covariance: ArrayLike | None = None,
    best: str,
    df: float = math.inf,
    alpha: float = 0.05,
    engine: str = "auto",
) -> Comparison:
    """Hsu's constrained multiple comparisons with the best.

    The estimates are taken to be normal, with a covariance estimated on `df` degrees of freedom.

    Args:
        estimates: One per subgroup. A mapping or Series gives labels; else they are "1", "2", ...
        std_errors: For independent estimates. Matched by label if it has labels.
        covariance: In place of `std_errors`, for correlated estimates.
        best: "max" if a larger value is better, "min" if a smaller one is.
        df: Any number from 1, or infinity.
        alpha: One minus the simultaneous confidence level.
        engine: "auto", "quadrature", "scipy" or "mvtnorm".

    References:
        Hsu (1984), Constrained simultaneous confidence intervals for multiple comparisons with
        the best, Annals of Statistics 12, 1136-1144.

    Examples:
        Table 2 of He, Fan, Buchanan, Spiegelman and Forastiere (arXiv:2502.10170):

        >>> compare_with_best(
        ...     [-0.388, -0.162, -0.276, -0.446, -0.340, -1.008],
        ...     std_errors=[0.134, 0.160, 0.269, 0.141, 0.203, 0.300],
        ...     df=215,
        ...     best="min",
        ... ).best_set
        ('1', '3', '4', '5', '6')
    """
    best, alpha, df = checked_best(best), checked_alpha(alpha), checked_df(df)
    engine = choice("engine", engine, list(ENGINES))
    labels, values = labelled(estimates, "estimates")
    matrix = covariance_from(std_errors, covariance, labels)
    limits = limits_for(values, matrix, df=df, best=best, alpha=alpha, engine=ENGINES[engine])
    index = subgroup_index(labels)
    return Comparison(
        table=pd.DataFrame(limits.columns, index=index),
        p_overall=limits.p_overall,
        integration_error=pd.DataFrame(limits.errors, index=index),
        notes=limits.calibration.notes,
        provenance={
            "settings": {"best": best, "alpha": alpha, "df": stored_df(df), "engine": engine},
            "estimates": values.tolist(),
            "covariance": matrix.tolist(),
            "integration": limits.calibration.method,
            "versions": versions() | dict(limits.calibration.versions),
        },
    )
