"""Rewrite local spellings of numbers, such as 1.234,5, as plain ones."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .._errors import DataError
from .._messages import Argument, Note, Part, Phrase
from .._wording import quoted
from .column import TextColumn
from .meaning import MISSING_NUMBERS, PLAIN_NUMBER, match_key
from .options import ReadOptions
from .source import Source

OTHER_MARK = {".": ",", ",": "."}
_SPACES = " \xa0\u202f\u2009"
_APOSTROPHES = "'’"
_SIGN = "[-+−–]?"
TWO_WAYS = re.compile(f"{_SIGN}[1-9][0-9]{{0,2}}[.,][0-9]{{3}}")
_LOCAL = re.compile(f"[,−–{_SPACES}{_APOSTROPHES}]")


class Spelling:
    """One way to write numbers. `thousands` is None to allow any mark, and "" for none."""

    def __init__(self, decimal: str, thousands: str | None = None) -> None:
        self.decimal = decimal
        self.marks = {
            None: OTHER_MARK[decimal] + _SPACES + _APOSTROPHES,
            " ": _SPACES,
            "'": _APOSTROPHES,
        }.get(thousands, thousands or "")
        point = re.escape(decimal)
        whole = "[0-9]+"
        if self.marks:
            mark = f"(?P<mark>[{re.escape(self.marks)}])"
            whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}{mark}[0-9]{{3}}(?:(?P=mark)[0-9]{{3}})*)"
        self.fits = re.compile(
            f"{_SIGN}(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+−]?[0-9]+)?"
        ).fullmatch
        self._plain = str.maketrans({**dict.fromkeys(self.marks), decimal: ".", "−": "-", "–": "-"})

    def plain(self, text: str) -> str:
        return text.translate(self._plain) if self.fits(text) else text


_EITHER = {mark: Spelling(mark) for mark in ".,"}


@dataclass(frozen=True)
class _Evidence:
    decimal: str
    text: str
    column: TextColumn | str  # only the name of a column that was not requested

    def __str__(self) -> str:
        if isinstance(self.column, str):
            return f"{quoted(self.text)} in column {quoted(self.column)}"
        return f"{self.column.cite(self.text)} of column {self.column.title}"


def rewrite_numbers(columns: Sequence[TextColumn], source: Source, options: ReadOptions) -> None:
    """Settle how the source writes numbers, then rewrite them in place."""
    measured = [column for column in columns if column.use in ("number", "covariate")]
    decimal = options.decimal or OTHER_MARK.get(options.thousands or "")
    if decimal is None and options.thousands is not None:  # then no comma can group digits
        fits = Spelling(",", options.thousands).fits
        commas = (text for column in measured for text in column.texts if "," in text)
        decimal = "," if any(map(fits, commas)) else "."
    decimal = decimal or _detect(measured, source)
    spelling = Spelling(decimal or ".", options.thousands)
    for column in measured:
        _rewrite_measured(column, spelling, source, options)
    coded = [column for column in columns if column.use in ("label", "flag", "filter")]
    used = {_rewrite_coded(column, decimal, source, options) for column in coded}
    source.reading["decimal"] = decimal or ("," if "," in used else ".")
    if options.thousands is not None:
        source.reading["thousands"] = options.thousands
    for column in columns:
        _keep_wanted(column, Spelling(source.reading["decimal"], options.thousands))


def _proofs(texts: Sequence[str], column: TextColumn | str) -> list[_Evidence]:
    """For each decimal mark, the first text that is a number only with that mark."""
    joined = "".join(texts)
    found = []
    for mark, other in OTHER_MARK.items():
        fits, also_fits = _EITHER[mark].fits, _EITHER[other].fits
        if mark in joined:
            candidates: Iterable[str] = (t for t in texts if "." in t or "," in t)
        else:  # then only a repeated thousands mark can tell
            candidates = (t for t in texts if t.count(other) > 1) if other in joined else ()
        # "1." and "2," are as often numbering or slips as numbers.
        proof = next(
            (t for t in candidates if fits(t) and not also_fits(t) and t[-1] != mark), None
        )
        if proof:
            found.append(_Evidence(mark, proof, column))
    return found


def _detect(columns: Sequence[TextColumn], source: Source) -> str | None:
    proofs = [proof for column in columns for proof in _proofs(column.texts, column)]
    by_mark = {proof.decimal: proof for proof in reversed(proofs)}
    if len(by_mark) > 1:
        raise DataError(
            f"Numbers are written both with a decimal point ({by_mark['.']}) and with a decimal "
            f"comma ({by_mark[',']}). Write them all one way.",
            code="mixed_decimal_marks",
        )
    proof = next(iter(by_mark.values()), None)
    delimiter = source.reading.get("delimiter")
    for column in columns:
        if (
            proof
            and proof.column is column
            and proof.decimal == "."
            and "," not in "".join(column.texts)
        ):
            continue  # the usual case, kept quick
        unsure = {re.sub("[^.,]", "", t): t for t in filter(TWO_WAYS.fullmatch, column.texts[::-1])}
        for mark, text in unsure.items():
            found = proof or _proof_elsewhere(source)
            if mark == "." and delimiter != ";" and (found is None or found.decimal == "."):
                continue
            if mark == "." and delimiter == "," and proof is None:
                continue
            if found is None or not _convincing(found, mark, delimiter):
                raise _two_ways(column, text)
            proof = found
            if found.decimal != mark or isinstance(found.column, str):
                source.notes.append(
                    Note(
                        f"In column {column.title}, {quoted(text)} was read as "
                        f"{_EITHER[found.decimal].plain(text)}, going by {found}.",
                        "Pass",
                        Argument("decimal", OTHER_MARK[found.decimal]),
                        "if that is wrong.",
                        code="number_spelling",
                    )
                )
    return proof.decimal if proof else None


def _convincing(proof: _Evidence, mark: str, delimiter: str | None) -> bool:
    """A lone 1,2 may be a slip or a list of answers, so it cannot settle everything."""
    if proof.decimal == "." or "." in proof.text or delimiter == ";":
        return True
    return not isinstance(proof.column, str) and (mark == "," or delimiter != ",")


def _proof_elsewhere(source: Source) -> _Evidence | None:
    proofs = []
    for name, texts in source.others().items():
        if all(map(_could_be_number, texts)):
            proofs += _proofs(texts, name)
    return proofs[0] if len({proof.decimal for proof in proofs}) == 1 else None


def _could_be_number(text: str) -> bool:
    return text.lower() in MISSING_NUMBERS or any(way.fits(text) for way in _EITHER.values())


def _two_ways(column: TextColumn, text: str) -> DataError:
    point, comma = (_EITHER[mark].plain(text) for mark in ".,")
    return DataError(
        f"Column {column.title} has {column.cite(text)}, which could be read two ways, and nothing "
        "in the file settles which.",
        Phrase(
            "Pass {decimal='.'} to read it as {point}, or {decimal=','} to read it as {comma}.",
            point=point,
            comma=comma,
        ),
        code="ambiguous_number",
    )


def _rewrite_measured(
    column: TextColumn, spelling: Spelling, source: Source, options: ReadOptions
) -> None:
    texts = column.texts
    joined = "".join(texts)
    if spelling.decimal == "." and not _LOCAL.search(joined):
        return
    for text in texts:
        match = spelling.fits(text)
        # Left alone, it would be read with a decimal point, or turn the column into categories.
        if not match and _could_be_number(text) and text.lower() not in MISSING_NUMBERS:
            stated: list[Part] = [
                Argument("decimal", spelling.decimal),
                "and",
                Argument("thousands", options.thousands),
            ]
            raise DataError(
                f"Column {column.title} has {column.cite(text)}, which is not a number with",
                *stated[: 1 if options.thousands is None else 3],
                "in force. Correct the cell or the option.",
                code="not_a_number",
            )
        if match and spelling.marks and (mark := match["mark"]):
            plain_mark = " " if mark in _SPACES else "'" if mark in _APOSTROPHES else mark
            source.reading.setdefault("thousands", plain_mark)
    column.rewrite(spelling.plain)


def _rewrite_coded(
    column: TextColumn, decimal: str | None, source: Source, options: ReadOptions
) -> str | None:
    """Rewrite the numbers among labels, flags or filter values; return the decimal mark used."""
    texts = [text for text in column.texts if text.lower() not in MISSING_NUMBERS]
    is_label = column.use == "label"
    # Among commas, a label "1,2" is more likely a list of answers than a number.
    if decimal is None and not (is_label and source.reading.get("delimiter") in (",", None)):
        marks = {proof.decimal for proof in _proofs(texts, column)}
        decimal = marks.pop() if len(marks) == 1 else None
    if decimal is None:
        _refuse_unsure_match(column, texts, source)
    spelling = Spelling(decimal or ".", options.thousands)
    changes = {
        text: spelling.plain(text)
        for text in texts
        if decimal or not TWO_WAYS.fullmatch(text) or "." in text
    }
    if is_label:
        all_numbers = len(changes) == len(texts) and all(map(spelling.fits, texts))
        if not all_numbers or len(set(changes.values())) < len(changes):
            return None
    column.rewrite(lambda text: changes.get(text, text))
    return decimal


def _refuse_unsure_match(column: TextColumn, texts: Sequence[str], source: Source) -> None:
    """Refuse 1,000 where one of its readings would decide whether a row is picked."""
    wanted = {match_key(value) for value in column.wanted}
    if column.use == "flag" and not wanted:
        wanted = {"1"}
    for text in filter(TWO_WAYS.fullmatch, texts):
        readings = {match_key(way.plain(text)) for way in _EITHER.values()}
        unsure = "," in text or source.reading.get("delimiter") == ";"
        if unsure and readings & wanted and text not in column.wanted:
            raise _two_ways(column, text)


def _keep_wanted(column: TextColumn, spelling: Spelling) -> None:
    """A value asked for as the file spells it must still match after the rewriting."""
    if column.use == "id":
        return
    present = {match_key(text) for text in column.texts} if column.wanted else set()
    for wanted in column.wanted:
        key = match_key(spelling.plain(wanted))
        if match_key(wanted) in present or key not in present or not PLAIN_NUMBER.fullmatch(key):
            continue
        if column.use in ("number", "covariate") or key in map(match_key, column.wanted):
            raise DataError(
                f"Column {column.title} is read as numbers. Ask for {key}, not {quoted(wanted)}.",
                code="value_spelling",
            )
        spelled = {text: wanted for text in column.texts if match_key(text) == key}
        column.values = [spelled.get(value, value) for value in column.values]
