"""`read_trial`: from a file or DataFrame to a checked Trial."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from .._errors import DataError
from .._table import ReadOptions, read_table
from .._wording import first_few, series
from .build import build_trial
from .cells import as_text, listed
from .example_data import example_data
from .model import GENERATOR, Trial
from .roles import Roles, column_name, column_names, filters

Data = str | os.PathLike[str] | pd.DataFrame


def read_trial(
    data: Data,
    *,
    outcome: str,
    network: str,
    treated: str,
    subgroup: str | Sequence[str],
    index: str | None = None,
    participant: str | None = None,
    covariates: str | Sequence[str] = (),
    index_covariates: str | Sequence[str] = (),
    categorical: str | Sequence[str] = (),
    where: Mapping[str, object] | None = None,
    treated_value: object = None,
    index_value: object = None,
    indexes: Data | None = None,
    indexes_options: Mapping[str, Any] | None = None,
    format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    missing: str | Sequence[object] | None = None,
    catalog: str | os.PathLike[str] | None = None,
) -> Trial:
    """Read and check a trial. docs/data.md gives the rules, and docs/files.md the formats.

    Args:
        data: A path, or a DataFrame, which is never modified.
        outcome: The column with the members' outcome.
        network: The column with each row's network id.
        treated: The column with the index's arm.
        subgroup: The column with the index's trait. Several are crossed.
        index: The column that marks index rows. Without it, every row is a member.
        participant: An id column, used to check that networks do not overlap.
        covariates: Columns to adjust for, read from each member's row.
        index_covariates: Columns to adjust for, read from the index's row.
        categorical: Covariates whose numbers are categories.
        where: Keep only rows with these values, such as ``{"visit": 18}``.
        treated_value: The value that means treated, if not 1, true or yes.
        index_value: The value that marks an index, if not 1, true or yes.
        indexes: A second table, with the index participants.
        indexes_options: The reading options below, for the second table. It shares only
            `missing` with the first.
        format: The kind of file. This and the options after it override what is detected.
        sheet: A workbook's sheet, by name or by number from 1.
        encoding: A text file's encoding.
        delimiter: A text file's separator.
        decimal: The decimal mark.
        thousands: The thousands mark.
        header_row: The row with the column names, from 1.
        last_row: The last row of data, where totals or notes follow.
        missing: More values that mean missing in every column, such as ``["-99"]``.
        catalog: The catalog with a SAS file's value labels.

    Raises:
        DataError: The data cannot be analysed as described.
    """
    roles = Roles(
        outcome=column_name(outcome, "outcome"),
        network=column_name(network, "network"),
        treated=column_name(treated, "treated"),
        subgroup=column_names(subgroup, "subgroup"),
        index=None if index is None else column_name(index, "index"),
        participant=None if participant is None else column_name(participant, "participant"),
        covariates=column_names(covariates, "covariates"),
        index_covariates=column_names(index_covariates, "index_covariates"),
        categorical=column_names(categorical, "categorical"),
        where=filters(where),
        treated_value=None if treated_value is None else as_text(treated_value),
        index_value=None if index_value is None else as_text(index_value),
    )
    options = _given(
        {
            "format": format,
            "sheet": sheet,
            "encoding": encoding,
            "delimiter": delimiter,
            "decimal": decimal,
            "thousands": thousands,
            "header_row": header_row,
            "last_row": last_row,
            "missing": missing,
            "catalog": catalog,
        }
    )
    if indexes is None:
        if indexes_options:
            raise DataError("indexes_options= needs indexes=, the table that it describes.")
        table = read_table(data, roles.requests(), ReadOptions(**options))
        return build_trial(roles, [table], [_origin(data, options)])
    if not isinstance(indexes_options, Mapping | None):
        raise DataError("indexes_options= takes a mapping, such as {'sheet': 'ADSL'}.")
    second_options = _given({"missing": missing, **(indexes_options or {})})
    of_members, of_indexes = roles.split_requests()
    first = read_table(data, of_members, ReadOptions(**options))
    try:
        second = read_table(indexes, of_indexes, ReadOptions(**second_options))
    except DataError as error:
        raise DataError(
            f"In the indexes table (its reading options go in indexes_options=): {error}"
        ) from None
    origins = [_origin(data, options), _origin(indexes, second_options)]
    return build_trial(roles, [first, second], origins)


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The reading options that were set, as JSON-ready values."""
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise DataError(f"There is no reading option {first_few(unknown)}. Use {series(known)}.")
    given = {name: value for name, value in options.items() if value is not None}
    if "missing" in given:
        given["missing"] = [as_text(mark) for mark in listed(given["missing"])]
    if isinstance(given.get("catalog"), os.PathLike):
        given["catalog"] = os.fspath(given["catalog"])
    return given


def _origin(data: Data, options: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(data, pd.DataFrame) or GENERATOR not in data.attrs:
        return {"options": options, "simulated": False, "generator": None}
    generator = data.attrs[GENERATOR]
    # The mark survives edits, after which the generator no longer reproduces the table.
    if generator == example_data.__name__ and not example_data().equals(data):
        generator = None
    return {"options": options, "simulated": True, "generator": generator}
