"""Text files as people save them: separators, titles, quotes, footers and ragged rows."""

import pytest

from tests.files.support import cells, read, refusal

CLEAN = "net,band,y\n01,young,1.5\n1,None,\n2,old,-2\n"
ROLES = ("net:id", "band:label", "y:number")
EXPECTED = {"net": ["01", "1", "2"], "band": ["young", "None", "old"], "y": ["1.5", None, "-2"]}

SAME = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no final line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n\n"),
    "rows of separators": CLEAN.replace("1,None", ",,\n1,None") + ",,\n,,\n",
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "spaces": CLEAN.replace(",", " , "),
    "spaces around quotes": CLEAN.replace("young", '  "young" ').replace("old", '\t\xa0"old"'),
    "all quoted": '"net","band","y"\n"01","young","1.5"\n"1","None",""\n"2","old","-2"\n',
    "header case": CLEAN.replace("net,band,y", "NET, Band ,Y"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on data": "net,band,y\n" + CLEAN[11:].replace("\n", ",\n"),
    "trailing separator on header": CLEAN.replace("y\n", "y,\n", 1),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "title": "Trial; wave 2; final, locked\n\n" + CLEAN,
    "title with a quote": '"Draft\n' + CLEAN,
    "export details": "Exported,2024-01-02\nOutcome,y\n" + CLEAN,
    "group names": "who,,what\n" + CLEAN,
    "repeated header": CLEAN.replace("2,old", "\ufeffnet,band,y\n2,old"),
    "footer": CLEAN + "\nSource: the registry\n",
    "padded footer": CLEAN + ",,\nSource: the registry,,\n",
    "column order": "y,x,band,net\n1.5,,young,01\n,,None,1\n-2,,old,2\n",
    "line break in a cell": (
        'net,band,y,"a\nnote"\n01,young,1.5,"x,\n""y"""\n1,None,,\n2,old,-2,5" nail\n'
    ),
}


@pytest.mark.parametrize("kind", SAME)
def test_variant_reads_as_the_clean_file(save, kind):
    table = read(save(SAME[kind]), *ROLES)
    assert {name: cells(table, name) for name in table.frame} == EXPECTED


