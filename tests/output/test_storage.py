import csv
import dataclasses
import json
import os
from pathlib import Path

import pandas as pd
import pytest

import enrt_bridge as eb
from enrt_bridge._storage.document import FORMAT_VERSION
from tests.output.results import MAKERS, result_of
from tests.support import read, relabelled
from validation.random_trials import random_frame

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("kind", MAKERS)
def test_json_round_trip_is_lossless_and_strict(kind, tmp_path):
    result = result_of(kind)
    result.to_json(tmp_path / "result.json")
    json.loads((tmp_path / "result.json").read_bytes(), parse_constant=pytest.fail)
    opened = type(result).from_json(tmp_path / "result.json")
    for field in dataclasses.fields(result):
        before, after = getattr(result, field.name), getattr(opened, field.name)
        if isinstance(before, pd.DataFrame):
            pd.testing.assert_frame_equal(after, before, check_exact=True)
        elif isinstance(before, pd.Series):
            pd.testing.assert_series_equal(after, before, check_exact=True)
        else:
            assert after == before, field.name
    assert opened.summary() == result.summary()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", [*MAKERS, "analysis.r"])
def test_files_of_every_released_format_open_whole(version, name):
    path = STORED / f"v{version}" / f"{name}.json"
    opened = type(result_of(name.removesuffix(".r"))).from_json(path)
    assert json.loads(opened.to_json()) == json.loads(path.read_bytes())
    assert opened.summary()
    assert opened._repr_html_()


def test_json_holds_no_participant_rows():
    small, large = (
        eb.analyze(read(random_frame(1, networks=k, shuffled=True)), best="max") for k in (60, 6000)
    )
    assert "N07" not in large.to_json()
    assert len(large.to_json()) < 1.1 * len(small.to_json())


def test_a_result_is_frozen(example_result):
    with pytest.raises(dataclasses.FrozenInstanceError):
        example_result.icc = 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-50], "not strict JSON"),
        (lambda text: text.replace('"df": 215', '"df": NaN'), "NaN"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "Upgrade"),
        (lambda text: text.replace('"kind": "analysis"', '"kind": "power"'), "kind 'power'"),
        (lambda text: text.replace('"icc"', '"rho"'), "has no 'icc'"),
        (lambda text: text.replace('"where"', '"when"'), "has no 'where'"),
        (lambda text: text.replace('"estimate": [', '"estimate": [1,'), "damaged"),
        (lambda text: text.replace("true,", '"no",', 1), "damaged"),
        (lambda text: "[]", "not a result"),
    ],
)
def test_a_damaged_file_is_refused(example_result, tmp_path, spoil, message):
    (tmp_path / "bad.json").write_text(spoil(example_result.to_json()))
    with pytest.raises(eb.DataError, match=message):
        eb.Analysis.from_json(tmp_path / "bad.json")


def test_nothing_is_written_over_the_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = tmp_path / "effects.csv"
    random_frame(1).to_csv(source, index=False)
    content, result = source.read_bytes(), eb.analyze(read("effects.csv"), best="max")
    (tmp_path / "link").symlink_to(source)
    monkeypatch.chdir("/")
    for write, target in [
        (result.to_json, source),
        (result.to_html, tmp_path / "link"),
        (result.to_tables, tmp_path),
    ]:
        with pytest.raises(eb.DataError, match="it is the input"):
            write(target)
    assert source.read_bytes() == content
    assert len(list(tmp_path.iterdir())) == 2


def test_a_failed_write_leaves_the_old_file(example_result, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "result.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(eb.DataError, match="No space left"):
        example_result.to_json(tmp_path / "result.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_tables_keep_full_precision_and_hold_no_formula(tmp_path):
    result = eb.analyze(read(relabelled(["=1+1", "@SUM(A1)", "-1", "+a;=b", "é"])), best="max")
    for path in result.to_tables(tmp_path / "new" / "tables"):
        for delimiter in ",;":
            rows = csv.reader(
                path.read_text(encoding="utf-8-sig").splitlines(), delimiter=delimiter
            )
            assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "+"))]
    table = pd.read_csv(tmp_path / "new/tables/effects.csv", index_col=0)
    assert list(table.index) == ["'+a;'=b", "-1", "'=1+1", "'@SUM(A1)", "é"]
    assert table.to_numpy() == pytest.approx(result.effects.to_numpy(), rel=1e-13, abs=1e-16)
