"""Read SAS, Stata and SPSS files."""

import codecs
import hashlib
import io
import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._errors import DataError
from .._messages import Note, Phrase
from .._wording import quoted
from .encoding import NAME_IT, guess_encoding
from .formats import FORMATS
from .header import match_columns
from .moments import as_moments, codes_among_moments, shown_as
from .options import ReadOptions, Request
from .source import Source, check_rows, failures_of, library, observations, read_bytes

_XPT_RECORD = 80
_BYTES = "ISO-8859-1"  # gives each byte a character, and so reads any text without loss
# Before Stata 14 a file names no encoding, and the reader assumes cp1252.
_OLD_STATA = re.compile(rb"[\x66-\x73][\x01\x02]\x01|<stata_dta><header><release>117")
_CUT_CHARACTER = re.compile(
    rb"(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{,2})\Z"
)

# SAS's own formats for numbers and text, which carry no labels.
_BUILT_IN = re.compile(
    r"\$?(|F|Z|E|D|CHAR|BEST[DX]?|COMMAX?|DOLLARX?|PERCENTN?|NUMX?|UPCASE|YEAR|[BEI]S?8601\w+)"
)


def read_stats_file(data: bytes, requests: Sequence[Request], options: ReadOptions) -> Source:
    pyreadstat = library("pyreadstat", "pyreadstat", "stats-files", "SAS, Stata and SPSS")
    kind = FORMATS[str(options.format)]
    # The reader does not miss the end of these, where Stata has its value labels.
    if (data.startswith(b"<stata_dta>") and b"</stata_dta>" not in data[-1024:]) or (
        kind.name == "por" and not data.rstrip(b"\r\n \x1a").endswith(b"Z")
    ):
        cause = "The file is cut short: its end is missing."
        raise DataError(cause, "Copy it again.", code="truncated_file")
    reader = getattr(pyreadstat, "read_xport" if kind.name == "xpt" else f"read_{kind.name}")

    # By default the readers turn special and user-defined missing codes into NaN.
    def read(**which: Any) -> Any:
        return reader(io.BytesIO(data), disable_datetime_conversion=True, **which)

    def read_as_bytes(declared: str = "utf-8") -> tuple[Source, Any, dict[str, str]]:
        # The reader stops at bad text even in a mere description, or silently cuts it off.
        found = _columns(
            partial(read, encoding=_BYTES), data, requests, options.encoding or "utf-8"
        )
        _decode(found[0], options.encoding, declared, may_be_cut=kind.name == "sav")
        return found

    def is_utf8_from_spss() -> bool:
        return kind.name == "sav" and read(metadataonly=True)[1].file_encoding == "UTF-8"

    with failures_of(kind.title):
        try:
            if options.encoding or is_utf8_from_spss() or _OLD_STATA.match(data):
                source, meta, stored = read_as_bytes("UTF-8")
            else:
                source, meta, stored = _columns(read, data, requests, _BYTES)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if not isinstance(error, UnicodeError) and "byte sequence" not in str(error):
                raise
            if kind.name == "por":
                cause = "The portable file has text that is not UTF-8."
                raise DataError(cause, "Save it as .sav.", code="wrong_encoding") from error
            source, meta, stored = read_as_bytes()
    if meta.file_encoding:
        source.reading.setdefault("encoding", meta.file_encoding)

    is_sas = kind.name in ("sas7bdat", "xpt")
    formats = {name: meta.original_variable_types[stored[name]] or "" for name in stored}
    if is_sas:
        _label_from_catalog(pyreadstat, source, formats, requests, options)
    for name, variable in stored.items():
        cells = source.columns[name]
        if cells.dtype.kind in "iuf" and not cells.isin(list(source.labels.get(name, ()))).any():
            if shown_as(formats[name], kind.name):
                cells = cells.mask(cells.isin(codes_among_moments(options.missing or ())))
            cells = source.columns[name] = as_moments(cells, name, formats[name], kind.name)
        if meta.readstat_variable_types[variable] == "float" and cells.dtype.kind == "f":
            source.columns[name] = cells.astype("float32")
        # SAS saves space by dropping the last bytes of a number.
        if is_sas and (width := meta.variable_storage_width[variable]) < 8:
            source.exact_below[name] = 2.0 ** (8 * width - (8 if kind.name == "xpt" else 11))
    return source


