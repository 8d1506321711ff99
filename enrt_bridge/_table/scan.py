"""Searches of a long file's bytes, block by block, which copy little and free the GIL."""

import numpy as np
import pyarrow as pa

from .._arrays import Integers
from .threads import each

_BLOCK = 1 << 19  # bytes, which the processor's cache holds


def occurring(data: memoryview, wanted: bytes) -> bytes:
    blocks = (bytes(data[start : start + _BLOCK]) for start in range(0, len(data), _BLOCK))
    return bytes({code for block in blocks for code in wanted if code in block})


def count_pairs(data: memoryview, first: int, second: int) -> tuple[int, int]:
    """How often one byte occurs, and how often just before another."""
    codes, alone, paired = np.frombuffer(data, np.uint8), 0, 0
    for start in range(0, len(codes), _BLOCK):
        found, after = codes[start : start + _BLOCK] == first, codes[start + 1 :][:_BLOCK]
        alone += int(np.count_nonzero(found))
        paired += int(np.count_nonzero(found[: len(after)] & (after == second)))
    return alone, paired


def line_starts(data: memoryview) -> Integers:
    """Where each line starts, and where the last one ends."""
    codes, size = np.frombuffer(data, np.uint8), 4 * _BLOCK
    ends = each(
        lambda start: np.flatnonzero(codes[start : start + size] == ord("\n")) + (start + 1),
        range(0, len(codes), size),
    )
    return np.concatenate([[0], *ends], dtype=np.int64)


def is_utf8(data: memoryview) -> bool:
    buffers = [None, pa.py_buffer(np.array([0, len(data)], np.int64)), pa.py_buffer(data)]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, buffers).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
