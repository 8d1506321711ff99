"""Refuse networks that overlap, or that lack exactly one index."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._arrays import Integers
from .._errors import DataError
from .._messages import Argument, Note, Part, Phrase
from .._table.coded import Coded
from .._wording import SHOWN, counted, quoted
from .model import Networks, Rows, shared_codes
from .options import Links

_ONE_VISIT = Phrase(
    "If the rows are several visits, keep one, as in {example}.",
    example=Argument("where", {"visit": 18}),
)
_ONE_BASELINE = Phrase("Narrow {baseline_rows=} to one row for each person.")


def refuse_several_indexes(links: Links, networks: Networks, rows: Rows, fix: Part = "") -> None:
    if (repeated := np.bincount(rows.network, minlength=networks.count) > 1).any():
        places = rows.cells.table.rows(np.flatnonzero(rows.mask)[repeated[rows.network]])
        raise DataError(
            f"The column {quoted(links.network)} has more than one index in "
            f"{networks.named(repeated)} ({places}). Each network needs exactly one.",
            fix or (_ONE_BASELINE if links.baseline_rows else _ONE_VISIT),
            code="several_indexes",
        )


def check_one_index_each(links: Links, networks: Networks) -> None:
    indexes, members = networks.indexes, networks.members
    refuse_several_indexes(links, networks, indexes)
    if (orphaned := networks.having(members.network) & ~networks.having(indexes.network)).any():
        fix: Part
        if indexes.cells is not members.cells:
            fix = "Add them to the indexes table, or spell the ids alike ('01' is not '1')."
        elif links.where and not links.baseline_rows:
            fix = Phrase(
                "In one table {where=} applies to index rows too, and may have removed them. If "
                "the index missed this visit, list the people with {baseline_rows=}. Else put the "
                "value on all of a network's rows, or give a second table in {indexes=}."
            )
        else:
            fix = f"Mark one row of each in column {quoted(links.index)}, or remove the network."
        cause = f"The column {quoted(links.network)} has no index for {networks.named(orphaned)}."
        raise DataError(cause, fix, code="no_index")


def overlapping_members(links: Links, networks: Networks) -> tuple[Integers, list[str]]:
    """The positions of the members' rows to leave out, if that is allowed, and what to say."""
    name, members, nobody = links.participant, networks.members, np.empty(0, dtype=int)
    if name is None:
        return nobody, []
    groups = [rows for rows in dict.fromkeys([members, networks.indexes]) if name in rows.cells]
    if links.overlap == "exclude" and name not in members.cells:
        cause = Phrase("{overlap='exclude'} needs the {participant=} column in the first table.")
        raise DataError(cause, code="inapplicable_option")
    columns = list(dict.fromkeys(rows.cells[name] for rows in groups))
    ids, by_column = shared_codes(columns)
    if len(columns) == 1 and len(ids.used()) == np.count_nonzero(ids.codes >= 0):
        return nobody, []
    by_group = [by_column[columns.index(rows.cells[name])][rows.mask] for rows in groups]
    person = np.concatenate(by_group)
    network = np.concatenate([rows.network for rows in groups])[person >= 0]
    person = person[person >= 0]
    home = np.zeros(len(ids.values), dtype=network.dtype)
    home[person] = network
    shared = np.unique(person[home[person] != network])

    def refuse(people: Integers, problem: str, *fix: Part, code: str) -> None:
        if len(people):
            where = networks.named(networks.having(network[np.isin(person, people[:SHOWN])]))
            who = f"{counted(len(people), 'participant')} {problem}: {ids.named(people)}"
            raise DataError(f"The {columns[0]} has {who} ({where}).", *fix, code=code)

    unique = "If ids restart in each network, make them unique."
    if links.overlap == "refuse":
        leave_out = Phrase(
            "Assign each to one, or leave such members out with {overlap='exclude'}."
        )
        why = "The method assumes that networks do not overlap."
        refuse(shared, "in more than one network", why, leave_out, unique, code="overlap")
    places = pd.Index(person.astype(np.int64) * networks.count + network)
    again = _ONE_BASELINE if links.baseline_rows else _ONE_VISIT
    twice = np.unique(person[places.duplicated()])
    refuse(twice, "more than once", again, code="repeated_participant")
    as_index, times = np.unique(np.concatenate([nobody, *by_group[1:]]), return_counts=True)
    twice = as_index[(times > 1) & (as_index >= 0)]
    refuse(twice, "as the index of several networks", "Keep one each.", unique, code="overlap")
    left_out = np.flatnonzero(members.mask)[np.isin(by_group[0], shared)]
    return left_out, list(_overlap_notes(ids, shared, np.intersect1d(shared, as_index)))


def _overlap_notes(ids: Coded, shared: Integers, indexes: Integers) -> Iterator[str]:
    if len(shared):
        yield Note(
            f"Overlap: {counted(len(shared), 'participant')} in more than one network "
            f"({ids.named(shared)}). No spillover effect counts such a person as a member.",
            code="overlap_excluded",
        )
    if len(indexes):
        yield Note(
            f"Linked indexes: another index named {ids.named(indexes)}. Their own networks are "
            "kept, though the method assumes that indexes are not linked to each other.",
            code="linked_indexes",
        )
