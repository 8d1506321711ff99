"""Choose between a column's codes and its value labels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._messages import Note, Part, Phrase
from .._wording import first_few, quoted
from .column import Column
from .meaning import match_key, number_text, tidy

_YES_NO = frozenset({"yes", "no", "true", "false"})


def apply_labels(
    cells: "pd.Series[Any]",
    labels: Mapping[Any, str],
    column: Column,
    marks: Sequence[str],
    notes: list[str],
) -> "pd.Series[Any]":
    """The column in the form that its first use calls for, and that its wanted values match."""
    labels = {
        tidy(code) if isinstance(code, str) else code: tidy(str(label))
        for code, label in labels.items()
        if label is not None and tidy(str(label))
    }
    if gaps := [code for code, label in labels.items() if label in marks]:
        cells = cells.mask(cells.isin(gaps))
    positions, distinct = pd.factorize(cells, sort=True)
    codes = distinct.tolist()
    found = {code: labels[code] for code in codes if code in labels}
    if not found:
        return cells

    complete = len(found) == len(codes)
    categorical = column.use == "label" or (column.use == "covariate" and complete)
    wanted = set(map(match_key, column.wanted))
    named = {code: label for code, label in found.items() if match_key(label) in wanted}
    # Spelling out a label would hide its code from a filter that asks for the code.
    by_code = not named and any(match_key(_text(code)) in wanted for code in found)
    words = {label.lower() for label in found.values()}
    yes_no = complete and bool(words & _YES_NO or words <= {"y", "n"})

    if named and column.use in ("number", "covariate") and not categorical:
        raise DataError(
            f"Column {column.title} is read as numbers, so its labels cannot be matched. Ask "
            f"for the code instead: {_listed(named)}.",
            code="label_of_number",
        )
    if named or (not by_code and (categorical or (column.use == "flag" and yes_no))):
        if clash := {
            c: label
            for c, label in named.items()
            if label != _text(c) and label in map(_text, codes)
        }:
            notes.append(
                Note(
                    f"In column {column.title}, the value asked for is both a code and a label, "
                    f"and was taken as the label: {_listed(clash)}.",
                    code="code_and_label",
                )
            )
        levels = _levels(codes, found, column, notes)
    else:
        if column.use not in ("id", "filter"):
            notes.append(_codes_note(column, found, complete=complete, by_code=by_code))
        if not categorical:
            return cells
        levels = [_text(code) for code in codes]
    merged, kept = pd.factorize(np.array([*levels, None], dtype=object))
    return pd.Series(pd.Categorical.from_codes(merged[positions], pd.Index(list(kept))))


def _text(code: Any) -> str:
    return code if isinstance(code, str) else number_text(code)


def _listed(labels: Mapping[Any, str]) -> str:
    pairs = [f"{_text(code)} = {quoted(label)}" for code, label in labels.items()]
    return first_few(pairs, quote=False)


def _levels(codes: list[Any], found: dict[Any, str], column: Column, notes: list[str]) -> list[str]:
    levels = {code: found.get(code, _text(code)) for code in codes}
    wanted = set(map(match_key, column.wanted))
    for label, count in Counter(levels.values()).items():
        if count == 1:
            continue
        sharing = [code for code in codes if levels[code] == label]
        if match_key(label) in wanted or column.use in ("flag", "filter"):
            outcome = "count as one value"
        else:
            levels |= {code: f"{label} ({_text(code)})" for code in sharing}
            outcome = (
                f"were kept apart, as in {quoted(levels[sharing[0]])}; recode them to merge them"
            )
        notes.append(
            Note(
                f"In column {column.title}, codes",
                first_few(list(map(_text, sharing)), quote=False),
                f"share the label {quoted(label)}, and {outcome}.",
                code="shared_label",
            )
        )
    return list(levels.values())


def _codes_note(column: Column, found: dict[Any, str], *, complete: bool, by_code: bool) -> str:
    note = f"Column {column.title} was read by its codes, which are labelled {_listed(found)}."
    advice: Part = ""
    if column.use == "flag" and not by_code:
        advice = "Code 1 counts as yes, unless a label is named instead."
    elif column.use == "number" and found.keys() == {0, 1}:
        advice = f"So a risk or a mean is that of {quoted(found[1])}."
    elif not complete and not by_code:
        advice = Phrase("If a code stands for a missing value, name it in {missing=}.")
    return Note(note, advice, code="read_by_codes")
