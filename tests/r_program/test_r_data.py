"""The rules of docs/data.md, as R applies them."""

import math

import pytest

pytestmark = pytest.mark.r
PEOPLE = {"index": "ego", "participant": "id"}


def people(groups=("a", "b"), **edits):
    """Twelve networks of an index and two members. An edit is {row: cell}, or a whole column."""
    rows = range(36)
    data = {
        "id": [f"P{i}" for i in rows],
        "net": [f"N{i // 3}" for i in rows],
        "ego": ["no" if i % 3 else "Yes" for i in rows],
        "arm": ["" if i % 3 else str(i // 3 % 2) for i in rows],
        "group": ["own" if i % 3 else groups[i // 6 % 2] for i in rows],
        "y": [f"{math.sin(i * i) + i // 3:.4f}" if i % 3 else "not read" for i in rows],
        "x": [f"{math.cos(i * i):.4f}" for i in rows],
    }
    for name, edit in edits.items():
        if isinstance(edit, dict):
            edit = [edit.get(i, cell) for i, cell in enumerate(data[name])]
        data[name] = edit
    return data


def rows_of(data, keep):
    return {name: [cell for i, cell in enumerate(cells) if keep(i)] for name, cells in data.items()}


def test_layouts_agree(value):
    data = people()
    want = value("fit", data, **PEOPLE)
    members = rows_of(data, lambda i: i % 3)
    assert value("fit", members, rows_of(data, lambda i: i % 3 == 0), participant="id") == want
    assert value("fit", data, data, **PEOPLE) == want
    for name in ("arm", "group"):
        members[name] = [cell for first in data[name][::3] for cell in ("", first)]
    assert value("fit", members) == want


def test_named_values(value):
    data = people()
    named = data | {
        "arm": [{"1": "Peer", "0": "Usual"}.get(cell) for cell in data["arm"]],
        "ego": ["NA" if cell == "Yes" else " " for cell in data["ego"]],
    }
    got = value("fit", named, treated_value="Peer", index_value="NA", **PEOPLE)
    assert got == value("fit", data, treated_value="TRUE", index_value="1.0", **PEOPLE)


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        (("1", "01"), ["01", "1"]),
        (("10", "9"), ["9", "10"]),
        (("é", "Z"), ["Z", "é"]),
        (("NA", '\u00a0`"\\😀 '), ["NA", '`"\\😀']),
    ],
)
def test_labels_are_data(value, given, labels):
    data = people(given)
    data['`stop("é")'] = data.pop("y")
    result = value("analyze", data, outcome='`stop("é")', **PEOPLE)
    assert result["subgroups"] == labels
    assert result["provenance"]["settings"]["outcome"] == '`stop("é")'


def test_terms(value):
    data = people(site=[[10, 9, 2.5][i % 5 % 3] for i in range(36)])
    data["group"] = {"values": data["group"], "levels": ["unused", "b", "own", "a"]}
    roles = {"covariates": ["site", "x"], "categorical": ["site"], "index_covariates": ["x"]}
    result = value("analyze", data, **roles, **PEOPLE)
    cells = ["control[b]", "control[a]", "spillover[b]", "spillover[a]"]
    assert result["terms"] == [*cells, "site[9]", "site[10]", "x", "index:x"]
    assert result["df"] == 12 - 4 - 1
    assert result["provenance"]["settings"]["where"] == {}
    assert result["provenance"]["settings"]["categorical"] == ["site"]


def test_each_exclusion_counts_once(value):
    data = people(
        arm={0: "n/a"},
        group={0: "", 3: ""},
        y={1: "", 7: ".", 8: "NULL"},
        x={7: "", 10: "NaN"},
        visit=["18.0"] * 35 + ["6"],
    )
    result = value("analyze", data, covariates=["x"], where={"visit": ["18"]}, **PEOPLE)
    assert result["exclusions"] == {
        "rows_filtered": 1,
        "networks_missing_treatment": 1,
        "networks_missing_subgroup": 1,
        "members_of_excluded_networks": 4,
        "members_missing_outcome": 2,
        "members_missing_covariate": 1,
        "networks_without_members": 1,
    }
    assert (result["networks"], result["members"]) == (9, 16)
    assert result["network_sizes"] == {"1": 2, "2": 7}


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        (people(net={4: " "}), {}, "no network id in row 5"),
        (people(ego={4: ""}), {}, "blank in row 5"),
        (people(ego={3: "no"}), {}, 'no index in network "N1"'),
        (people(ego={4: "yes"}), {}, "more than one index"),
        (people(arm={1: "1"}), {}, "treated member under a control"),
        (people(arm={3: "2"}), {}, "more than two values"),
        (people(), {"treated_value": "Peer"}, 'not "Peer"'),
        (people(id={4: "P1"}), {}, "more than one network"),
        (people(id={2: "P1"}), {}, "twice"),
        (people(id={2: "1.23457E+17"}), {}, "lost digits"),
        (people(y={1: "Inf"}), {}, "finite numbers"),
        (people(y={1: "0x10"}), {}, "finite numbers"),
        (people(x={1: "<5"}), {"covariates": ["x"]}, '"<5"'),
        (people(("é", "É")), {}, "letter case"),
        (people(("a", "a")), {}, "2 to 200 subgroups"),
        (people(group={0: "c"}), {}, "no treated network"),
        (rows_of(people(), lambda i: i < 12), {}, "degrees of freedom"),
        (people(), {"where": {"x": ["7"]}}, 'No row has "7"'),
        (people(), {"covariates": ["y"]}, "one role"),
        (people(), {"covariates": ["z"]}, 'no column "z"'),
        (people(z=people()["x"]), {"covariates": ["x", "z"]}, '"z" is collinear'),
        (people(z=[i // 3 % 2 / 10 for i in range(36)]), {"covariates": ["z"]}, "constant"),
        (people(y=people()["x"]), {"covariates": ["x"]}, "no residual variation"),
        (people(y=people()["x"]), {"index": None}, "varies within"),
    ],
)
def test_refusals(serve, data, settings, words):
    error = serve("fit", data, **PEOPLE | settings)["error"]
    assert error["kind"] == "data"
    assert words in error["message"]
