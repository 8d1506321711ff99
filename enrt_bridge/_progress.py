"""A progress bar on standard error."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def tracked(items: Iterable[T], total: int, label: str, show: bool | None) -> Iterator[T]:
    """Yield `items`, with a bar if `show` is true, or is None and a terminal is watching."""
    if not (sys.stderr is not None and sys.stderr.isatty() if show is None else show):
        yield from items
        return
    from rich.console import Console
    from rich.progress import track

    yield from track(items, label, total, console=Console(stderr=True), transient=True)
