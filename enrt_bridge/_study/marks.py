"""Columns that mark an index or an arm."""

import numpy as np

from .._arrays import Flags, Integers
from .._errors import DataError
from .._messages import Argument, Phrase
from .._table.coded import Column
from .._table.meaning import MISSING_NUMBERS, YES_NO, match_key
from .._wording import suggestion

_AMONG_MANY = {
    "index_value": Phrase("If one of them marks the index, name it with {index_value=}."),
    "treated_value": Phrase("To compare two arms, give {treated_value=} and {control_value=}."),
}


class Marks:
    """The values that some rows of a column hold, each under a key that its spellings share."""

    def __init__(self, column: Column, rows: Flags, *named: str | None) -> None:
        self.column, self.rows = column, rows
        used = column.coded.used(rows)
        texts = {
            code: text
            for code, text in zip(used.tolist(), column.coded.texts(used), strict=True)
            if text.lower() not in MISSING_NUMBERS or text in named
        }
        spellings = (match_key(text).lower() for text in (*texts.values(), *named) if text)
        self.is_yes_no = all(spelling in YES_NO for spelling in spellings)
        self.keys = {code: self.key(text) for code, text in texts.items()}
        self.distinct = set(self.keys.values())

    def key(self, text: str) -> str:
        return str(YES_NO[match_key(text).lower()]) if self.is_yes_no else match_key(text)

    def codes(self, keys: set[str]) -> Integers:
        return np.array([code for code, key in self.keys.items() if key in keys], dtype=int)

    def by_row(self, meanings: dict[str, int], otherwise: int) -> Integers:
        """A missing value is -1."""
        kind = np.min_scalar_type(-len(meanings) - 2)
        lookup = np.full(len(self.column.coded.values) + 1, -1, dtype=kind)
        lookup[list(self.keys)] = [meanings.get(key, otherwise) for key in self.keys.values()]
        return lookup[self.column.coded.codes]

    def flags(self, option: str, wanted: str | None, *, required: bool) -> Integers:
        """1 for the value wanted, and 0 for the rest."""
        if not self.is_yes_no:
            if len(self.distinct) > 2 and (wanted is None or option != "index_value"):
                raise self._too_many(option)
            if wanted is None:
                raise self.unnamed(option)
            if self.key(wanted) not in self.distinct and (required or len(self.distinct) == 2):
                raise self.absent(option, wanted)
        return self.by_row({self.key(wanted or "1"): 1}, 0)

    def _held(self) -> str:
        return self.column.coded.named(self.codes(self.distinct)) or "no values"

    def _too_many(self, option: str) -> DataError:
        codes, found = self.column.coded.codes, self.codes(self.distinct)
        rarest = found[[np.bincount(codes[self.rows & (codes >= 0)])[found].argmin()]]
        return DataError(
            f"The {self.column} must have two values, but has {len(self.distinct):,}: "
            f"{self._held()}. The rarest is {self.column.holding(rarest, self.rows)}.",
            _AMONG_MANY[option],
            Phrase("Else correct it, or list a missing code in {missing=}."),
            code="too_many_values",
        )

    def unnamed(self, option: str) -> DataError:
        return DataError(
            f"The {self.column} holds {self._held()}, not 1/0, true/false or yes/no.",
            Phrase("Say which one means yes with {option}.", option=Argument(option)),
            code="unnamed_value",
        )

    def absent(self, option: str, wanted: str) -> DataError:
        hint = suggestion(wanted, self.column.coded.texts(self.codes(self.distinct)))
        cause = f"is not in {self.column}, which holds {self._held()}.{hint}"
        return DataError(Argument(option, wanted), cause, code="absent_value")