def _columns(
    read: Callable[..., Any], data: bytes, requests: Sequence[Request], names_in: str
) -> tuple[Source, Any, dict[str, str]]:
    """The requested columns, the file's description of them, and their names in it."""
    _, meta = read(metadataonly=True)
    check_rows(meta.number_rows or 0)
    if data.startswith(b"HEADER RECORD"):
        _check_transport(data, sum(meta.variable_storage_width.values()))
    reading: dict[str, Any] = {}
    positions = match_columns(
        [_recoded(name, names_in) for name in meta.column_names], requests, reading
    )
    stored = {name: meta.column_names[position] for name, position in positions.items()}
    frame, meta = read(usecols=list(stored.values()) or meta.column_names[:1])
    columns = {name: frame[stored[name]] for name in stored}
    labels = {name: meta.variable_value_labels.get(stored[name], {}) for name in stored}
    return Source(columns, observations(len(frame)), reading, labels=labels), meta, stored


def _recoded(name: str, encoding: str) -> str:
    try:
        return name.encode(_BYTES).decode(encoding)
    except UnicodeError:
        return name


def _decode(source: Source, encoding: str | None, declared: str, *, may_be_cut: bool) -> None:
    """Decode the cells and labels that were read as bytes."""
    texts = [cells.unique() for cells in source.columns.values() if cells.dtype.kind == "O"]
    texts += [[*labels, *labels.values()] for labels in source.labels.values()]
    raw = {t: t.encode(_BYTES) for some in texts for t in some if isinstance(t, str)}
    raw = {text: stored for text, stored in raw.items() if not stored.isascii()}
    # SPSS cuts long texts in the middle of a character. A legacy "Santé" would pass for one such.
    is_utf8 = codecs.lookup(encoding or declared).name == "utf-8"
    if may_be_cut and is_utf8 and not b"".join(map(_valid, raw.values())).isascii():
        raw = {text: _CUT_CHARACTER.sub(b"", stored) for text, stored in raw.items()}
    bad = [text for text in raw.values() if _valid(text) != text]
    if encoding is None and len(bad) > len(raw) / 2:
        encoding, note = guess_encoding(b"\n".join(bad))
        source.notes.append(note)
    source.reading["encoding"] = encoding = encoding or declared
    try:
        new = {text: stored.decode(encoding) for text, stored in raw.items()}
    except UnicodeDecodeError as error:
        cause = f"The text {quoted(error.object.decode(encoding, 'replace'))} is not {encoding}."
        raise DataError(cause, NAME_IT, code="wrong_encoding") from error
    for name, cells in source.columns.items():
        if new and cells.dtype.kind == "O":
            source.columns[name] = cells.map(lambda cell: new.get(cell, cell))
        source.labels[name] = {new.get(k, k): new.get(v, v) for k, v in source.labels[name].items()}


def _valid(text: bytes) -> bytes:
    return text.decode(errors="ignore").encode()


def _check_transport(data: bytes, row_size: int) -> None:
    """The format has no row count, so the reader cannot see these faults."""
    if (members := data.count(b"HEADER RECORD*******MEMB")) > 1:
        raise DataError(
            f"The SAS transport file holds {members} data sets. Export the one you need by itself.",
            code="several_data_sets",
        )
    start = data.find(b"HEADER RECORD*******OBS") + _XPT_RECORD
    padding = data[len(data) - (len(data) - start) % row_size :]
    if len(data) % _XPT_RECORD or padding.strip(b" \0"):
        raise DataError(
            "The SAS transport file is cut short or damaged: it ends in the middle of a record. "
            "Copy it again, in binary mode.",
            code="truncated_file",
        )


def _format_name(sas_format: str | None) -> str:
    """Without the width: AGEF for AGEF8."""
    return (sas_format or "").upper().rstrip("0123456789.")


def _label_from_catalog(
    pyreadstat: Any,
    source: Source,
    formats: dict[str, str],
    requests: Sequence[Request],
    options: ReadOptions,
) -> None:
    catalog = {}
    if options.catalog is not None:
        path = os.fsdecode(options.catalog)
        data = bytes(read_bytes(path))
        with failures_of("a SAS catalog", Phrase("Check that {catalog=} names a .sas7bcat file.")):
            _, meta = pyreadstat.read_sas7bcat(io.BytesIO(data), encoding=options.encoding)
        catalog = {_format_name(name): labels for name, labels in meta.value_labels.items()}
        source.reading |= {"catalog": path, "catalog_sha256": hashlib.sha256(data).hexdigest()}
    coded = {request.name for request in requests if request.use != "id"}
    for name, sas_format in zip(formats, map(_format_name, formats.values()), strict=True):
        if sas_format in catalog:
            source.labels[name] = catalog[sas_format]
        elif name in coded and not (_BUILT_IN.fullmatch(sas_format) or shown_as(sas_format, "xpt")):
            fix = (
                Phrase("To use its labels, pass the .sas7bcat file as {catalog=}.")
                if options.catalog is None
                else "The catalog does not have that format."
            )
            source.notes.append(
                Note(
                    f"Column {quoted(name)} has the SAS format {quoted(sas_format)}, but its codes "
                    "were used.",
                    fix,
                    code="format_without_labels",
                )
            )
