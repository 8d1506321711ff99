"""Which column plays which part."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._errors import DataError
from .._table import Request
from .._wording import first_few, quoted
from .cells import as_text, listed

# One column may serve both of these parts; any other double use is a mistake.
_SHAREABLE = (
    {"covariates", "index_covariates"},
    {"covariates", "subgroup"},
    {"outcome", "index_covariates"},
    {"network", "participant"},
)


def column_name(value: object, role: str) -> str:
    if not isinstance(value, str | int):
        raise DataError(f"{role}= takes a column's name, but got a {type(value).__name__}.")
    return str(value)


def column_names(value: object, role: str) -> tuple[str, ...]:
    return () if value is None else tuple(column_name(item, role) for item in listed(value))


def filters(where: object) -> dict[str, tuple[str, ...]]:
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        raise DataError("where= takes a mapping from column to value, such as {'visit': 18}.")
    wanted = {str(name): tuple(map(as_text, listed(value))) for name, value in where.items()}
    if empty := [name for name, values in wanted.items() if not values]:
        raise DataError(f"where= lists no value for {first_few(empty)}. Give at least one.")
    return wanted


@dataclass(frozen=True)
class Roles:
    outcome: str
    network: str
    treated: str
    subgroup: tuple[str, ...]
    index: str | None = None
    participant: str | None = None
    covariates: tuple[str, ...] = ()
    index_covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    treated_value: str | None = None
    index_value: str | None = None

    def __post_init__(self) -> None:
        if not self.subgroup:
            raise DataError("subgroup= names no column. Give at least one trait of the index.")
        if self.index_value is not None and self.index is None:
            raise DataError("index_value= needs index=, the column that holds that value.")
        adjusted_for = self.covariates + self.index_covariates
        if stray := [name for name in self.categorical if name not in adjusted_for]:
            raise DataError(
                f"categorical= lists {first_few(stray)}, which covariates= and index_covariates= "
                "do not. Add it to one of them."
            )
        earlier: dict[str, list[str]] = {}
        for request in self._member_requests() + self._index_requests():
            for role in earlier.setdefault(request.name, []):
                if {role, request.role} not in _SHAREABLE:
                    raise DataError(
                        f"The column {quoted(request.name)} is named by {role}= and again by "
                        f"{request.role}=. Use it once."
                    )
            earlier[request.name].append(request.role)

    def settings(self) -> dict[str, Any]:
        """The roles as JSON-ready values, under read_trial's argument names."""
        settings = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
        }
        return settings | {"where": {name: list(values) for name, values in self.where.items()}}

    def requests(self) -> list[Request]:
        """The columns of a trial that comes in one table."""
        return self._member_requests() + self._index_requests() + self._filter_requests()

    def split_requests(self) -> tuple[list[Request], list[Request]]:
        """The columns of the members' table, and of the indexes' table."""
        either = ("index", "participant", "where")
        members = ("outcome", "network", "covariates")
        indexes = ("network", "treated", "subgroup", "index_covariates")

        def pick(required: tuple[str, ...], optional: tuple[str, ...]) -> list[Request]:
            return [
                Request(found.name, found.use, found.role, found.wanted, found.role in optional)
                for found in self.requests()
                if found.role in required + optional
            ]

        return pick(members, (*either, "treated")), pick(indexes, either)

    def _member_requests(self) -> list[Request]:
        requests = [
            Request(self.outcome, "number", "outcome"),
            Request(self.network, "id", "network"),
        ]
        if self.participant is not None:
            requests.append(Request(self.participant, "id", "participant"))
        return requests + self._covariate_requests(self.covariates, "covariates")

    def _index_requests(self) -> list[Request]:
        flags = {
            "treated": (self.treated, self.treated_value),
            "index": (self.index, self.index_value),
        }
        return [
            *(
                Request(name, "flag", role, () if value is None else (value,))
                for role, (name, value) in flags.items()
                if name is not None
            ),
            *(Request(name, "label", "subgroup") for name in self.subgroup),
            *self._covariate_requests(self.index_covariates, "index_covariates"),
        ]

    def _covariate_requests(self, names: tuple[str, ...], role: str) -> list[Request]:
        return [
            Request(name, "label" if name in self.categorical else "covariate", role)
            for name in names
        ]

    def _filter_requests(self) -> list[Request]:
        return [Request(name, "filter", "where", wanted) for name, wanted in self.where.items()]
