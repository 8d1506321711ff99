"""Where a command's result goes."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from .._errors import DataError
from .._storage.files import Input, checked_target, write_whole
from .._wording import quoted
from .console import as_flags, complain

if TYPE_CHECKING:
    from .._result import Result

_PLOT_FORMATS = ("png", "svg", "pdf")

Plot = Annotated[str | None, Option(metavar="PATH", help="Save a plot, as .png, .svg or .pdf.")]


@dataclass
class Outputs:
    json: Annotated[
        str | None,
        Option(metavar="PATH", help="Save the result. With -, print it instead of the summary."),
    ] = None
    html: Annotated[str | None, Option(metavar="PATH", help="Save a report as one page.")] = None
    tables: Annotated[str | None, Option(metavar="DIR", help="Save the tables as CSV.")] = None

    def check(self, inputs: Sequence[str | None] = (), plot: str | None = None) -> None:
        """Refuse a bad destination before the work is done, not after."""
        self._sources = [Input(name) for name in inputs if name]
        if "-" in (self.html, self.tables, plot):
            raise DataError("Only --json can go to standard output. Give the others a path.")
        targets = [self.html, plot, None if self.json == "-" else self.json]
        paths = [checked_target(name, self._sources) for name in targets if name is not None]
        if len(set(paths)) < len(paths):
            raise DataError("Two outputs have the same path. Give each its own.")
        if plot is not None and _plot_format(plot) not in _PLOT_FORMATS:
            raise DataError(f"--plot must end in .png, .svg or .pdf, and {quoted(plot)} does not.")
        if self.tables is not None and Path(self.tables).is_file():
            raise DataError(f"--tables takes a folder, and {quoted(self.tables)} is a file.")

    def deliver(self, result: "Result", plot: str | None = None) -> None:
        from .._storage.tables import write_tables

        # Files come first: a closed pipe, as after `| head`, must not cost them.
        if self.json not in (None, "-"):
            result.to_json(self.json)
        if self.html is not None:
            result.to_html(self.html)
        if self.tables is not None:
            write_tables(self.tables, result._tables(), self._sources)
        self.save_plot(result, plot)
        if self.json == "-":
            sys.stdout.buffer.write(str(result.to_json()).encode("utf-8", "backslashreplace"))
        self.show(result)

    def show(self, result: "Result", *, with_notes: bool = True) -> None:
        from .._output.reports import report_of
        from .._output.text import as_text, wrapped

        if self.json != "-":
            print(as_text(report_of(result), with_notes=False), end="\n\n", flush=True)
        for note in result.notes if with_notes else ():
            complain(wrapped(as_flags(note), "Note: "))

    def save_plot(self, result: Any, path: str | None) -> None:
        if path is None:
            return
        from .._output.canvas import rendered

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            write_whole(path, rendered(result.plot, _plot_format(path)), self._sources)
        messages = dict.fromkeys(
            "The plot's font lacks some characters in the labels. Save it as .svg to keep them."
            if "Glyph" in str(warning.message)
            else str(warning.message)
            for warning in caught
        )
        for message in messages:
            complain(f"Note: {message}")


def _plot_format(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")
