import json

import pytest

from tests.files.support import cells, read, refusal

ROWS = [["01", 1, "1.50", True], ["", None, None, False]]
TYPES = {"id": "string", "n": "integer", "y": "decimal", "yes": "boolean"}
HEAD = {
    "datasetJSONVersion": "1.1.0",
    "records": 2,
    "columns": [{"name": name, "dataType": kind} for name, kind in TYPES.items()],
}


@pytest.mark.parametrize(
    "text",
    [json.dumps(HEAD | {"rows": ROWS}, indent=1), "\r\n".join(map(json.dumps, [HEAD, *ROWS]))],
)
def test_both_layouts(save, text):
    table = read(save(text, "a.json"), "id:id", "n:number", "y:number", "yes:flag")
    assert [cells(table, name) for name in TYPES] == [
        ["01", None], [1, None], ["1.5", None], [True, False],
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD | {"rows": ROWS[:1]}, "declares 2 records, but holds 1"),
        (HEAD | {"rows": [ROWS[0], [1]]}, "row 2 does not have the 4 values"),
        ({"datasetJSONVersion": "1.0.0", "clinicalData": {}}, "not CDISC Dataset-JSON 1.1"),
    ],
)
def test_faults(save, content, message):
    assert message in refusal(save(json.dumps(content), "a.json"), "id:id")
