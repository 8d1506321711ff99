"""SAS, Stata and SPSS: missing codes and value labels."""

import struct

import numpy as np
import pandas as pd
import pytest

from tests.files.support import BANDS, FIXTURES, cells, read, refusal

pyreadstat = pytest.importorskip("pyreadstat")


@pytest.fixture(params=["sav", "dta"])
def labelled(request, tmp_path):
    def write(codes, labels):
        path = tmp_path / f"a.{request.param}"
        writer = getattr(pyreadstat, f"write_{request.param}")
        writer(pd.DataFrame({"x": codes}, dtype=float), path, variable_value_labels={"x": labels})
        return path

    return write


def test_labels_come_in_code_order(labelled):
    path = labelled([10, 2, None, 7], {2: "young", 10: "old", 99: "unused"})
    table = read(path, "x:label")
    assert cells(table, "x") == ["old", "young", None, "7"]
    assert list(table.frame["x"].cat.categories) == ["young", "7", "old"]
    assert list(table.frame.index) == [1, 2, 3, 4]
    for use in ("number", "id", "covariate"):
        assert cells(read(path, f"x:{use}"), "x") == [10, 2, None, 7]
    assert "10 = 'old'" in read(path, "x:number").notes[0]


def test_covariate_with_every_value_labelled_is_categorical(labelled):
    path = labelled([2, 1, 9], {1: "low", 2: "high"})
    assert list(read(path, "x:covariate", missing=["9"]).frame["x"].cat.categories) == [
        "low",
        "high",
    ]


def test_a_label_can_be_named_as_missing(labelled):
    table = read(labelled([1, 9], {9: "Refused"}), "x:number", missing=["Refused"])
    assert cells(table, "x") == [1, None]


def test_codes_that_share_a_label_stay_apart(labelled):
    table = read(labelled([1, 2, 3], {1: "low", 2: "low", 3: "high"}), "x:label")
    assert cells(table, "x") == ["low (1)", "low (2)", "high"]
    assert "codes 1 and 2 share" in table.notes[0]


def test_flag_uses_codes_unless_a_label_is_named(labelled):
    path = labelled([0, 1], {0: "Peer", 1: "Control"})
    table = read(path, "x:flag")
    assert cells(table, "x") == [0, 1] and "1 = 'Control'" in table.notes[0]
    assert cells(read(path, "x:flag:Peer"), "x") == ["Peer", "Control"]


@pytest.mark.parametrize(("no", "yes"), [("No", "Yes"), ("N", "Y")])
def test_yes_and_no_win_over_their_codes(labelled, no, yes):
    path = labelled([1, 2], {1: no, 2: yes})
    assert cells(read(path, "x:flag"), "x") == [no, yes]
    assert cells(read(path, "x:flag:2"), "x") == [1, 2]


def test_a_filter_matches_whichever_use_comes_first(labelled):
    path = labelled([2, 1, 3], {1: "low", 2: "high"})
    assert cells(read(path, "x:label", "x:filter:low"), "x") == ["high", "low", "3"]
    assert cells(read(path, "x:label", "x:filter:1.0"), "x") == ["2", "1", "3"]
    assert cells(read(path, "x:id", "x:filter:low"), "x") == ["high", "low", "3"]
    assert "1 = 'low'" in refusal(path, "x:number", "x:filter:low")


def test_a_value_that_is_both_code_and_label_gets_a_note(labelled):
    table = read(labelled([1, 2], {1: "0", 2: "1"}), "x:filter:1")
    assert cells(table, "x") == ["0", "1"] and "2 = '1'" in table.notes[0]


def test_spss_user_missing_codes(tmp_path):
    frame = pd.DataFrame({"y": [1, 9, 98], "s": ["m", "x", "f"]})
    pyreadstat.write_sav(
        frame,
        tmp_path / "a.sav",
        missing_ranges={"y": [9, {"lo": 97, "hi": 99}], "s": ["x"]},
        variable_value_labels={"s": {"m": "man", "f": "woman", "x": "refused"}},
    )
    table = read(tmp_path / "a.sav", "y:number", "s:label")
    assert (cells(table, "y"), cells(table, "s")) == ([1, None, None], ["man", None, "woman"])


def test_stata_special_missing(tmp_path):
    frame = pd.DataFrame({"y": [1, "a", 2]})
    pyreadstat.write_dta(
        frame,
        tmp_path / "a.dta",
        missing_user_values={"y": ["a"]},
        variable_value_labels={"y": {1: "one", "a": "refused"}},
    )
    assert cells(read(tmp_path / "a.dta", "y:label"), "y") == ["one", None, "2"]


@pytest.mark.parametrize("version", [114, 118])
def test_stata_single_precision_and_dates(tmp_path, version):
    frame = pd.DataFrame({"id": [1, 2**24 + 1], "dose": [0.1, np.nan]}, dtype="float32")
    frame["day"] = pd.to_datetime(["2024-01-02", None])
    frame.to_stata(tmp_path / "a.dta", version=version, convert_dates={"day": "td"})
    assert "(row 2)" in refusal(tmp_path / "a.dta", "id:id")
    table = read(tmp_path / "a.dta", "dose:label", "day:label")
    assert (cells(table, "dose"), cells(table, "day")) == ([0.1, None], ["2024-01-02", None])


