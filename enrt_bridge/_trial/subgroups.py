"""Each network's subgroup, from the index's traits."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Integers, selected
from .._messages import Note
from .._study.model import Study
from .._table.coded import Column
from .._table.meaning import number_text
from .._table.model import Table
from .._wording import first_few
from .levels import crossed_levels
from .roles import Roles


class Subgroups:
    def __init__(self, roles: Roles, study: Study) -> None:
        self._rows, self._bands = study.indexes.mask, roles.bands
        self._columns: list[Column] = []
        self._traits: list[Integers] = []
        self.measured: dict[str, Floats] = {}  # the columns that were cut, by network
        self.known = np.ones(study.count, dtype=bool)
        for name in roles.traits:
            column = study.indexes.cells[name]
            if cuts := roles.bands.get(name):
                values = study.by_network(column, column.numbers(self._rows))
                self.measured[name] = values
                trait = _band_of(values, cuts)
                column = _banded(name, cuts)
            else:
                trait = study.by_network(column, selected(column.coded.codes, self._rows))
            self._columns.append(column)
            self._traits.append(trait)
            self.known &= trait >= 0

    def among(self, networks: Flags) -> tuple[list[str], Integers]:
        """The labels that occur, and each of these networks' position among them."""
        if not self._columns:
            return ["all"], np.zeros(np.count_nonzero(networks), dtype=int)
        return crossed_levels(self._columns, [t[networks] for t in self._traits], self._rows)

    def lost(self, exists: Flags, analysed: Flags, labels: Sequence[str]) -> Iterator[str]:
        listed = exists & self.known
        before = self.among(listed)[0] if (listed != analysed).any() else []
        for column, trait in zip(self._columns, self._traits, strict=True):
            if column.is_categorical and len(self._columns) == 1:
                before = column.coded.texts(np.arange(len(column.coded.values)))
            elif column.name in self._bands:
                empty = np.setdiff1d(np.arange(len(column.coded.values)), trait[analysed])
                before += column.coded.texts(empty)
        if lost := [label for label in before if label not in labels]:
            cause = f"The subgroups compared omit {first_few(lost)}, with no network to analyse."
            yield Note(cause, code="lost_subgroup")


def _band_of(values: Floats, cuts: Sequence[float]) -> Integers:
    """In single precision, which is Stata's default, 5.7 is stored as 5.6999998."""
    bands = np.searchsorted(cuts, values, "right")
    for band, cut in enumerate(cuts, 1):
        if abs(cut) < 1e38 and float(f"{cut:.6g}") == cut:
            bands[values == float(np.float32(cut))] = band
    return np.where(np.isnan(values), -1, bands)


def _banded(name: str, cuts: Sequence[float]) -> Column:
    """A column with no rows, whose categories are the bands."""
    ends = list(map(number_text, cuts))
    labels = [
        f"<{ends[0]}",
        *(f"{low} to <{high}" for low, high in pairwise(ends)),
        f">={ends[-1]}",
    ]
    return Column(Table(pd.DataFrame({name: pd.Categorical([], labels)})), name)
