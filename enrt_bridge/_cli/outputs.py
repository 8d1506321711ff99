"""Where a command's result goes."""

import importlib.util
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .._errors import DataError
from .._messages import spelled
from .._progress import stage
from .._storage.files import Files, Input, checked_targets, write_files
from .._wording import quoted
from .console import Disagreement, complain

_PLOT_FORMATS = ("png", "svg", "pdf")

Plot = Annotated[
    str | None,
    Option(metavar="PATH", rich_help_panel="Output", help="Save a plot, as .png, .svg or .pdf."),
]


@dataclass
class Outputs:
    """Output"""

    json: Annotated[
        str | None,
        Option(metavar="PATH", help="Save the result. With -, print it instead of the summary."),
    ] = None
    html: Annotated[str | None, Option(metavar="PATH", help="Save a report as one page.")] = None
    docx: Annotated[str | None, Option(metavar="PATH", help="Save that report for Word.")] = None
    tables: Annotated[str | None, Option(metavar="DIR", help="Save the tables as CSV.")] = None

    def check(self, inputs: Sequence[str | None] = (), plot: str | None = None) -> None:
        """Refuse a bad destination before the work is done, not after."""
        self._sources, self._plot = [Input(name) for name in inputs if name], plot
        problem = None
        if "-" in (self.html, self.docx, self.tables, plot):
            problem = "Only --json can go to standard output. Give the others a path."
        elif plot is not None and _plot_format(plot) not in _PLOT_FORMATS:
            problem = f"--plot must end in .png, .svg or .pdf, and {quoted(plot)} does not."
        elif self.tables is not None and Path(self.tables).is_file():
            problem = f"--tables takes a folder, and {quoted(self.tables)} is a file."
        elif self.docx is not None and importlib.util.find_spec("docx") is None:
            problem = "--docx needs python-docx. Install it: pip install python-docx"
        if problem:
            raise DataError(problem, code="bad_target")
        targets = (
            name for name in (self.html, self.docx, plot, self.json) if name not in (None, "-")
        )
        checked_targets(map(str, targets), self._sources, self.tables)

    def deliver(self, result: Any, checked: Any = None) -> None:
        """`checked` is the result that `result` verifies. It is plotted and shown first."""
        from .._output.text import wrapped

        notes = list(result.notes)
        # Files come first: a closed pipe, as after `| head`, must not cost them.
        self._save(result, checked, notes)
        if self.json == "-":
            sys.stdout.buffer.write(result.to_json().encode("utf-8", "backslashreplace"))
        else:
            for shown in (result,) if checked is None else (checked, result):
                print(shown._presenter().text(with_notes=False), end="\n\n", flush=True)
        for note in notes:
            complain(wrapped(spelled(note, flags=True), "Note: "))

    @stage("Saving")
    def _save(self, result: Any, checked: Any, notes: list[str]) -> None:
        from .._storage.tables import table_files

        files: Files = []
        sources = self._sources + result._inputs()
        if self.json is not None and self.json != "-":
            files.append((self.json, result.to_json()))
        if self.html is not None:
            files.append((self.html, result.to_html()))
        if self.docx is not None:
            files.append((self.docx, result._presenter().word()))
        if self._plot is not None:
            files.append((self._plot, _picture(checked or result, self._plot, notes)))
        if self.tables is not None:
            files += table_files(self.tables, result._tables(), sources)
        write_files(files, sources, self.tables)

    def conclude(self, verification: Any, checked: Any = None) -> None:
        self.deliver(verification, checked)
        if not verification.passed:
            raise Disagreement


def _picture(result: Any, path: str, notes: list[str]) -> bytes:
    from .._output.canvas import rendered

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        picture = rendered(result.plot, _plot_format(path))
    notes += dict.fromkeys(
        "The plot's font lacks some characters in the labels. Save it as .svg to keep them."
        if "Glyph" in str(warning.message)
        else str(warning.message)
        for warning in caught
    )
    return picture


def _plot_format(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")
