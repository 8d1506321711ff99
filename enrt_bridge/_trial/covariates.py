"""Covariates, from columns to the model's numeric terms."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Floats, selected
from .._errors import DataError
from .._messages import Note, Phrase
from .._study.model import Rows
from .._table.coded import Column
from .levels import ordered_levels
from .people import People
from .roles import Roles

_QUANTITY = re.compile(
    r"[^\w\s]{0,2} ?[0-9][0-9.,]*(?: ?[^0-9]{1,8})?"  # a number with a unit
    r"|[0-9]{1,4}[-/.]\w{1,3}[-/.][0-9]{1,4}(?:[T ].*)?|[0-9]{2}[A-Z]{3}[0-9]{4}"  # a date
    r"|-?P-?[0-9]+DT.*|[0-9]+:[0-9:.]+"  # a duration or time
)


@dataclass(frozen=True, eq=False)
class Covariate:
    term: str
    column: Column
    source: Rows
    values: NDArray[Any]  # by member: numbers, or a category's codes

    @property
    def is_number(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def missing(self) -> Flags:
        return np.isnan(self.values) if self.is_number else self.values < 0

    def terms(self, kept: Flags) -> list[tuple[str, Floats]]:
        values = selected(self.values, kept)
        if self.is_number:
            return [(self.term, values)]
        labels, position = ordered_levels(self.column, values, self.source.mask, False)
        if len(labels) < 2:
            raise DataError(
                f"The covariate {self.column} has one level among the people analysed, so it is "
                "collinear with the rest of the model. Remove it.",
                code="collinear_covariate",
            )
        return [
            (f"{self.term}[{label}]", (position == level).astype(float))
            for level, label in enumerate(labels[1:], start=1)
        ]


def quantity_notes(roles: Roles, covariates: list[Covariate]) -> list[str]:
    """Point out text like 10% or a date, which is read as categories though it may mean numbers."""
    notes: list[str] = []
    for covariate in covariates:
        column = covariate.column
        if covariate.is_number or column.is_categorical or column.name in roles.categorical:
            continue
        used = column.coded.used(covariate.source.mask)
        if all(_QUANTITY.fullmatch(text) for text in column.coded.texts(used)):
            note = Note(
                f"The covariate {column} holds {column.coded.named(used)}, which were taken as "
                "categories.",
                Phrase("For one slope, give plain numbers; to confirm, use {categorical=}."),
                code="quantity_as_category",
            )
            notes.append(note)
    return notes


def read_covariates(roles: Roles, people: People) -> list[Covariate]:
    covariates = []
    for name in roles.covariates:
        rows = people.source(name, "covariates")
        values = people.by_person(rows, _values(roles, rows.cells[name], rows.mask))
        covariates.append(Covariate(name, rows.cells[name], rows, values))
    indexes = people.study.indexes
    for name in roles.index_covariates:
        column = indexes.cells[name]
        values = people.study.by_network(column, _values(roles, column, indexes.mask))
        covariates.append(Covariate(f"index:{name}", column, indexes, values[people.network]))
    return covariates


def _values(roles: Roles, column: Column, rows: Flags) -> NDArray[Any]:
    declared = column.is_categorical or column.name in roles.categorical
    if not declared and (column.is_numeric or len(column.split_text(rows)[0])):
        return column.numbers(rows, Phrase("If they are categories, list it in {categorical=}."))
    return column.coded.codes[rows]
