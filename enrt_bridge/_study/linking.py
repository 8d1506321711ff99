"""Tie each member to a network and its index, whatever the layout."""

import numpy as np
import pandas as pd

from .._arrays import Flags, Integers
from .._errors import DataError
from .._messages import Note, Phrase
from .._table.coded import Cells, Coded
from .._table.numbering import factorized
from .._wording import counted, quoted
from .arms import network_arms
from .filters import matching, require_somewhere
from .marks import Marks
from .model import Networks, Rows, Study, shared_codes
from .options import Links
from .roster import baseline_notes, missed_visit_notes, subject_level_notes
from .structure import check_one_index_each, overlapping_members
from .visits import visit_rows

_IDS_AT_BASELINE = Phrase(
    "If only each person's first row has it, pick those rows with {baseline_rows=}, and give "
    "{participant=} and {where=}."
)


def link_study(links: Links, tables: list[Cells]) -> Study:
    """`tables` is the trial's one table, or the members' followed by the indexes'."""
    require_somewhere(links, tables)
    where, baseline = links.filters.values()
    role = "baseline_rows" if baseline else "where"
    filters = (baseline or where, {**where, **baseline})
    kept = [matching(cells, role, own) for cells, own in zip(tables, filters, strict=False)]
    listed = kept[0]
    ids, network = shared_codes([cells[links.network] for cells in tables])
    for cells, rows, codes in zip(tables, kept, network, strict=True):
        if (blank := rows & (codes < 0)).any():
            column = cells[links.network]
            raise DataError(
                f"The {column} has no network id in {column.rows(blank)}. Fill it in, or remove "
                "those rows.",
                "" if baseline else _IDS_AT_BASELINE,
                code="no_network_id",
            )
    marks = [_index_marks(links, tables, *pair) for pair in zip(tables, kept, strict=True)]
    is_index = kept[-1] if marks[-1] is None else kept[-1] & marks[-1]
    notes = _id_notes(links, ids)
    if len(tables) == 2:
        any_index = network[1] if marks[1] is None else network[1][marks[1]]
        deselected = np.setdiff1d(any_index, network[1][is_index])
        kept[0] = kept[0] & ~np.isin(network[0], deselected)
        if marks[0] is None:
            marks[0], more = _own_rows_of_indexes(links, tables, network, kept[0], is_index)
            notes += more
    is_own = np.zeros_like(kept[0]) if marks[0] is None else kept[0] & marks[0]
    members, own = (Rows.of(tables[0], rows, network[0]) for rows in (kept[0] ^ is_own, is_own))
    indexes = members if links.index is None else own
    if len(tables) == 2:
        indexes = Rows.of(tables[1], is_index, network[1])
    networks = Networks(ids, members, indexes)

    shared, overlap_notes = overlapping_members(links, networks)
    if indexes is not members:
        check_one_index_each(links, networks)
    visit = None
    if baseline:
        picked = matching(tables[0], "where", where)
        visit = visit_rows(tables[0][str(links.participant)], network[0], listed, picked)
        kept[0] = kept[0] | np.isin(np.arange(len(visit)), visit[kept[0]])
        notes += tuple(baseline_notes(links, tables[0], listed, picked))
    elif where and links.participant in tables[0]:
        notes += tuple(missed_visit_notes(tables[0][str(links.participant)], network[0], listed))
    arm, arm_notes = network_arms(links, networks)
    if len(shared):
        alone = members.mask.copy()
        alone[shared] = False
        members = Rows.of(tables[0], alone, network[0])
    if len(tables) == 2 and marks[1] is not None and all(links.participant in t for t in tables):
        roster = Rows.of(tables[1], ~marks[1], network[1])
        if len(roster.network):
            name = str(links.participant)
            notes += tuple(subject_level_notes(members, listed, indexes, roster, kept[1], name))
    return Study(
        ids=ids,
        members=members,
        indexes=indexes,
        arm=arm,
        own=own,
        overlapping=network[0][shared],
        visit=visit,
        rows_filtered=sum(len(rows) - int(np.count_nonzero(rows)) for rows in kept),
        notes=(*notes, *overlap_notes, *arm_notes),
    )


def _own_rows_of_indexes(
    links: Links, tables: list[Cells], network: list[Integers], kept: Flags, is_index: Flags
) -> tuple[Flags | None, tuple[str, ...]]:
    """Find the indexes' own outcomes in a first table that does not mark them."""
    if links.participant is None or not all(links.participant in cells for cells in tables):
        warning = Note(
            "Every row of the first table was taken for a member's. If it holds the indexes' own "
            "outcomes too, keep them out",
            Phrase("with {participant=}, and the id in both tables."),
            code="index_rows_unknown",
        )
        return None, () if links.index is None else (warning,)
    _, person = shared_codes([cells[links.participant] for cells in tables])
    index_of = np.full(max(codes.max() for codes in network) + 1, -1)
    index_of[network[1][is_index]] = person[1][is_index]
    own: Flags = kept & (person[0] >= 0) & (person[0] == index_of[network[0]])
    note = Note(
        f"The first table has {counted(int(own.sum()), 'row')} for indexes, told by their ids.",
        code="index_rows_found",
    )
    return own, (note,) if own.any() else ()


def _index_marks(links: Links, tables: list[Cells], cells: Cells, rows: Flags) -> Flags | None:
    if links.index is None or links.index not in cells:
        return None
    column = cells[links.index]
    # In a second table, an index that `where` removed still matters: its network goes with it.
    read = np.ones_like(rows) if cells is not tables[0] else rows
    wanted = links.index_value
    flags = Marks(column, read, wanted).flags("index_value", wanted, required=cells is tables[-1])
    if (blank := rows & (flags < 0)).any() and (rows & (flags == 0)).any():
        raise DataError(
            f"The {column} does not say who is an index in {column.rows(blank)}. Fill it in.",
            code="blank_index_mark",
        )
    marks: Flags = flags == 1
    return marks


def _id_notes(links: Links, ids: Coded) -> tuple[str, ...]:
    # Generated ids may differ only in case on purpose, so this is a note and not a refusal.
    if pd.api.types.is_numeric_dtype(ids.values.dtype):
        return ()
    lower = ids.values.str.lower()
    if lower.equals(ids.values) or ids.values.str.upper().equals(ids.values):
        return ()  # ids all in one case have no twins, and this is quicker than looking
    codes, _ = factorized(pd.Series(lower))
    twins = np.flatnonzero(np.bincount(codes)[codes] > 1)
    if not len(twins):
        return ()
    note = Note(
        f"The network ids {ids.named(twins)} in column {quoted(links.network)} differ only in "
        "letter case. They were kept as different networks.",
        code="ids_differ_in_case",
    )
    return (note,)
