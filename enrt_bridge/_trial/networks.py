"""Tie each member to a network and its index, whatever the layout, and check the structure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Flags, Integers
from .._errors import DataError
from .._wording import SHOWN, counted, quoted, series
from .cells import Cells, Coded, Column, as_text, encode
from .roles import Roles


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of one table, and the network of each."""

    cells: Cells
    mask: Flags
    network: Integers


@dataclass(frozen=True, eq=False)
class Networks:
    ids: Coded
    members: Rows
    indexes: Rows  # the rows that speak for the index: in the members layout, the members'
    rows_filtered: int
    notes: tuple[str, ...]

    @property
    def count(self) -> int:
        """How many ids there are, counting any whose rows were all filtered out."""
        return len(self.ids.values)

    def having(self, network: Integers) -> Flags:
        found = np.zeros(self.count, dtype=bool)
        found[network] = True
        return found

    def named(self, which: Flags) -> str:
        codes = np.flatnonzero(which)
        return f"network{'s' * (len(codes) != 1)} {self.ids.named(codes)}"

    def by_network(self, column: Column, values: NDArray[Any]) -> NDArray[Any]:
        """One value per network from the index rows' values; NaN or -1 marks missing."""
        is_float = values.dtype.kind == "f"
        present = ~np.isnan(values) if is_float else values >= 0
        network, values = self.indexes.network[present], values[present]
        result = np.full(self.count, np.nan if is_float else -1, dtype=values.dtype)
        result[network] = values
        if (differs := result[network] != values).any():
            raise DataError(
                f"The {column} varies within {self.named(self.having(network[differs]))}. "
                "Without index=, every row is a member and must carry its index's value. If the "
                "table has rows for the indexes too, name the column that marks them with index=."
            )
        return result


def link_networks(roles: Roles, tables: list[Cells]) -> Networks:
    """`tables` is the trial's one table, or the members' followed by the indexes'."""
    _require_somewhere(roles, tables)
    kept = [_filter(roles, cells) for cells in tables]
    ids, network = _shared_codes([cells[roles.network] for cells in tables])
    for cells, rows, codes in zip(tables, kept, network, strict=True):
        if (blank := rows & (codes < 0)).any():
            column = cells[roles.network]
            raise DataError(
                f"The {column} has no network id in {column.rows(blank)}. Fill it in, or remove "
                "those rows."
            )
    marks = [_index_marks(roles, tables, *pair) for pair in zip(tables, kept, strict=True)]
    is_member = kept[0] if marks[0] is None else kept[0] & ~marks[0]
    is_index = kept[-1] if marks[-1] is None else kept[-1] & marks[-1]
    members = Rows(tables[0], is_member, network[0][is_member])
    has_indexes = len(tables) == 2 or roles.index is not None
    indexes = Rows(tables[-1], is_index, network[-1][is_index]) if has_indexes else members
    filtered = sum(len(rows) - int(np.count_nonzero(rows)) for rows in kept)
    networks = Networks(ids, members, indexes, filtered, _id_notes(roles, ids))
    if roles.participant is not None:
        _check_participants(roles.participant, networks)
    if has_indexes:
        _check_one_index_each(roles, networks)
    return networks


def network_arms(roles: Roles, networks: Networks) -> Integers:
    """1, 0 or -1 (missing) by network."""
    indexes, members = networks.indexes, networks.members
    column = indexes.cells[roles.treated]
    one_table = indexes.cells is members.cells
    rows = indexes.mask | members.mask if one_table else indexes.mask
    flags = column.flags(rows, roles.treated_value, "treated_value", required=True)
    arm = networks.by_network(column, flags[indexes.mask])
    if members is indexes or roles.treated not in members.cells:
        return arm
    if not one_table:
        column = members.cells[roles.treated]
        flags = column.flags(members.mask, roles.treated_value, "treated_value", required=False)
    if (wrong := (flags[members.mask] == 1) & (arm[members.network] == 0)).any():
        raise DataError(
            f"The {column} has a treated member under a control index, in "
            f"{networks.named(networks.having(members.network[wrong]))} "
            f"({column.table.rows(np.flatnonzero(members.mask)[wrong])}). Members are never "
            "treated: their treatment must be blank, control, or a copy of their index's."
        )
    return arm


def _require_somewhere(roles: Roles, tables: list[Cells]) -> None:
    named = [("index", roles.index), ("participant", roles.participant)]
    for role, name in named + [("where", name) for name in roles.where]:
        if name is not None and not any(name in cells for cells in tables):
            raise DataError(
                f"{role}= names the column {quoted(name)}, which neither table has. Check its "
                "spelling."
            )


