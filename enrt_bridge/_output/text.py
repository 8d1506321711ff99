"""A Report as plain text."""

import textwrap
from collections.abc import Iterator

from rich.cells import cell_len

from .._wording import printable
from .blocks import SIMULATED_LABEL, Block, Facts, Grid, Paragraph, Report

_WIDTH = 100


def wrapped(text: str, first: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )


def as_text(report: Report, *, with_notes: bool = True) -> str:
    parts = [report.title + (f"\n{SIMULATED_LABEL}" if report.simulated else "")]
    for section in report.summary:
        body = "\n".join(line for block in section.blocks for line in _lines(block))
        parts.append(f"{printable(section.title)}\n{body}")
    if with_notes and report.notes:
        parts.append("\n".join(["Notes", *(wrapped(note, "  - ") for note in report.notes)]))
    return "\n\n".join(parts)


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, Paragraph):
        yield wrapped(block.text, "  ")
    elif isinstance(block, Facts):
        width = max(len(name) for name, _ in block.pairs)
        yield from (wrapped(value, f"  {name:<{width}}  ") for name, value in block.pairs)
    elif isinstance(block, Grid):
        yield from _grid_lines(block)
    else:
        raise TypeError(f"{type(block).__name__} has no text form")


def _grid_lines(grid: Grid) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in (grid.header, *grid.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if column in grid.text_columns else padding + cell)
        yield f"  {'  '.join(cells)}".rstrip()
