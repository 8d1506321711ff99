"""Work on a long table's columns or chunks at once. Arrow and NumPy free the GIL."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
Result = TypeVar("Result")
_THREADS = min(4, os.cpu_count() or 1)


def each(work: Callable[[T], Result], items: Sequence[T], *, at_once: bool = True) -> list[Result]:
    """Results, and the first error, come in the items' order."""
    if not at_once or len(items) < 2:
        return list(map(work, items))
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(work, items))
