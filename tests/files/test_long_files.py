"""The shortcuts for long columns change nothing, and Arrow's records are those written."""

import csv
import io
import itertools
import random

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import enrt_bridge as eb
from enrt_bridge._errors import DataError
from enrt_bridge._table import bulk, dtypes, numbering, records, scan, strings
from enrt_bridge._table.coded import Cells
from tests.files.support import cells, read, refusal, trial

NUMBERS = ["1.5", "-2", "1e3", ".5", "1.234", "007", "-99", "-99.0", "0.1234567890123456789"]
ODD_NUMBERS = ["", " ", "NA", "na", ".", "<5", "1,5", "1 000", "inf", "1_0", "-", "e", "1.2.3"]
ODD_NUMBERS += ["#NULL!", "#N/A", "#REF!", "?", "1e999", "−1", "+3", "1e", "Refused", "refused"]
ODD_NUMBERS += ["Q1", "1.", "\t2"]
ODD_IDS = ["", "NA", "nA", ".", "a ", "\xa0a", "1.2E+17", "#REF!", "#NULL!", "-99", "1,0", "1.0"]
ODD_IDS += ["a b", "é", "e\u0301", "a\u200b", "\ta", "ΆΓΝΩΣΤΟΣ", "Total", " MEAN"]
MARKS = ["-99", "?", "Refused", "ΆΓΝΩΣΤΟΣ", "Q1"]


@pytest.fixture
def long_from(monkeypatch):
    """Sets the number of rows from which the shortcuts are taken."""

    def set_rows(rows):
        for module in (bulk, dtypes, numbering, strings):
            monkeypatch.setattr(module, "LONG", rows)

    return set_rows


def outcome(path, options):
    """Everything that later stages can see."""
    try:
        table = read(path, "id:id", "g:label", "y:number", "x:covariate", **options)
        columns, rows = Cells(table), np.ones(len(table.frame), bool)
        labels = [cells(table, name) for name in ("id", "g")]
        numbers = [columns[name].numbers(rows).tobytes() for name in "yx"]
    except DataError as error:
        return error.code
    return labels, numbers, table.reading, table.notes


def test_shortcuts_agree_with_the_long_way(save, monkeypatch, long_from):
    draw, accepted, taken = random.Random(1), 0, []
    merged = bulk.Bulk.merged
    monkeypatch.setattr(bulk.Bulk, "merged", lambda *given: taken.append(1) or merged(*given))

    def some(usual, odd):
        return draw.choice(odd if draw.random() < 0.04 else usual)

    for _ in range(250):
        delimiter, point = draw.choice([",.", ";.", ";,", "\t,", "\t."])
        pools = [[n.replace(".", point) for n in draw.sample(NUMBERS, 3)] for _ in "yx"]
        rows = [
            [*(some("12ab", ODD_IDS) for _ in "ig"), *(some(p, ODD_NUMBERS) for p in pools)]
            for _ in range(6)
        ]
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([["id", "g", "y", "x"], *rows])
        path = save(text.getvalue())
        options = draw.choice([{}, {}, {"missing": MARKS}, {"missing": []}, {"decimal": point}])
        long_from(100)
        expected = outcome(path, options)
        long_from(1)
        assert outcome(path, options) == expected, (text.getvalue(), options)
        accepted += not isinstance(expected, str)
    assert accepted > 100 and len(taken) > 100


@pytest.mark.parametrize("odd", ODD_IDS)
@pytest.mark.parametrize("options", [{}, {"missing": MARKS}])
def test_each_odd_id_is_read_as_in_a_short_file(save, long_from, odd, options):
    path = save(f'id,g,y,x\n1,a,1,1\n2,b,2,2\n"{odd}",a,3,3\n1,b,4,4\n')
    expected = outcome(path, options)
    long_from(1)
    assert outcome(path, options) == expected


def test_arrow_takes_for_a_number_only_what_python_does():
    taken = 0
    for size in range(4):
        for letters in itertools.product("01+-.eExdn_ ,", repeat=size):
            text = "".join(letters) + "1"
            found = bulk._parsed(pa.chunked_array([[text]], "large_string"), np.zeros(1, bool), ".")
            if found is not None:
                assert found[0] == float(text) and not set(text) & set("_ ")
                taken += 1
    assert taken > 50


def test_long_numbers_are_rounded_correctly(save):
    draw = random.Random(4)
    texts = [f"{draw.getrandbits(8)}.{draw.getrandbits(70)}" for _ in range(strings.LONG)]
    texts += ["9007199254740993", "2.2250738585072011e-308", "1.00000000000000011102230246251565"]
    table = read(save("\n".join(["y", *texts])), "y:number")
    assert cells(table, "y") == list(map(float, texts))


@pytest.mark.r
def test_r_agrees_on_a_table_read_by_the_shortcuts(tmp_path, long_from):
    frame = trial().assign(net=lambda rows: "N" + rows["net"].astype(str))
    frame.loc[5, "id"] = None
    frame.to_csv(tmp_path / "trial.csv", index=False)
    long_from(1)
    roles = {"outcome": "risk", "network": "net", "treated": "arm", "subgroup": "band"}
    found = eb.read_trial(tmp_path / "trial.csv", **roles, index="is_index", participant="id")
    verification = eb.verify(found, best="max")
    assert verification.passed and "Reading was checked" in str(verification)


