"""From the bytes of a text file to its text."""

import codecs
import re

from .._errors import DataError
from .._messages import Note, Phrase
from .._wording import quoted
from .scan import count_pairs, is_utf8, occurring

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF8 = ("utf-8", "utf-8-sig")
_EAST_ASIAN = ("gb18030", "cp949", "cp950", "cp932")
_CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 874)),
    *("mac_roman", "cp850", *_EAST_ASIAN),
]
NAME_IT = Phrase("Name the right one, as in {encoding='cp1252'}, or save the file again as UTF-8.")
_SAMPLE = 1 << 16
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")


def as_utf8(data: memoryview, encoding: str | None) -> tuple[memoryview, str, list[str]]:
    """The text in UTF-8 with LF or CR LF line ends, its encoding, and a note if that is a guess."""
    notes = []
    encoding, valid = encoding or unicode_encoding(data), is_utf8(data)
    if encoding is None and not valid:
        encoding, note = guess_encoding(bytes(data))
        notes.append(note)
    if encoding is not None and not (valid and codecs.lookup(encoding).name in _UTF8):
        data = memoryview(_recoded(bytes(data).removeprefix(codecs.BOM_UTF8), encoding))
    while bytes(data[:3]) == codecs.BOM_UTF8:
        data = data[3:]
    found = occurring(data, b"\0\r")
    if b"\0" in found:
        raise _has_nul(bytes(data), encoding or "utf-8")
    returns, before_line_feed = count_pairs(data, *b"\r\n") if found else (0, 0)
    if returns > before_line_feed:
        data = memoryview(bytes(data).replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
    return data, encoding or "utf-8", notes


def _recoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode(errors="backslashreplace")
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        cause = f"Row {_last_line(before)} is not valid text in the encoding {encoding}."
        raise DataError(cause, NAME_IT, code="wrong_encoding") from error


def _has_nul(data: bytes, encoding: str) -> DataError:
    row = _last_line(data[: data.index(0)].decode())
    wide = data.count(0) > len(data) / 10 and b"\0" * 8 not in data  # as UTF-16 would be
    return DataError(
        f"Row {row} holds a NUL character, so the file is",
        f"not {encoding}." if wide else "damaged or is not text.",
        NAME_IT if wide else "Remove the character, or export the file again as CSV.",
        code="nul_character",
    )


def guess_encoding(data: bytes) -> tuple[str, str]:
    """The likeliest code page of lines that are not UTF-8, and a note that says so."""
    sample = _legacy_sample(data)
    encoding, *rivals = _code_pages(data, sample)
    return encoding, _guess_note(sample, encoding, rivals)


def unicode_encoding(data: memoryview) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's pattern of zero bytes, declares."""
    start = bytes(data[:_SAMPLE])
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _last_line(text: str) -> int:
    return len(re.findall("\r\n?|\n", text)) + 1


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _legacy_sample(data: bytes) -> bytes:
    """The distinct cells that are not ASCII: digits and commas would only dilute the evidence."""
    lines = data.splitlines()
    cells: dict[bytes, int] = {}
    for row, line in enumerate(lines, 1):
        if not line.isascii():
            for cell in re.split(rb'[,;\t"]', line):
                if not cell.isascii():
                    cells.setdefault(cell, row)
    # In two encodings one label would become two. A short cell of a two-byte code page can be
    # valid UTF-8 by chance, but then it is seldom Latin text, and never most of the cells.
    good = [cell for cell in cells if _decodes(cell, "utf-8")]
    bad = [cell for cell in cells if not _decodes(cell, "utf-8")]
    latin = [cell for cell in good if re.search(rb"[A-Za-z]\xc3|\xc3.[A-Za-z]", cell)]
    if latin or len(good) >= len(bad):
        raise DataError(
            f"The file mixes encodings: row {cells[(latin or good)[0]]} is UTF-8, but row "
            f"{cells[bad[0]]} is not ({quoted(bad[0][:40].decode('utf-8', 'replace'))}).",
            Phrase("Retype that text and save the file as UTF-8, or name one with {encoding=}."),
            code="mixed_encodings",
        )
    return b"\n".join(list(cells)[:2000])


def _code_pages(data: bytes, sample: bytes) -> list[str]:
    """The plausible code pages, likeliest first."""
    if _decodes(data, "cp1252") and _looks_western(sample.decode("cp1252")):
        return ["cp1252"]
    from charset_normalizer import from_bytes

    # The detector distrusts very short input.
    repeated = b"\n".join([sample] * (1 + 512 // len(sample)))
    matches = from_bytes(repeated, cp_isolation=_CODE_PAGES)
    if found := [match.encoding for match in matches if _decodes(data, match.encoding)]:
        if found[0] in _EAST_ASIAN:  # the detector drops a rival for one rare character
            found[1:] = [name for name in _EAST_ASIAN if name != found[0] and _decodes(data, name)]
        return found
    row = _last_line(data.decode("utf-8", "replace").partition("\ufffd")[0])
    raise DataError(
        f"Row {row} is not UTF-8, and the file's encoding cannot be told.",
        NAME_IT,
        code="wrong_encoding",
    )


def _guess_note(sample: bytes, encoding: str, rivals: list[str]) -> str:
    # A few short labels cannot tell Chinese from Korean, but a reader can at a glance.
    cell = sample.partition(b"\n")[0]
    first, *others = (quoted(cell.decode(name, "replace")[:40]) for name in (encoding, *rivals))
    readings = [
        f"{text} as {name}" for name, text in zip(rivals, others, strict=True) if text != first
    ]
    also = f" It could also be {' or '.join(readings[:2])}." if readings else ""
    return Note(
        f"The file is not UTF-8, so its encoding was guessed: as {encoding},",
        f"it holds {first}.{also}",
        Phrase("If the guess is wrong, name the right one with {encoding=}."),
        code="encoding_guessed",
    )


def _looks_western(text: str) -> bool:
    """Western text has an accent here and there; other scripts, misread, give long runs."""
    runs = _NOT_ASCII.findall(text.replace("\xa0", " "))
    in_long_runs = sum(len(run) for run in runs if len(run) > 2)
    # Letters of other Latin code pages turn into symbols inside words.
    broken_word = re.search(r"[A-Za-z][³¹¿¾¼ŸˆƒŒ‡¥][a-z]", text)
    return in_long_runs <= sum(map(len, runs)) / 4 and not broken_word
