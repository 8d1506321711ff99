"""Read a data frame saved by R's saveRDS.

rdata parses the file. Its own conversion to pandas is not used: it drops the attributes that
hold dates, value labels and 64-bit integers, and fails on columns that nobody asked for.
"""

import gzip
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._messages import Note, Phrase
from .._wording import quoted
from .formats import unpacking
from .header import match_columns
from .moments import from_seconds
from .options import ReadOptions, Request
from .source import MOST_BYTES, Source, check_size, failures_of, library, observations

_LATIN1, _UTF8 = 1 << 2, 1 << 3  # how R marks a string's encoding


def read_rds(data: bytes, requests: Sequence[Request], options: ReadOptions) -> Source:
    library("rdata.parser", "rdata", "rds", "R .rds")
    from .r_objects import parse

    with failures_of("an R data file", "Save the data frame again with saveRDS()."):
        parsed = parse(_unpacked(data))
        vectors = _Vectors(options.encoding or parsed.extra.encoding or "utf-8")
        frame = parsed.object
        attributes = _attributes(frame)
        classes = vectors.texts(attributes.get("class"))
        if "data.frame" not in classes:
            what = (
                f"an object of class {quoted(classes[0])}" if classes else "another kind of object"
            )
            raise DataError(
                f"The R file holds {what}, not a data frame. Save the one table with "
                "saveRDS(as.data.frame(x), file).",
                code="not_a_data_frame",
            )
        reading: dict[str, Any] = {"encoding": vectors.encoding}
        header = [vectors.text(name, "replace") or "" for name in attributes["names"].value]
        source = Source({}, observations(_height(attributes["row.names"].value)), reading)
        for name, position in match_columns(header, requests, reading).items():
            cells, labels = vectors.column(frame.value[position], name, source.notes)
            if len(cells) != len(source.rows):
                raise _not_a_vector(name)
            source.columns[name] = cells
            if labels:
                source.labels[name] = labels
    return source


def _unpacked(data: bytes) -> bytes:
    from .r_objects import declared_shape

    stream = unpacking(data)
    rows, columns = declared_shape(data[:1024] if stream is None else stream.read(1024))
    check_size(4 * rows * columns)  # the least that R's cells take
    if stream is None:
        return data
    # gzip's last bytes give the size, but are noise in a file cut short: the shape must agree.
    if isinstance(stream, gzip.GzipFile) and 8 * rows * columns > MOST_BYTES:
        check_size(int.from_bytes(data[-4:], "little"))
    check_size(stream.seek(MOST_BYTES + 1))  # counts without keeping
    stream.seek(0)
    return stream.read()


def _attributes(node: Any) -> dict[str, Any]:
    found = {}
    pair = node.attributes
    while pair is not None and pair.info.type.name == "LIST":
        symbol = pair.tag.referenced_object or pair.tag
        found[symbol.value.value.decode("utf-8", "replace")], pair = pair.value
    return found


def _height(row_names: Any) -> int:
    compact = len(row_names) == 2 and row_names[0] is np.ma.masked  # c(NA, -n) stands for 1:n
    return abs(int(row_names[1])) if compact else len(row_names)


def _not_a_vector(name: str) -> DataError:
    return DataError(
        f"Column {quoted(name)} is a list, matrix or other compound object in R. Give it one "
        "number or one label in each row.",
        code="compound_column",
    )


class _Vectors:
    """Converts R vectors; `encoding` is that of the strings that R left unmarked."""

    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def texts(self, node: Any) -> list[Any]:
        return [] if node is None else [self.text(char) for char in node.value]

    def text(self, char: Any, errors: str = "strict") -> str | None:
        if char.value is None:
            return None
        flags = char.info.gp
        # R itself reads "latin1" as Windows-1252.
        encoding = "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else self.encoding
        try:
            return str(char.value, encoding, errors)
        except (UnicodeError, LookupError) as error:
            raise DataError(
                f"The text {quoted(str(char.value[:40], 'ascii', 'replace'))} cannot be read as "
                f"{quoted(encoding)}.",
                Phrase("Name the encoding it was saved in, as in {encoding='cp1252'}."),
                code="wrong_encoding",
            ) from error

    def plain(self, node: Any, name: str) -> "pd.Series[Any]":
        kind = node.info.type.name
        if kind == "STR":
            return pd.Series(self.texts(node), dtype=object)
        if kind == "REAL":
            # R's NA is a signalling NaN, which would make later arithmetic warn.
            return pd.Series(np.where(np.isnan(node.value), np.nan, node.value))
        if kind not in ("INT", "LGL"):
            raise _not_a_vector(name)
        values, gaps = np.ma.getdata(node.value), np.ma.getmaskarray(node.value)
        array = pd.arrays.IntegerArray if kind == "INT" else pd.arrays.BooleanArray
        return pd.Series(array(values, gaps))

    def column(
        self, node: Any, name: str, notes: list[str]
    ) -> tuple["pd.Series[Any]", dict[Any, str]]:
        """The cells, and haven's value labels."""
        attributes = _attributes(node)
        classes = self.texts(attributes.get("class"))
        cells = self.plain(node, name)
        if "factor" in classes:
            used = set(cells.dropna().unique())
            texts = [
                self.text(char, "strict" if code in used else "replace")
                for code, char in enumerate(attributes["levels"].value, 1)
            ]
            # addNA() makes NA a level, which factorize turns back into a gap.
            codes, levels = pd.factorize(np.array([None, *texts], object))
            codes = codes[cells.to_numpy(dtype=int, na_value=0)]
            cells = pd.Series(pd.Categorical.from_codes(codes, pd.Index(list(levels))))
        elif "integer64" in classes:
            whole = np.asarray(node.value, dtype=np.float64).view(np.int64)
            cells = pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
        elif "Date" in classes or "POSIXct" in classes:
            seconds = cells.astype(float) // 1 * 86400 if "Date" in classes else cells
            cells = from_seconds(seconds, name, "1970-01-01")
            # Without a zone R would use the reader's own, and the result would vary by machine.
            if zone := next(iter(self.texts(attributes.get("tzone"))), None):
                cells = cells.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
        elif "hms" in classes or "ITime" in classes:
            cells = from_seconds(cells, name)
        elif "difftime" in classes:
            note = f"Column {quoted(name)} is a difference of times, and was read in its own unit:"
            notes.append(Note(note, f"{self.texts(attributes['units'])[0]}.", code="duration_unit"))

        if "na_values" in attributes:
            cells = cells.mask(cells.isin(list(self.plain(attributes["na_values"], name))))
        if "na_range" in attributes:
            low, high = self.plain(attributes["na_range"], name)
            cells = cells.mask(cells.between(low, high).to_numpy(dtype=bool, na_value=False))
        if "labels" not in attributes or "factor" in classes:
            return cells, {}
        codes_and_labels = zip(
            self.plain(attributes["labels"], name),
            self.texts(_attributes(attributes["labels"]).get("names")),
            strict=False,  # an unrelated attribute called "labels" has no names
        )
        return cells, {code: label for code, label in codes_and_labels if pd.notna(code)}