def test_sas_labels_need_the_catalog():
    path = FIXTURES / "trial.sas7bdat"
    table = read(path, "band:label", "risk:number")
    assert set(table.frame["band"]) == {1, 2, 3} and "catalog=" in table.notes[0]
    assert np.isnan(table.frame["risk"][11])  # saved as .A
    table = read(path, "band:label", catalog=FIXTURES / "formats.sas7bcat")
    assert (list(table.frame["band"].cat.categories), table.notes) == (BANDS, ())
    assert ".sas7bcat" in refusal(path, "band:label", catalog=FIXTURES / "trial.ods")


def test_transport_files(tmp_path, save):
    path = tmp_path / "a.xpt"
    pyreadstat.write_xport(
        pd.DataFrame({"Y": [0.0, 1, 0], "G": ["ab", "", "c"]}), path, file_format_version=5
    )
    data = path.read_bytes()
    assert cells(read(path, "y:number"), "y") == [0, 1, 0]
    assert "2 data sets" in refusal(save(data + data[240:], "b.xpt"), "y:number")
    legacy = save(data.replace(b"ab", b"a\xe9"), "c.xpt")
    guessed = read(legacy, "g:label")
    assert cells(guessed, "g") == ["aé", None, "c"] and "guessed" in guessed.notes[0]
    assert "'a\ufffd' is not utf-8" in refusal(legacy, "g:label", encoding="utf-8")
    assert cells(read(legacy, "g:label", encoding="cp1252"), "g") == ["aé", None, "c"]


def test_transport_file_cut_at_the_end_of_a_block(tmp_path):
    path = tmp_path / "a.xpt"
    pyreadstat.write_xport(pd.DataFrame(1.5, range(20), list("abc")), path, file_format_version=5)
    path.write_bytes(path.read_bytes()[:-80])
    assert "cut short" in refusal(path, "a:number")


def test_rows_deleted_in_sas_are_not_read(save):
    """SAS leaves them in the file, and marks them in a bitmap after the page's rows."""
    data = bytearray((FIXTURES / "trial.sas7bdat").read_bytes())
    sizes, page = data.index(b"\xf7" * 4), len(data) - 4096
    row_length, rows = struct.unpack_from("<2Q", data, sizes + 40)
    struct.pack_into("<Q", data, sizes + 56, 2)
    data[page + 32] |= 0x80
    data[page + 40 + rows * row_length] = 0b01100000
    ids = cells(read(save(bytes(data), "a.sas7bdat"), "id:id"), "id")
    assert ids == [f"{k:03}" for k in range(1, 73) if k not in (2, 3)]


@pytest.mark.parametrize("kind", ["xpt", "sav", "dta"])
def test_a_bad_byte_in_what_is_not_used_blocks_nothing(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    write = getattr(pyreadstat, "write_xport" if kind == "xpt" else f"write_{kind}")
    frame = pd.DataFrame({"g": ["médian", "老"], "x": ["5 ug/L", ""]})
    write(frame, path, column_labels=["Group", "Ferritin (ug/L)"])
    path.write_bytes(path.read_bytes().replace(b"ug/L", b"\xb5g/L"))
    for options in ({}, {"encoding": "utf-8"}):
        table = read(path, "g:label", **options)
        assert (cells(table, "g"), table.notes) == (["médian", "老"], ())
    assert cells(read(path, "x:label", encoding="cp1252"), "x") == ["5 µg/L", None]


@pytest.mark.parametrize("kind", ["xpt", "sav", "dta"])
def test_a_last_letter_in_a_legacy_encoding_is_not_lost(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    write = getattr(pyreadstat, "write_xport" if kind == "xpt" else f"write_{kind}")
    write(pd.DataFrame({"g": ["SantQ", "SantW"]}), path)
    path.write_bytes(
        path.read_bytes().replace(b"SantQ", b"Sant\xe9").replace(b"SantW", b"Sant\xe1")
    )
    table = read(path, "g:label")
    assert cells(table, "g") == ["Santé", "Santá"] and "cp1252" in table.notes[0]


def test_a_character_that_spss_cut_in_half_blocks_nothing(tmp_path):
    path = tmp_path / "a.sav"
    frame = pd.DataFrame({"g": ["ЖарQ", "老人WW"], "x": [1.0, 1.0]})
    pyreadstat.write_sav(frame, path, variable_value_labels={"x": {1: "ТакQ"}})
    data = path.read_bytes().replace("рQ".encode(), "ра".encode()[:3])
    data = data.replace("кQ".encode(), "ко".encode()[:3])
    path.write_bytes(data.replace(b"WW", "家".encode()[:2]))
    table = read(path, "g:label", "x:label")
    assert table.frame.to_dict("list") == {"g": ["Жар", "老人"], "x": ["Так", "Так"]}
    assert (table.notes, table.reading["encoding"]) == ((), "UTF-8")


@pytest.mark.parametrize("version", [114, 117])
def test_old_stata_files_name_no_encoding(tmp_path, version):
    path = tmp_path / "a.dta"
    pd.DataFrame({"g": ["cafQQ"]}).to_stata(path, version=version)
    data = path.read_bytes()
    path.write_bytes(data.replace(b"QQ", "é".encode()))
    assert cells(read(path, "g:label"), "g") == ["café"]
    path.write_bytes(data.replace(b"QQ", "és".encode("cp1252")))
    table = read(path, "g:label")
    assert cells(table, "g") == ["cafés"] and "cp1252" in table.notes[0]


def test_a_labelled_outcome_says_which_value_is_the_event(labelled):
    assert "that of 'No'" in read(labelled([0, 1], {0: "Yes", 1: "No"}), "x:number").notes[0]
