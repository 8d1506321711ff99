"""Which network each row belongs to, and what holds for a whole network."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Flags, Integers, selected
from .._errors import DataError
from .._messages import Phrase
from .._table.coded import Cells, Coded, Column, encode
from .._table.meaning import as_text


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of one table, and the network of each."""

    cells: Cells
    mask: Flags
    network: Integers

    @classmethod
    def of(cls, cells: Cells, mask: Flags, network: Integers) -> Self:
        """`network` is by row of the table."""
        return cls(cells, mask, selected(network, mask))


@dataclass(frozen=True, eq=False)
class Networks:
    ids: Coded
    members: Rows
    indexes: Rows  # the rows that speak for the index: in the members layout, the members'

    @property
    def count(self) -> int:
        """How many ids there are, counting any whose rows were all filtered out."""
        return len(self.ids.values)

    def having(self, network: Integers) -> Flags:
        found = np.zeros(self.count, dtype=bool)
        found[network.astype(np.intp, copy=False)] = True  # twice as fast as leaving it to NumPy
        return found

    def named(self, which: Flags) -> str:
        codes = np.flatnonzero(which)
        return f"network{'s' * (len(codes) != 1)} {self.ids.named(codes)}"

    def by_network(self, column: Column, values: NDArray[Any]) -> NDArray[Any]:
        """One value per network from the index rows' values; NaN or -1 marks missing."""
        is_float = values.dtype.kind == "f"
        present = ~np.isnan(values) if is_float else values >= 0
        network, values = selected(self.indexes.network, present), selected(values, present)
        result = np.full(self.count, np.nan if is_float else -1, dtype=values.dtype)
        result[network] = values
        if (differs := result[network] != values).any():
            raise DataError(
                f"The {column} varies within {self.named(self.having(network[differs]))}.",
                Phrase(
                    "Without {index=}, every row is a member and must carry its index's value. If "
                    "the table has rows for the indexes too, name their column with {index=}."
                ),
                code="varies_within_network",
            )
        return result


@dataclass(frozen=True, eq=False)
class Study(Networks):
    arm: Integers  # by network; see arms.py
    own: Rows  # the indexes' own rows in the first table
    overlapping: Integers  # the network of each member's row that was left out for overlap
    visit: Integers | None  # by row of the first table, where its outcome is; -1 if nowhere
    rows_filtered: int
    notes: tuple[str, ...]


def shared_codes(columns: list[Column]) -> tuple[Coded, list[Integers]]:
    """Number the ids of one or two columns alike, matching them as text across tables."""
    if len(columns) == 1:
        return columns[0].coded, [columns[0].coded.codes]
    texts = [[as_text(value) for value in column.coded.values] for column in columns]
    shared = encode(pd.Series(texts[0] + texts[1], dtype=object))
    parts = np.split(shared.codes, [len(texts[0])])
    return shared, [
        np.append(part, -1)[column.coded.codes] for part, column in zip(parts, columns, strict=True)
    ]