def test_value_labels_apply_to_a_long_column_of_text_codes(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"g": ["a", "", "b", "z"] * strings.LONG})
    labels = {"g": {"a": "young", "b": "old", "z": "Refused"}}
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels=labels)
    table = read(tmp_path / "a.sav", "g:label", missing=["Refused"])
    assert cells(table, "g") == ["young", None, "old", None] * strings.LONG


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("delimiter", [",", "\t", " ", "§"])
def test_cells_and_line_numbers_survive_any_quoting(save, monkeypatch, delimiter, end):
    monkeypatch.setattr(records, "_CHUNK", 64)
    draw = random.Random(2)
    texts = ["a", "007", "é", f"b{delimiter}c", 'say "no"', f'x"{delimiter}"y', "p\nq", "p \n q"]
    for _ in range(30):
        quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        file, expected = io.StringIO(), {}
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator="\n")
        writer.writerow([*"abcdefg"])
        for _ in range(20):
            file.write(draw.choice(["", "", "\n"]))
            line = file.getvalue().count("\n") + 1
            expected[line] = draw.choice(texts)
            writer.writerow([expected[line], *"12345", "6"])
        table = read(
            save(file.getvalue().replace("\n", end).encode()),
            "a:id",
            "g:number",
            delimiter=delimiter,
        )
        assert table.frame["a"].to_dict() == expected
        assert set(table.frame["g"]) == {"6"}


@pytest.mark.parametrize(("odd", "fields"), [("1,2", 2), ("1,2,3,4", 4), ('1,"2,3"', 2)])
def test_a_ragged_row_is_named_wherever_the_chunks_end(save, monkeypatch, odd, fields):
    monkeypatch.setattr(records, "_CHUNK", 20)
    rows = ["a,b,c", "1,2,3", '1,"p\nq",3', "", *["1,2,3"] * 12]
    for place in range(4, len(rows)):
        message = refusal(save("\n".join([*rows[:place], odd, *rows[place:]])), "a:id")
        assert message.startswith(f"Row {place + 2} is ragged: it has {fields} fields")


def test_a_lone_carriage_return_ends_a_line_wherever_the_blocks_end(save, monkeypatch):
    monkeypatch.setattr(scan, "_BLOCK", 4)
    for size in range(1, 9):
        table = read(save(b"a\r\n" + b"x" * size + b"\ry\r\nz\r"), "a:id")
        assert table.frame["a"].to_dict() == {2: "x" * size, 3: "y", 4: "z"}


def test_a_cell_too_long_for_the_csv_module_may_be_in_the_first_row(save):
    remark = "p, q " * csv.field_size_limit() + "\nr"
    table = read(save(f'a,b,c,d\n1,"{remark}",2,3\n4,s,5,6\n'), "b:label", "d:label")
    assert table.frame.to_dict("index") == {2: {"b": remark, "d": "3"}, 4: {"b": "s", "d": "6"}}


COUNTED = [f"N{row // 3}" for row in range(strings.LONG + 5)]
UNIQUE = random.Random(1).sample([f"P{row}" for row in range(strings.LONG)], strings.LONG)
COLUMNS = {
    "counting": COUNTED,
    "sorted": sorted(COUNTED),
    "an id that returns": [*COUNTED, "N7"],
    "an id that returns, longest first": [*sorted(COUNTED), "N1000"],
    "unique": UNIQUE,
    "repeated": UNIQUE * 3,
    "awkward": [*UNIQUE, "", "é", "a\0", "a", "é"],
    "the same fingerprint": [*UNIQUE, "abcdefg", "abcdefg\x0f"],
    "long": [*UNIQUE, "x" * 20, "x" * 21, "x" * 20, UNIQUE[0]],
    "equally long": [text.rjust(19, "-") for text in UNIQUE] * 2 + ["-" * 20, "-" * 17 + "P1"],
    "very long": [*UNIQUE, "y" * 99],
    "letters": [*"YNNY" * strings.LONG, "?"],
    "letters, and as many bytes otherwise": [*"YNNY" * strings.LONG, "", "YN"],
    "labels": ["old", "young"] * strings.LONG,
    "a late label": [*["old", "young"] * strings.LONG, "middle"],
    "a gap": [*COUNTED, None],
}


@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("chunk", [777, 10**6])
def test_long_columns_are_numbered_in_order_of_appearance(kind, chunk):
    texts = COLUMNS[kind]
    array = pa.array(["skipped", *texts], "large_string")
    chunks = pa.chunked_array([array[start:][:chunk] for start in range(1, len(array), chunk)])
    codes, distinct = numbering.factorized(strings.as_series(chunks))
    assert distinct.tolist() == [text for text in dict.fromkeys(texts) if text is not None]
    assert np.array([*distinct, None], object)[codes].tolist() == texts


@pytest.mark.parametrize("blanks", [0, 2000])
def test_rows_that_stand_out_are_found_behind_blank_cells(save, blanks):
    rows = ["y,unused,g,x", *[",,a,1"] * blanks, ",,,", "y,unused,g,x", "2,,b,3", *[",,a,1"] * 3]
    table = read(save("\n".join(rows)), "y:label", "g:label")
    assert cells(table, "g") == [*"a" * blanks, *"baaa"]
    assert table.reading["repeated_header_rows"] == [blanks + 3]
    for totals in (",Total,,9", ",,Total,9"):
        message = refusal(save("\n".join([*rows, totals])), "y:label", "g:label")
        assert message.startswith(f"Row {len(rows) + 1} starts with 'Total'")


def test_many_empty_rows_under_a_header_that_ends_in_a_separator(save):
    table = read(save("g,y,\n" + "a,1\n,\n" * 2000 + "b,2\n"), "g:label")
    assert cells(table, "g") == [*"a" * 2000, "b"]