REFUSED = {
    "short row": (CLEAN.replace("None,", "None"), "Row 3 is ragged: it has 2 fields"),
    "short first row": (CLEAN.replace("young,", ""), "Row 2 is ragged: it has 2 fields"),
    "long row": (CLEAN.replace("1.5", "1,5"), "Row 2 is ragged: it has 4 fields"),
    "shift into an empty column": ("net,band,y,z\n1,a,1,\n2,b,1,5,\n", "Row 3 is ragged"),
    "shift in the first row": ("net,band,y,z\n1,a,1,5,\n2,b,1,\n3,b,1,\n", "Row 2 is ragged"),
    "row names": ('net,band,y\n"1",1,a,2\n"2",2,b,3\n', "row names"),
    "cut short": (CLEAN + "3,yo", "last_row=4"),
    "unclosed quote": (CLEAN.replace("None", '"None'), "opened in row 3 is never closed"),
    "unclosed in a big file": (CLEAN + '3,"a,1\n' + "4,b,1\n" * 30000, "opened in row 5"),
    "two stray quotes": (
        'net,band,y,z\n1,a,1,"\n2,b,2,\n3,b,2,"\n',
        "row 2 is not closed until row 4",
    ),
    "quote closed by the next": ('net,band,y\n1,"a,1\n\nx\n2,"b",2\n', "opened in row 2"),
    "totals": (CLEAN + "Total,,-0.5\n", "Row 5 starts with 'Total'"),
    "second header": (CLEAN + "net,y,band\n3,1,old\n", "Row 5 is a second header"),
    "sorted header": ("1,a,2\nnet,band,y\nx,b,3\n", "Row 1 looks like data"),
    "duplicate": ("t\nnet,band,y,y \n1,a,2,3\n", "(row 2): it fits columns 3 ('y') and 4 ('y ')"),
    "header only": ("net,band,y\n\n", "no rows of data below the header (row 1)"),
    "only white space": (" \n\n", "empty"),
    "mistyped": (CLEAN.replace("band", "bands"), "Did you mean 'bands'?"),
    "no header": (CLEAN[11:], "header_row="),
    "unknown separator": (CLEAN.replace(",", "^"), "delimiter="),
    "nul": (CLEAN.replace("old", "old\0"), "Row 4 holds a NUL"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_fault_is_named(save, kind):
    text, message = REFUSED[kind]
    assert message in refusal(save(text), *ROLES)


def test_rows_are_numbered_as_lines(save):
    table = read(save('Title\n\nnet,y,z\n1,1,"a\nb"\n\n2,2,\nnet,y,z\n3,3,\n\nend\n'), "y:number")
    assert list(table.frame.index) == [4, 7, 9]
    assert table.reading["header_row"] == 3
    assert table.reading["repeated_header_rows"] == [8]
    title, footer, repeat = table.notes
    assert "row 1 above" in title and "row 11" in footer and "row 8" in repeat


def test_an_empty_row_does_not_make_a_footer_of_the_data_below(save):
    assert cells(read(save("net,y\n1,1\n\n2,\n3,3\n4,\n"), "net:id"), "net") == list("1234")


def test_average_can_be_a_label(save):
    table = read(save("band,y\n" + "Average,1\nHigh,2\n" * 3 + "Average,3\n"), "band:label")
    assert len(table.frame) == 7


def test_options_override_what_is_detected(save):
    path = save("y^band\n9^9\ny^band\n1^a\n2^b\nTotal^\n")
    table = read(path, "y:number", delimiter="^", header_row=3, last_row=5)
    assert cells(table, "y") == ["1", "2"]
    assert not table.notes
    assert "header_row=40" in refusal(path, "y:number", header_row=40)


def test_space_can_be_named_as_the_separator(save):
    table = read(save('band  y\n"very old" 1\n'), "band:label", delimiter=" ")
    assert cells(table, "band") == ["very old"]


def test_exact_name_wins_and_other_matches_are_recorded(save):
    path = save("Y,y,Net\n1,2,3\n")
    table = read(path, "y:number", "net:id")
    assert cells(table, "y") == ["2"]
    assert table.reading["matched_columns"] == {"net": "Net"}
    assert "same column" in refusal(path, "net:id", "NET:number")
    assert "duplicated" in refusal(save("AGE,Age\n1,2\n"), "age:number")


@pytest.mark.parametrize("rows", [(1, 2), (1,), (2,)])
def test_the_header_rows_of_qualtrics_are_skipped(save, rows):
    lines = ["StartDate,y", 'Start Date,"How many,\nin all?"', '"{""ImportId"":""startDate""}",{}']
    table = read(save("\n".join([lines[0], *(lines[i] for i in rows), "2024,3"])), "y:number")
    assert cells(table, "y") == ["3"] and "Qualtrics" in table.notes[0]
    assert len(table.reading["label_rows"]) == len(rows)


@pytest.mark.parametrize(
    "text",
    [
        '"g" "y"\n"1" "a b" 5\n"7" "c" 6\n',
        '"g","y"\n"one","a b",5\n"two","c",6\n',
        "g\ty\n1\ta b\t5\n2\tc\t6\n",
        '"g"\t"y"\t"z"\n"1"\t"a b"\t5\t\n"2"\t"c"\t6\t\n',
    ],
)
def test_the_row_names_of_write_table_are_skipped(save, text):
    table = read(save(text), "g:label", "y:number")
    assert table.frame.to_dict("list") == {"g": ["a b", "c"], "y": ["5", "6"]}
    assert table.reading["row_names"] and "write.table" in table.notes[0]


@pytest.mark.parametrize("mark", ",\t")
def test_a_row_name_that_may_be_a_closing_separator_is_pointed_out(save, mark):
    def first_note(text):
        return read(save(text.replace(",", mark)), "g:label").notes[0]

    assert "'g' starts with '1'. If that is a row name" in first_note("g,y,z\n1,7,5,\n2,8,6,\n")
    assert "'g' starts with '7'. If not" in first_note('"g","y","z"\n"1",7,5,\n"2",8,6,\n')
    assert not read(save("g,y\n1,5,\n1,6,\n"), "g:label").notes  # row names never repeat


@pytest.mark.parametrize("mark", ", \t")
def test_quotes_escaped_with_a_backslash(save, mark):
    labels = ['said "no", twice', '5" disk', '"', "a\\b"]
    rows = [f'"{text}"{mark}{y}' for y, text in enumerate(t.replace('"', '\\"') for t in labels)]
    table = read(save("\n".join([f'"g"{mark}"y"', *rows])), "g:label", "y:number")
    assert table.frame.to_dict("list") == {"g": labels, "y": ["0", "1", "2", "3"]}


def test_a_path_may_end_in_a_backslash(save):
    table = read(save('g,y\n"C:\\a\\","1"\n"\\""b",2\n'), "g:label", "y:number")
    assert table.frame.to_dict("list") == {"g": ["C:\\a\\", '\\"b'], "y": ["1", "2"]}


def test_a_decimal_comma_in_every_row_is_not_taken_for_row_names(save):
    assert "ragged" in refusal(save("id,y\n1,2,5\n2,3,5\n"), "y:number")


def test_no_encoding_is_blamed_without_cause(save):
    for text in (CLEAN.replace(",", "^"), CLEAN[11:], CLEAN + "\0"):
        assert "encoding" not in refusal(save(text), *ROLES)
