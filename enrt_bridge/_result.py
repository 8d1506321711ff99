"""What every result can do: describe itself, and go to and from files.

Results sit upstream of the code that presents them, so that code is imported only when called.
"""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Self

import pandas as pd

from ._storage.document import Document, dump, load
from ._storage.files import Input, PathLike, write_whole
from ._storage.tables import write_tables


class _Text(str):
    """Text that shows as itself at a prompt."""

    def __repr__(self) -> str:
        return str(self)


class Result(ABC):
    _kind: ClassVar[str]
    notes: tuple[str, ...]

    @abstractmethod
    def _document(self) -> Document: ...

    @classmethod
    @abstractmethod
    def _from_document(cls, document: Document) -> Self: ...

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]: ...

    def _inputs(self) -> list[Input]:
        return []

    def summary(self) -> str:
        """The result as plain text."""
        from ._output.reports import report_of
        from ._output.text import as_text

        return _Text(as_text(report_of(self)))

    def to_html(self, path: PathLike | None = None) -> str | None:
        """Write a self-contained report to `path`, or return it if no path is given."""
        from ._output.html import as_page
        from ._output.reports import report_of

        return self._written(as_page(report_of(self)), path)

    def to_json(self, path: PathLike | None = None) -> str | None:
        """Write strict JSON at full precision to `path`, or return it if no path is given."""
        return self._written(dump(self._kind, self._document()), path)

    def to_tables(self, directory: PathLike) -> list[Path]:
        """Write each table as a CSV file in `directory`, and return the paths."""
        return write_tables(directory, self._tables(), self._inputs())

    @classmethod
    def from_json(cls, path: PathLike) -> Self:
        """Open a file written by `to_json`, by `--json`, or by the R program."""
        return load(path, cls._kind, cls._from_document)

    def _written(self, text: str, path: PathLike | None) -> str | None:
        if path is None:
            return text
        write_whole(path, text, self._inputs())
        return None

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._document() == other._document()

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        from ._output.reports import report_of

        return f"<{type(self).__name__}: {report_of(self).finding}>"

    def _repr_html_(self) -> str:
        from ._output.html import as_fragment
        from ._output.reports import report_of

        return as_fragment(report_of(self))
