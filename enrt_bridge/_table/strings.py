"""Whole columns of text at once, in Arrow. pandas' own methods are several times slower."""

from collections.abc import Collection, Container, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._arrays import Flags, Integers
from .meaning import is_tidy

LONG = 10_000  # rows, from which a shortcut pays
_VISIBLE = "".join(map(chr, range(33, 127)))
Arrow = Any  # a ChunkedArray of large strings, none of them null


def in_arrow(cells: Any) -> bool:
    return getattr(cells.dtype, "storage", None) == "pyarrow" and cells.dtype == "string"


def as_arrow(cells: "pd.Series[Any] | pd.Index[Any]") -> Arrow | None:
    """None unless every cell is text that UTF-8 can hold."""
    try:
        array = pa.array(cells.array if in_arrow(cells) else np.asarray(cells, dtype=object))
    except (pa.ArrowException, UnicodeError, OverflowError):
        return None
    if array.null_count or array.type not in (pa.string(), pa.large_string()):
        return None
    return pa.chunked_array(getattr(array, "chunks", [array])).cast(pa.large_string())


def as_series(texts: Arrow) -> "pd.Series[Any]":
    return pd.Series(pd.arrays.ArrowStringArray(texts), copy=False)


def pieces(texts: Arrow) -> Iterator[tuple[Integers, NDArray[np.uint8]]]:
    """For each chunk, where its cells start and the last one ends, and the bytes."""
    for chunk in filter(len, texts.chunks):
        _, offsets, text = chunk.buffers()
        starts = np.frombuffer(offsets, np.int64, len(chunk) + 1, 8 * chunk.offset)
        codes = np.frombuffer(text or b"", np.uint8)[starts[0] : starts[-1]]
        yield starts - starts[0] if starts[0] else starts, codes


def holds(texts: Arrow, character: str) -> bool:
    return any((codes == ord(character)).any() for _, codes in pieces(texts))


def replaced(texts: Arrow, old: str, new: str) -> Arrow:
    """One ASCII character for another, far more quickly than Arrow's general replacement."""
    chunks = []
    for starts, codes in pieces(texts):
        changed = codes ^ (codes == ord(old)) * np.uint8(ord(old) ^ ord(new))
        buffers = [None, pa.py_buffer(starts), pa.py_buffer(changed)]
        chunks.append(pa.Array.from_buffers(texts.type, len(starts) - 1, buffers))
    return pa.chunked_array(chunks)


def ending_outside(texts: Arrow, characters: Container[str]) -> Flags:
    """Which cells are empty, or end in anything but those ASCII characters."""
    table = bytes(code > 127 or chr(code) not in characters for code in range(256))
    found = [np.empty(0, dtype=bool)]
    for starts, codes in pieces(texts):
        found.append(starts[1:] == starts[:-1])
        if len(codes):
            found[-1] |= np.frombuffer(codes.take(starts[1:] - 1).tobytes().translate(table), bool)
    return np.concatenate(found)


def _is_visible(codes: NDArray[np.uint8]) -> bool:
    return bool(codes.min(initial=33) > 32 and codes.max(initial=0) < 127)


def all_tidy(texts: Arrow) -> bool:
    """Whether `tidy` would surely leave every cell as it is."""
    odd = [codes for _, codes in pieces(texts) if not _is_visible(codes)]
    if not all(is_tidy(str(codes.data, "utf-8")) for codes in odd):
        return False
    return not odd or bool(pc.ascii_trim(texts, " ").equals(texts))


def among(cells: "pd.Series[Any]", words: Collection[str]) -> Flags:
    """Which cells are one of the lower-case words, but for spaces around them and letter case."""

    def is_word(cell: object) -> bool:
        return str(cell).strip().lower() in words

    if len(cells) < LONG or (texts := as_arrow(cells)) is None:
        return np.array(list(map(is_word, cells.tolist())), dtype=bool)
    ends = {word[-1] for word in words if word}
    found = ending_outside(texts, {last for last in _VISIBLE if last.lower() not in ends})
    doubtful = texts.filter(found)
    if all(_is_visible(codes) for _, codes in pieces(doubtful)):
        doubtful, spellings = pc.ascii_lower(doubtful), filter(str.isascii, words)
    else:
        spellings = filter(is_word, doubtful.unique().to_pylist())
    found[found] = pc.is_in(doubtful, pa.array(spellings, texts.type))
    return found
