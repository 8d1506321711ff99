"""Tie each member to a network and its index, whatever the layout."""

import numpy as np
import pandas as pd

from .._arrays import Flags, Integers, selected
from .._errors import DataError
from .._wording import counted, quoted, series
from .cells import Cells, Coded
from .networks import Networks, Rows, shared_codes
from .roles import Roles
from .structure import check_one_index_each, check_participants


def link_networks(roles: Roles, tables: list[Cells]) -> Networks:
    """`tables` is the trial's one table, or the members' followed by the indexes'."""
    _require_somewhere(roles, tables)
    kept = [_filter(roles, cells) for cells in tables]
    ids, network = shared_codes([cells[roles.network] for cells in tables])
    for cells, rows, codes in zip(tables, kept, network, strict=True):
        if (blank := rows & (codes < 0)).any():
            column = cells[roles.network]
            raise DataError(
                f"The {column} has no network id in {column.rows(blank)}. Fill it in, or remove "
                "those rows."
            )
    marks = [_index_marks(roles, tables, *pair) for pair in zip(tables, kept, strict=True)]
    is_index = kept[-1] if marks[-1] is None else kept[-1] & marks[-1]
    notes = _id_notes(roles, ids)
    if len(tables) == 2:
        any_index = network[1] if marks[1] is None else network[1][marks[1]]
        deselected = np.setdiff1d(any_index, network[1][is_index])
        kept[0] &= ~np.isin(network[0], deselected)
        if marks[0] is None:
            marks[0], more = _own_rows_of_indexes(roles, tables, network, kept[0], is_index)
            notes += more
    is_member = kept[0] if marks[0] is None else kept[0] & ~marks[0]
    members = Rows(tables[0], is_member, selected(network[0], is_member))
    has_indexes = len(tables) == 2 or roles.index is not None
    indexes = Rows(tables[-1], is_index, network[-1][is_index]) if has_indexes else members
    filtered = sum(len(rows) - int(np.count_nonzero(rows)) for rows in kept)
    networks = Networks(ids, members, indexes, filtered, notes)
    if roles.participant is not None:
        check_participants(roles.participant, networks)
    if has_indexes:
        check_one_index_each(roles, networks)
    return networks


def _own_rows_of_indexes(
    roles: Roles, tables: list[Cells], network: list[Integers], kept: Flags, is_index: Flags
) -> tuple[Flags | None, tuple[str, ...]]:
    """Find the indexes' own outcomes in a first table that does not mark them."""
    if roles.participant is None or not all(roles.participant in cells for cells in tables):
        warning = (
            "Every row of the first table was taken for a member's. If it holds the indexes' own "
            "outcomes too, give participant=, with the id in both tables, to keep them out."
        )
        return None, () if roles.index is None else (warning,)
    _, person = shared_codes([cells[roles.participant] for cells in tables])
    index_of = np.full(max(codes.max() for codes in network) + 1, -1)
    index_of[network[1][is_index]] = person[1][is_index]
    own: Flags = kept & (person[0] >= 0) & (person[0] == index_of[network[0]])
    note = (
        f"The first table has {counted(int(own.sum()), 'row')} for indexes, which are not analysed."
    )
    return own, (note,) if own.any() else ()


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


def _index_marks(roles: Roles, tables: list[Cells], cells: Cells, rows: Flags) -> Flags | None:
    if roles.index is None or roles.index not in cells:
        return None
    column = cells[roles.index]
    # In a second table, an index that `where` removed still matters: its network goes with it.
    read = np.ones_like(rows) if cells is not tables[0] else rows
    flags = column.flags(read, roles.index_value, "index_value", required=cells is tables[-1])
    if (blank := rows & (flags < 0)).any() and (rows & (flags == 0)).any():
        raise DataError(
            f"The {column} does not say who is an index in {column.rows(blank)}. Fill it in."
        )
    marks: Flags = flags == 1
    return marks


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
