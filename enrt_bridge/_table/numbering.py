"""Number the distinct values of a column in order of appearance, and keep that numbering."""

from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._arrays import Integers, blocks
from .strings import LONG, Arrow, as_arrow, as_series, in_arrow, pieces

Keys = NDArray[np.uint64]
Numbering = tuple[Integers, Arrow]  # each cell's code, and each code's text

_EARLY = 1000  # cells, from which a column's kind is guessed
_LONGEST = 64  # bytes, up to which a fingerprint pays
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def numbered(codes: Integers, distinct: Arrow) -> "pd.Series[Any]":
    """A column of tidy text that `factorized` need not hash again. The code -1 is missing."""
    missing = codes < 0
    array = pa.DictionaryArray.from_arrays(
        codes, distinct.combine_chunks(), mask=missing if missing.any() else None, safe=False
    )
    return pd.Series(pd.arrays.ArrowExtensionArray(array), copy=False)


def is_numbered(cells: "pd.Series[Any]") -> bool:
    return isinstance(cells.dtype, pd.ArrowDtype)  # a user's Arrow types are converted on reading


def factorized(cells: "pd.Series[Any]") -> tuple[Integers, Any]:
    """As `factorize`, and much quicker for a long column of text."""
    if is_numbered(cells):
        array = cast(Any, cells.array).__arrow_array__().chunk(0)
        codes = array.indices.fill_null(-1) if array.null_count else array.indices
        return np.asarray(codes), pd.Index(as_series(array.dictionary))
    if len(cells) < LONG or not in_arrow(cells) or (texts := as_arrow(cells)) is None:
        return cells.factorize()
    codes, distinct = factorized_text(texts)
    return codes, pd.Index(pd.array(distinct, cells.dtype))


def factorized_text(texts: Arrow) -> Numbering:
    """Hashing a million texts takes longer than parsing them, so it is the last resort."""
    early = texts[:_EARLY].unique()
    if len(early) < _EARLY // 10:
        found = _by_letter(texts) or _by_lookup(texts, early)
    else:
        found = (_by_order(texts[:_EARLY]) and _by_order(texts)) or _by_fingerprint(texts)
    if found:
        return found
    array = texts.dictionary_encode().combine_chunks()
    return np.asarray(array.indices), pa.chunked_array([array.dictionary])


def _by_lookup(texts: Arrow, early: pa.Array) -> Numbering | None:
    """For labels, which tend to show all their values early."""
    codes = pc.index_in(texts, early)
    return None if codes.null_count else (np.asarray(codes), pa.chunked_array([early]))


def _by_order(texts: Arrow) -> Numbering | None:
    """For sorted ids, which need no hashing. P9 may come before P10."""
    is_new = np.append(True, pc.not_equal(texts[1:], texts[:-1]))
    distinct = texts if is_new.all() else texts.filter(is_new)
    rises = np.asarray(pc.greater(distinct[1:], distinct[:-1]))
    if not rises.all():
        longer = np.diff(pc.binary_length(distinct))
        if not ((longer > 0) | (rises & (longer == 0))).all():
            return None
    return np.cumsum(is_new, dtype=np.int32) - 1, distinct


def _by_letter(texts: Arrow) -> Numbering | None:
    """For 0 and 1, or Y and N."""
    if not all((np.diff(starts) == 1).all() for starts, _ in pieces(texts)):
        return None
    text = b"".join(codes.data for _, codes in pieces(texts))
    letters = bytes(sorted(filter(text.__contains__, range(128)), key=text.index))
    codes = text.translate(bytes.maketrans(letters, bytes(range(len(letters)))))
    return np.frombuffer(codes, np.int8), pa.chunked_array([list(letters.decode())], texts.type)


def _by_fingerprint(texts: Arrow) -> Numbering | None:
    """For ids, since numbers match several times faster than text. The text checks the answer."""
    keys, longest, done = np.empty(len(texts), np.uint64), 0, 0
    for starts, text in pieces(texts):
        sizes = np.diff(starts)
        if (longest := max(longest, int(sizes.max()))) > _LONGEST:
            return None
        _fingerprint(starts[:-1], sizes, text, keys[done : done + len(sizes)])
        done += len(sizes)
    rows = np.arange(len(keys), dtype=np.int32)
    if _all_differ(keys[:LONG]) and _all_differ(keys):
        return rows, texts
    first = _first_alike(keys)
    is_new = first == rows
    distinct = pa.chunked_array([texts.filter(is_new).combine_chunks()])
    codes = (np.cumsum(is_new, dtype=first.dtype) - 1).take(first)
    # Under eight bytes, a fingerprint can be undone, so no two texts share one.
    return (codes, distinct) if longest < 8 or texts.equals(distinct.take(codes)) else None


def _fingerprint(starts: Integers, sizes: Integers, codes: NDArray[np.uint8], keys: Keys) -> None:
    """Bytes past a cell's end add nothing, so its key does not depend on its neighbours."""
    text = np.append(codes, np.zeros(_LONGEST + 8, np.uint8))
    shortest, longest = int(sizes.min()), int(sizes.max())
    np.left_shift(sizes.view(np.uint64), 56, out=keys)
    for done in range(0, longest, 8):
        words = np.ndarray(len(codes) + 1, "<u8", text, done, 1)  # eight bytes from each position
        if shortest == longest:
            word = words[:-1:longest] & _FIRST_BYTES[min(longest - done, 8)]
        else:
            word = words[starts] & _FIRST_BYTES.take(sizes - done, mode="clip")
        keys ^= _mixed(word, done) if done else word


def _mixed(keys: Keys, salt: int) -> Keys:
    keys *= _MIXER + np.uint64(2 * salt)
    keys ^= keys >> 32
    keys *= _MIXER
    return keys


def _all_differ(keys: Keys) -> bool:
    """Sorting shows this several times faster than matching does."""
    ordered = np.sort(keys)
    return bool((ordered[1:] != ordered[:-1]).all())


def _first_alike(keys: Keys) -> Integers:
    """Where each key first occurs. Keys that lose their slot to another are mixed and try again."""
    bits, first, lost = len(keys).bit_length(), np.empty(len(keys), np.int32), []
    table = np.full(1 << bits, len(keys), np.int32)
    for block in blocks(len(keys)):
        slots = (keys[block] * _MIXER >> 64 - bits).view(np.int64)
        np.minimum.at(table, slots, np.arange(block.start, block.stop, dtype=np.int32))
        first[block] = table.take(slots)
        lost.append(block.start + np.flatnonzero(keys.take(first[block]) != keys[block]))
    if len(again := np.concatenate(lost)):
        first[again] = again[_first_alike(_mixed(keys[again], 0))]
    return first