def _filter(roles: Roles, cells: Cells) -> Flags:
    kept = np.ones(len(cells.table.frame), dtype=bool)
    if not len(kept):
        raise DataError("The table has no rows. Check that it is the right file.")
    for name, wanted in roles.where.items():
        if name in cells:
            kept &= cells[name].matches(wanted)
    if not kept.any():
        raise DataError(
            f"No row matches where= in {series(map(quoted, roles.where))} at once. Loosen it."
        )
    return kept


def _shared_codes(columns: list[Column]) -> tuple[Coded, list[Integers]]:
    """Number the ids of one or two columns alike, matching them as text across tables."""
    if len(columns) == 1:
        return columns[0].coded, [columns[0].coded.codes]
    texts = [[as_text(value) for value in column.coded.values] for column in columns]
    shared = encode(pd.Series(texts[0] + texts[1], dtype=object))
    parts = np.split(shared.codes, [len(texts[0])])
    return shared, [
        np.append(part, -1)[column.coded.codes] for part, column in zip(parts, columns, strict=True)
    ]


def _index_marks(roles: Roles, tables: list[Cells], cells: Cells, rows: Flags) -> Flags | None:
    if roles.index is None or roles.index not in cells:
        return None
    column = cells[roles.index]
    flags = column.flags(rows, roles.index_value, "index_value", required=cells is tables[-1])
    if (blank := rows & (flags < 0)).any() and (rows & (flags == 0)).any():
        raise DataError(
            f"The {column} does not say who is an index in {column.rows(blank)}. Fill it in."
        )
    marks: Flags = flags == 1
    return marks


def _check_one_index_each(roles: Roles, networks: Networks) -> None:
    indexes = networks.indexes
    count = np.bincount(indexes.network, minlength=networks.count)
    if (repeated := count > 1).any():
        rows = indexes.cells.table.rows(np.flatnonzero(indexes.mask)[repeated[indexes.network]])
        raise DataError(
            f"The column {quoted(roles.network)} has more than one index in "
            f"{networks.named(repeated)} ({rows}). Each network needs exactly one. If the rows are "
            "several visits, keep one with where=."
        )
    if (orphaned := networks.having(networks.members.network) & (count == 0)).any():
        if indexes.cells is networks.members.cells:
            fix = f"Mark one row of each in column {quoted(roles.index)}, or remove the network."
        else:
            fix = "Add them to the indexes table, or spell the ids alike ('01' is not '1')."
        filtered = " Note that where= applies to index rows too." if networks.rows_filtered else ""
        raise DataError(
            f"The column {quoted(roles.network)} has no index for {networks.named(orphaned)}. "
            f"{fix}{filtered}"
        )


def _check_participants(name: str, networks: Networks) -> None:
    both = dict.fromkeys([networks.members, networks.indexes])
    groups = [rows for rows in both if name in rows.cells]
    columns = list(dict.fromkeys(rows.cells[name] for rows in groups))
    ids, by_column = _shared_codes(columns)
    person = np.concatenate(
        [by_column[columns.index(rows.cells[name])][rows.mask] for rows in groups]
    )
    if len(ids.used()) == len(ids.codes) and len(columns) == 1:
        return
    network = np.concatenate([rows.network for rows in groups])[person >= 0]
    person = person[person >= 0]
    home = np.zeros(len(ids.values), dtype=network.dtype)
    home[person] = network
    if len(shared := np.unique(person[home[person] != network])):
        where = networks.named(networks.having(network[np.isin(person, shared[:SHOWN])]))
        raise DataError(
            f"The {columns[0]} has {counted(len(shared), 'participant')} in more than one "
            f"network: {ids.named(shared)} ({where}). The method assumes that networks do not "
            "overlap. Assign each to one network or remove them; if ids restart in each network, "
            "make them unique."
        )
    if len(repeated := np.flatnonzero(np.bincount(person) > 1)):
        where = networks.named(networks.having(home[repeated]))
        raise DataError(
            f"The {columns[0]} has {counted(len(repeated), 'participant')} more than once: "
            f"{ids.named(repeated)} ({where}). If the rows are several visits, keep one with "
            "where=, such as where={'visit': 18}."
        )


def _id_notes(roles: Roles, ids: Coded) -> tuple[str, ...]:
    # Generated ids may differ only in case on purpose, so this is a note and not a refusal.
    if pd.api.types.is_numeric_dtype(ids.values.dtype):
        return ()
    lower = ids.values.str.lower()
    if lower.equals(ids.values) or ids.values.str.upper().equals(ids.values):
        return ()  # ids all in one case have no twins, and this is quicker than looking
    twins = np.flatnonzero(lower.duplicated(keep=False))
    if not len(twins):
        return ()
    return (
        f"The network ids {ids.named(twins)} in column {quoted(roles.network)} differ only in "
        "letter case. They were kept as different networks.",
    )
