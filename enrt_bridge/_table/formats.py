"""Tell a file's format from its first bytes, since extensions are often wrong."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from dataclasses import dataclass
from pathlib import PurePath

from .._errors import DataError
from .._messages import Argument, Note, Part, Phrase
from .._wording import quoted, series, suggestion
from .encoding import unicode_encoding
from .source import check_size, failures_of
from .survey import main_part


@dataclass(frozen=True)
class Format:
    name: str
    title: str
    options: tuple[str, ...] = ()  # besides those that apply to every source


_SHEET = ("sheet", "header_row", "last_row")
FORMATS = {
    kind.name: kind
    for kind in (
        Format("csv", "a text file", ("encoding", "delimiter", "header_row", "last_row")),
        Format("xlsx", "an Excel workbook", _SHEET),
        Format("xls", "an Excel 97-2003 workbook", _SHEET),
        Format("xlsb", "an Excel binary workbook", _SHEET),
        Format("ods", "an OpenDocument spreadsheet", _SHEET),
        Format("sas7bdat", "a SAS data set", ("encoding", "catalog")),
        Format("xpt", "a SAS transport file", ("encoding", "catalog")),
        Format("dta", "a Stata file", ("encoding",)),
        Format("sav", "an SPSS file", ("encoding",)),
        Format("por", "an SPSS portable file"),
        Format("json", "a CDISC Dataset-JSON file"),
        Format("parquet", "a Parquet file"),
        Format("rds", "an R data file", ("encoding",)),
    )
}
SHEETS = ("xlsx", "xls", "xlsb", "ods")
_SYNONYMS = {"tsv": "csv", "txt": "csv", "xlsm": "xlsx", "zsav": "sav", "ndjson": "json"}

_SAS = rb"\0{12}\xc2\xea\x81"
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "xls",
    _SAS + rb"\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xpt",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "dta",
    rb"\$FL[23]": "sav",
    rb"(?s).{456,470}SPSSPORT|.{40}ASCII SPSS PORT FILE": "por",
    rb'(?:\xef\xbb\xbf)?\s*\{\s*"': "json",
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"[XAB]\r?\n(?:\0\0\0[\x02\x03]|[23]\r?\n\d{6}\r?\n)": "rds",
}
_SAVE = "Save the table as CSV or .xlsx."
_UNREADABLE: dict[bytes, Part] = {
    _SAS + rb"\x63": Phrase("a SAS catalog. Name the data set, and pass this as {catalog=}."),
    rb"\*\*COMPRESSED\*\*": "a CPORT file, which only SAS reads. Export it with the XPORT engine.",
    rb"RD[XAB][23]\r?\n": "an R workspace. Save the one data frame with saveRDS().",
    rb"(?s)x[\x9c\xda].*[\x00-\x08]": "compressed, as a .dsjc file is. Unpack it first.",
    rb"%PDF-": f"a PDF document. {_SAVE}",
    rb"ARROW1|FEA1": "an Arrow (Feather) file. Save the table as Parquet or CSV.",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)": f"a web page or XML. {_SAVE}",
    rb'(?:\xef\xbb\xbf)?\s*\[\s*\{\s*"': f"JSON, but not CDISC Dataset-JSON. {_SAVE}",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run: git lfs pull",
}


def named_format(stated: str) -> Format:
    key = stated.lower().removeprefix(".")
    if _SYNONYMS.get(key, key) not in FORMATS:
        known = [*FORMATS, *_SYNONYMS]
        raise DataError(
            Argument("format", stated),
            f"is not known.{suggestion(key, known)} The formats are {series(known)}.",
            code="bad_option",
        )
    return FORMATS[_SYNONYMS.get(key, key)]


def find_format(data: memoryview, name: str, stated: str | None) -> tuple[Format, list[str]]:
    """The format, and a note if the extension says otherwise."""
    if stated is not None:
        kind = named_format(stated)
        if kind.name != "csv" and (found := _by_content(data, name)) not in (None, kind.name):
            raise DataError(
                f"{quoted(name)} is {FORMATS[str(found)].title}, not {kind.title}.",
                Phrase("Leave out {format=}."),
                code="wrong_format",
            )
        return kind, []

    suffix = PurePath(name).suffix.lower().removeprefix(".")
    named = FORMATS.get(_SYNONYMS.get(suffix, suffix))
    found = _by_content(data, name)
    if found is None and _is_binary(data):
        what = "a table in any known format" if named is None else named.title
        raise DataError(
            f"{quoted(name)} is damaged, or is not {what}.",
            Phrase("Export it again, or name its format with {format=}:"),
            f"{series(FORMATS)} can be read.",
            code="unreadable_file",
        )
    kind = FORMATS[found or "csv"]
    if named is None or named is kind:
        return kind, []
    note = f"Despite its extension, {quoted(name)} is {kind.title}, and was read as one."
    return kind, [Note(note, code="misleading_extension")]


def _is_binary(data: memoryview) -> bool:
    start = data[:1024]
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start))
    return controls > len(start) / 20 and unicode_encoding(data) is None


def _by_content(data: memoryview, name: str) -> str | None:
    start = bytes(data[:1024])
    if start.startswith(b"PK\x03\x04"):
        return _zipped(bytes(data), name)
    if start[:4] == b"\xd0\xcf\x11\xe0" and "EncryptedPackage".encode("utf-16-le") in bytes(data):
        raise _locked(name)
    with failures_of("a compressed file"):
        stream = unpacking(data)
        packed = stream is not None or start.startswith(b"\x28\xb5\x2f\xfd")  # Zstandard
        start = start if stream is None else stream.read(64)
    found = next((kind for sign, kind in _SIGNATURES.items() if re.match(sign, start)), None)
    for sign, what in _UNREADABLE.items():
        if re.match(sign, start):
            raise DataError(f"{quoted(name)} is", what, code="unsupported_format")
    if packed and found != "rds":
        raise DataError(
            f"{quoted(name)} is compressed. Unpack it first or, if it is an .rds file, "
            "save it again with saveRDS().",
            code="unsupported_format",
        )
    return found


def unpacking(data: bytes | memoryview) -> io.BufferedIOBase | None:
    """The contents of a compressed file; None for any other."""
    if data[:2] == b"\x1f\x8b":
        return gzip.open(io.BytesIO(data))
    if re.match(rb"BZh[1-9]1AY", data):
        return bz2.open(io.BytesIO(data))
    return lzma.open(io.BytesIO(data)) if data[:5] == b"\xfd7zXZ" else None


def _locked(name: str) -> DataError:
    return DataError(f"{quoted(name)} is encrypted. Save it without a password.", code="encrypted")


def _zipped(data: bytes, name: str) -> str:
    with failures_of("a workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.lower().replace("\\", "/") for member in archive.namelist()}
        check_size(sum(member.file_size for member in archive.infolist()))
        manifest = "META-INF/manifest.xml"
        if manifest in archive.namelist() and b":encryption-data" in archive.read(manifest):
            raise _locked(name)
        book = main_part(data).lower()
        if "content.xml" in members or (book in members and "workbook" in book):
            return "ods" if "content.xml" in members else "xlsb" if book[-4:] == ".bin" else "xlsx"
    cause = f"{quoted(name)} is a zip archive, not a workbook."
    raise DataError(cause, "Unpack it first.", code="unsupported_format")
