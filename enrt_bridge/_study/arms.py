"""Each network's arm: 1 is treated, 0 control, -1 missing, and any other arm is from 2 up."""

import numpy as np

from .._arrays import Flags, Integers, selected
from .._errors import DataError
from .._messages import Note, Phrase
from .._table.coded import Column
from .._table.meaning import YES_NO
from .marks import Marks
from .model import Networks
from .options import Links


def network_arms(links: Links, networks: Networks) -> tuple[Integers, list[str]]:
    indexes, members = networks.indexes, networks.members
    column, wanted = indexes.cells[links.treated], links.treated_value
    of_members = members.cells.columns.get(links.treated) if members is not indexes else None
    notes: list[str] = []
    if links.control_value is None:
        rows = indexes.mask | members.mask if of_members is column else indexes.mask
        marks = own = Marks(column, rows, wanted).flags("treated_value", wanted, required=True)
        if of_members not in (None, column):
            found = Marks(members.cells[links.treated], members.mask, wanted)
            own = found.flags("treated_value", wanted, required=False)
    else:
        found = Marks(column, indexes.mask, wanted, links.control_value)
        arms = _several_arms(links, found, notes)
        marks = found.by_row(arms, -1)
        if of_members:
            # An index's value, so that members' rows are keyed as the indexes' are.
            named = column.coded.texts(found.codes(found.distinct))
            own = Marks(of_members, members.mask, *named).by_row(arms, -1)
    arm = networks.by_network(column, selected(marks, indexes.mask))
    if of_members:
        given, due = selected(own, members.mask), arm.take(members.network)
        _refuse_treated(networks, of_members, (given > 0) & (given != due) & (due >> 1 == 0))
    return arm, notes


def _several_arms(links: Links, found: Marks, notes: list[str]) -> dict[str, int]:
    # Among three arms, 1 is only a name.
    default = (key for key in found.distinct if YES_NO.get(key.lower()) and len(found.distinct) < 3)
    named = {
        "control_value": links.control_value,
        "treated_value": links.treated_value or next(default, None),
    }
    arms: dict[str, int] = {}
    for option, value in named.items():
        if value is None:
            raise found.unnamed(option)
        if found.key(value) not in found.distinct:
            raise found.absent(option, value)
        arms.setdefault(found.key(value), len(arms))
    if len(arms) < 2:
        cause = Phrase("{control_value=} is the treated value too. Check {treated_value=}.")
        raise DataError(cause, code="conflicting_options")
    others, column = found.distinct - arms.keys(), found.column
    if twins := {key for key in others if key.casefold() in map(str.casefold, arms)}:
        raise DataError(
            f"The {column} has {column.holding(found.codes(twins), found.rows)}, which differs "
            "from a compared arm only in letter case. Spell them alike, or rename one.",
            code="labels_differ_in_case",
        )
    if others:
        listed = column.coded.named(found.codes(others))
        notes.append(
            Note(f"The networks with {listed} in {column} are left out.", code="other_arms")
        )
    return arms | {key: arm for arm, key in enumerate(sorted(others), start=2)}


def _refuse_treated(networks: Networks, column: Column, wrong: Flags) -> None:
    if wrong.any():
        members = networks.members
        raise DataError(
            f"The {column} has a treated member under another arm's or a control index, in "
            f"{networks.named(networks.having(members.network[wrong]))} "
            f"({column.table.rows(np.flatnonzero(members.mask)[wrong])}). Members are never "
            "treated: their treatment must be blank, control, or a copy of their index's.",
            code="treated_member",
        )
