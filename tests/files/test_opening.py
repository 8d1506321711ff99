"""Paths, formats and options."""

import gzip
import hashlib
import json
import os
import subprocess
import sys
import threading
import zipfile
import zlib

import pandas as pd
import pytest

from tests.files.support import FIXTURES, cells, read, refusal


def test_provenance_is_complete_and_can_be_replayed(save):
    path = save("Title\ng;y\né;1.234,5\n", "my trial (2).CSV", "cp1252")
    table = read(path, "g:label", "y:number")
    assert table.name == str(path)
    assert table.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert json.loads(json.dumps(table.reading)) == {
        "format": "csv", "encoding": "cp1252", "delimiter": ";", "header_row": 2,
        "decimal": ",", "thousands": ".",
    }  # fmt: skip
    again = read(path, "g:label", "y:number", **table.reading)
    assert again.frame.equals(table.frame) and not again.notes


def test_bad_paths(save, tmp_path):
    assert "no file" in refusal(tmp_path / "absent.csv", "y:number")
    assert "folder" in refusal(tmp_path, "y:number")
    assert "0 bytes" in refusal(save(""), "y:number")
    assert "Only local files" in refusal(save("y\n1\n").as_uri(), "y:number")
    assert "not dict" in refusal({"y": [1]}, "y:number")


def test_content_beats_the_extension(save):
    table = read(save("x\ty\n1\t2\n", "export.xls"), "y:number")
    assert cells(table, "y") == ["2"] and "Despite its extension" in table.notes[0]
    pytest.importorskip("python_calamine")
    path = save((FIXTURES / "trial.ods").read_bytes(), "trial.csv")
    assert read(path, "risk:number").reading["format"] == "ods"
    assert "not a Stata file" in refusal(path, "risk:number", format="dta")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"y\n1\n", mtime=0), "compressed"),
        (gzip.compress(b"RDX3\nX\n", mtime=0), "saveRDS"),
        (b"<html><table>", "web page"),
        (b'[{"y": 1}]', "JSON"),
        (zlib.compress(b'{"datasetJSONVersion": "1.1.0", "rows": []}' * 9), "dsjc"),
        (b"%PDF-1.4", "PDF"),
        (b"**COMPRESSED** ", "CPORT"),
        (bytes(range(256)), "is damaged, or is not a SAS transport file"),
        ((FIXTURES / "formats.sas7bcat").read_bytes()[:64], "catalog="),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_content_is_named(save, content, message):
    assert message in refusal(save(content, "data.xpt"), "y:number")


def test_zip_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "y\n1\n")
    assert "Unpack" in refusal(tmp_path / "a.zip", "y:number")


@pytest.mark.parametrize(
    "options",
    [
        {"sheet": 1}, {"catalog": "f.sas7bcat"}, {"format": "cvs"}, {"delimiter": ";;"},
        {"decimal": ";"}, {"thousands": ",", "decimal": ","}, {"header_row": 0},
        {"header_row": "1"}, {"last_row": True}, {"encoding": 8},
    ],
    ids=str,
)  # fmt: skip
def test_bad_option_is_named(save, options):
    assert refusal(save("y\n1\n"), "y:number", **options).startswith(f"{next(iter(options))}=")


@pytest.mark.parametrize("option", ["format", "encoding", "delimiter", "sheet"])
def test_file_options_do_not_apply_to_a_dataframe(option):
    given = {option: "utf-8" if option == "encoding" else "x"}
    assert "does not apply" in refusal(pd.DataFrame({"y": [1]}), "y:number", **given)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="named pipes are POSIX's")
def test_a_pipe_is_read_to_its_end(tmp_path):
    os.mkfifo(path := tmp_path / "pipe.csv")
    content = b"g\n" + b"a\nb\n" * 50_000
    threading.Thread(target=path.write_bytes, args=[content], daemon=True).start()
    table = read(path, "g:label")
    assert cells(table, "g") == ["a", "b"] * 50_000
    assert table.sha256 == hashlib.sha256(content).hexdigest()


def test_one_missing_mark_is_not_split_into_letters(save):
    assert cells(read(save("g\nN\nNA\n"), "g:label", missing="NA"), "g") == ["N", None]


@pytest.mark.parametrize(
    ("module", "start", "command", "extra"),
    [
        ("python_calamine", b"\xd0\xcf\x11\xe0", "python-calamine", "excel"),
        ("pyreadstat", b"$FL2", "pyreadstat", "stats-files"),
        ("rdata.parser", b"X\n\0\0\0\3", "rdata", "rds"),
    ],
)
def test_absent_reader_gives_the_install_command(save, monkeypatch, module, start, command, extra):
    monkeypatch.setitem(sys.modules, module, None)
    message = refusal(save(start), "y:number")
    assert message.endswith(f"pip install {command}") and f"'{extra}' extra" in message


def test_readers_are_imported_only_when_needed():
    readers = {"pyreadstat", "python_calamine", "rdata", "xlrd", "charset_normalizer"}
    code = f"import sys, enrt_bridge._table.read; sys.exit(bool({readers} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=FIXTURES.parents[2])
