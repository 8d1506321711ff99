"""The columns that cross to R. The probe imports this, so it stays free of pandas."""

from dataclasses import dataclass

from .._arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats  # NaN is missing
    is_boolean: bool


@dataclass(frozen=True, eq=False)
class Factor:
    """Text, packed as codes; R unpacks it unless it was a categorical."""

    codes: Integers  # -1 is missing
    levels: list[str]
    is_categorical: bool


Vector = Numbers | Factor
