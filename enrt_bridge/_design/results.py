"""The results of power and sample-size calculations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from .._result import Result
from .._storage.document import Document, columns_of, finite, frame_of
from .assumptions import stored_design

if TYPE_CHECKING:
    from .._output.canvas import Canvas
    from .._verify.result import Verification
    from .design import Design

CURVE_COLUMNS: dict[str, type] = {"networks": int, "criterion": str, "power": float}
GRID_TYPES = {
    "subgroups": "int64",
    "effects": "str",
    "members": "str",
    "icc": "float64",
    "criterion": "str",
    "networks": "Int64",
    "power": "Float64",
    "problem": "str",
}


@dataclass(frozen=True, eq=False, repr=False)
class DesignResult(Result):
    design: "Design"
    notes: tuple[str, ...]
    provenance: Mapping[str, Any]

    def _document(self) -> Document:
        return {
            "design": stored_design(self.design),
            "notes": list(self.notes),
            "provenance": dict(self.provenance),
        }

    @staticmethod
    def _shared(document: Document) -> dict[str, Any]:
        from .design import Design

        design = dict(document["design"])
        if isinstance(design["members"], dict):
            design["members"] = {int(size): p for size, p in design["members"].items()}
        notes, provenance = tuple(document["notes"]), document["provenance"]
        return {"design": Design(**design), "notes": notes, "provenance": provenance}


@dataclass(frozen=True, eq=False, repr=False)
class Power(DesignResult):
    """The result of `Design.power`.

    Attributes:
        networks: The number of networks recruited.
        criterion: The criterion asked for.
        powers: The power under each of the four criteria.
        errors: A bound on the numerical error of each.
    """

    _kind = "power"
    networks: int
    criterion: str
    powers: Mapping[str, float]
    errors: Mapping[str, float]

    @property
    def power(self) -> float:
        return self.powers[self.criterion]

    def plot(self, ax: "Canvas | None" = None) -> "Canvas":
        """Draw power against the number of networks, on an axes or figure, with this one marked."""
        from .._output.design_plots import plot_power

        return plot_power(self, ax)

    def _tables(self) -> dict[str, pd.DataFrame]:
        rows = [(self.networks, criterion, power) for criterion, power in self.powers.items()]
        return {"power": pd.DataFrame(rows, columns=list(CURVE_COLUMNS))}

    def _document(self) -> Document:
        return super()._document() | {
            "networks": self.networks,
            "criterion": self.criterion,
            "power": self.power,
            "powers": dict(self.powers),
            "errors": dict(self.errors),
        }

    @classmethod
    def _shared(cls, document: Document) -> dict[str, Any]:
        return DesignResult._shared(document) | {
            "networks": int(document["networks"]),
            "criterion": document["criterion"],
            "powers": {name: finite(value) for name, value in document["powers"].items()},
            "errors": {name: finite(value) for name, value in document["errors"].items()},
        }

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        return cls(**cls._shared(document))


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize(Power):
    """The result of `Design.sample_size`: a `Power` at the number of networks needed.

    Attributes:
        target: The power asked for.
    """

    _kind = "sample_size"
    target: float

    def verify(self) -> "Verification":
        """Find the same sample size in R, and set the two side by side."""
        from .._verify.sample_size import verify_sample_size

        return verify_sample_size(self)

    def _document(self) -> Document:
        return super()._document() | {"target": self.target}

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        return cls(**cls._shared(document), target=finite(document["target"]))


@dataclass(frozen=True, eq=False, repr=False)
class PowerCurve(DesignResult):
    """The result of `Design.power_curve`.

    Attributes:
        table: networks, criterion and power.
    """

    _kind = "power_curve"
    table: pd.DataFrame

    def plot(self, ax: "Canvas | None" = None) -> "Canvas":
        """Draw the curves on an axes or figure."""
        from .._output.design_plots import plot_curve

        return plot_curve(self, ax)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"power": self.table}

    def _document(self) -> Document:
        return super()._document() | {"table": columns_of(self.table)}

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        return cls(**cls._shared(document), table=frame_of(document["table"], CURVE_COLUMNS))


@dataclass(frozen=True, eq=False, repr=False)
class SizeGrid(DesignResult):
    """The result of `Design.size_grid`.

    Attributes:
        target: The power asked for.
        table: subgroups, effects, members, icc, criterion, networks and power. Where the target
            cannot be reached, networks and power are missing and `problem` says why.
    """

    _kind = "size_grid"
    target: float
    table: pd.DataFrame

    def plot(self, ax: "Canvas | None" = None) -> "Canvas":
        """Draw networks against ICC, with a panel for each criterion and number of subgroups."""
        from .._output.design_plots import plot_grid

        return plot_grid(self, ax)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"networks": self.table}

    def _document(self) -> Document:
        return super()._document() | {"target": self.target, "table": columns_of(self.table)}

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        table = pd.DataFrame(document["table"]).astype(GRID_TYPES)
        return cls(**cls._shared(document), target=finite(document["target"]), table=table)
