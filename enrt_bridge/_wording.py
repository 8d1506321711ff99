"""Small pieces of English shared by errors, notes and summaries."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence

SHOWN = 5


def printable(text: object) -> str:
    """Spell out control characters, so that a label cannot steer a terminal."""
    return "".join(
        char.encode("unicode_escape").decode() if _steers(char) else char for char in str(text)
    )


def _steers(char: str) -> bool:
    reorders_text = "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
    return reorders_text or unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")


def quoted(text: object) -> str:
    return f"'{printable(text)}'"


def series(items: Iterable[str]) -> str:
    """Join as "a, b and c"."""
    *most, last = list(items) or [""]
    return f"{', '.join(most)} and {last}" if most else last


def first_few(items: Sequence[object], total: int | None = None, *, quote: bool = True) -> str:
    """List the first few of `total` items, and count the rest."""
    shown = [quoted(item) if quote else printable(item) for item in items[:SHOWN]]
    rest = (len(items) if total is None else total) - len(shown)
    return series([*shown, f"{rest:,} more"] if rest > 0 else shown)


def rows_named(labels: Sequence[object], total: int | None = None) -> str:
    """For example "rows 3, 8 and 9"."""
    noun = "row" if (len(labels) if total is None else total) == 1 else "rows"
    return f"{noun} {first_few(labels, total, quote=False)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(wanted: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, with a leading space; empty if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(wanted.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""
