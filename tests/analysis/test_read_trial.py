import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import enrt_bridge as eb
from enrt_bridge._trial import estimability
from tests.support import read, relabelled
from validation.random_trials import COVARIATES, random_frame


@pytest.fixture
def frame():
    """Network k has its index in row 3k, and members in the next two."""
    return random_frame(1, groups=2, networks=30, sizes=[2])


def coefficients(trial):
    return eb.analyze(trial, best="max").coefficients


def changed(frame, rows, column, value):
    frame = frame.astype({column: object})
    frame.loc[rows, column] = value
    return frame


def members_layout(frame):
    of_index = frame.groupby("net")[["arm", "group", "age"]].transform("first")
    return frame.assign(**of_index)[frame["is_index"] == 0]


def two_tables(frame):
    is_index = frame["is_index"] == 1
    members = frame.loc[~is_index, ["id", "net", "x", "site", "y"]]
    return members, frame.loc[is_index, ["id", "net", "arm", "group", "age"]]


def test_every_layout_gives_the_same_fit(frame):
    expected = coefficients(read(frame, **COVARIATES))
    members, indexes = two_tables(frame)
    only_once = members_layout(frame)
    only_once.loc[only_once.index % 3 == 1, ["arm", "group", "age"]] = None
    for table, changes in [
        (members_layout(frame), {"index": None}),
        (only_once, {"index": None}),
        (members, {"index": None, "indexes": indexes}),
        (members, {"index": None, "indexes": indexes.astype({"net": str, "id": float})}),
        (members, {"indexes": frame}),
        (frame, {"indexes": frame}),
        (frame[members.columns], {"indexes": frame}),
        (frame[members.columns], {"index": None, "indexes": indexes}),
        (frame.assign(arm=frame.groupby("net")["arm"].transform("first")), {}),
        (frame.assign(arm=frame["arm"].where(frame["is_index"] == 1)), {}),
        (changed(changed(frame, 0, "y", "not asked"), 1, "group", "own trait"), {}),
    ]:
        pd.testing.assert_series_equal(coefficients(read(table, **COVARIATES | changes)), expected)


def test_a_first_table_that_may_hold_the_indexes_outcomes_gets_a_note(frame):
    outcomes = frame[["id", "net", "y"]]
    assert "30 rows for indexes" in read(outcomes, indexes=frame).notes[0]
    assert "taken for a member's" in read(outcomes, indexes=frame, participant=None).notes[0]


def test_a_flag_in_the_indexes_table_selects_networks(frame):
    members, indexes = two_tables(frame)
    options = {"where": {"eligible": "Y"}, "index": None}
    trial = read(
        members, indexes=indexes.assign(eligible=np.where(indexes["net"] < 20, "Y", "N")), **options
    )
    assert (trial.networks, trial.exclusions["rows_filtered"]) == (20, 30)
    assert_allclose(coefficients(trial), coefficients(read(frame[frame["net"] < 20])))
    with pytest.raises(eb.DataError, match="where= applies to index rows"):
        read(frame.assign(eligible=np.where(frame.index == 3, "N", "Y")), where=options["where"])


@pytest.mark.parametrize("moment", ["2020-01-02", "2020-01-02 09:30"])
def test_where_takes_a_date(frame, moment):
    dated = frame.assign(day=pd.Timestamp(moment))
    assert read(dated, where={"day": pd.Timestamp(moment).to_pydatetime()}).networks == 30


def test_unmatched_networks_are_reported(frame):
    members, indexes = two_tables(frame)
    trial = read(members[members["net"] != 29], index=None, indexes=indexes)
    assert trial.exclusions["networks_without_members"] == 1
    assert any("unmatched: network '29'" in note for note in trial.notes)
    with pytest.raises(eb.DataError, match=r"no index for network '29'.*indexes table"):
        read(members, index=None, indexes=indexes[:-1])
    with pytest.raises(eb.DataError, match="'visit', which neither table has"):
        read(members, index=None, indexes=indexes, where={"visit": 1})
    with pytest.raises(eb.DataError, match="more than one network"):
        read(changed(members, 1, "id", 3), index=None, indexes=indexes)


@pytest.mark.parametrize(
    ("no", "yes", "value"),
    [
        (False, True, None),
        ("no", " YES ", None),
        ("False", "true", None),
        ("0.0", "1.0", None),
        ("Control", "Peer educator", "Peer educator"),
        (1, 2, 2),
        (1, 0, 0),
        (1.0, 2.0, "2"),
        (0, 1, "yes"),
        ("N", "Y", "Y"),
    ],
)
def test_spellings_of_treatment_and_index(frame, no, yes, value):
    respelled = frame.assign(
        **{name: frame[name].map({0: no, 1: yes}) for name in ("arm", "is_index")}
    )
    trial = read(respelled, treated_value=value, index_value=value)
    assert_allclose(coefficients(trial), coefficients(read(frame)))


def test_an_index_flag_may_be_y_or_blank(frame):
    flagged = frame.assign(is_index=frame["is_index"].map({0: "", 1: "Y"}))
    assert read(flagged, index_value="Y").members == 60


def test_where_keeps_one_visit(frame):
    visits = pd.concat([frame.assign(visit="6", y=0), frame.assign(visit="18.0")])
    with pytest.raises(eb.DataError, match=r"more than once.*where="):
        read(visits)
    trial = read(visits, where={"visit": 18})
    assert trial.exclusions["rows_filtered"] == 90
    assert_allclose(coefficients(trial), coefficients(read(frame)))
    sites = frame.assign(clinic=np.array(["01", "1", "2"])[frame["net"] % 3])
    assert read(sites, where={"clinic": ["1", 2]}).networks == 20


def test_exclusions_are_counted_once_under_the_first_reason(frame):
    for rows, column in [
        (87, "arm"),
        ([87, 84], "group"),
        ([85, 82, 83, 79], "y"),
        ([79, 76], "x"),
        (72, "age"),
    ]:
        frame.loc[rows, column] = None
    trial = read(frame.drop(index=[70, 71]), **COVARIATES)
    assert trial.exclusions == {
        "rows_filtered": 0,
        "networks_missing_treatment": 1,
        "networks_missing_subgroup": 1,
        "members_of_excluded_networks": 4,
        "members_missing_outcome": 3,
        "members_missing_covariate": 3,
        "networks_without_members": 3,
    }
    assert (trial.networks, trial.members, trial.df) == (25, 48, 25 - 4 - 1)


def test_a_subgroup_with_nobody_left_is_named():
    frame = random_frame(2)
    lost = frame.loc[(frame["is_index"] == 1) & (frame["group"] == "g1"), "net"]
    trial = read(frame.assign(y=frame["y"].mask(frame["net"].isin(lost))))
    assert trial.subgroups == ("g0", "g2")
    assert any("omit 'g1'" in note for note in trial.notes)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([10, 9, 2.5], ("2.5", "9", "10")),
        (["10", "9", "01", "1"], ("01", "1", "9", "10")),
        (["b", "Z", "é", "10", "9"], ("10", "9", "Z", "b", "é")),
        (["None", "NA", " x "], ("NA", "None", "x")),
        ([True, False], ("False", "True")),
    ],
)
def test_subgroup_order(labels, expected):
    assert read(relabelled(labels)).subgroups == expected


def test_crossed_subgroups_keep_a_categoricals_order():
    frame = relabelled(["low a", "high b", "high a"])
    level, letter = frame["group"].str.split(expand=True).T.to_numpy()
    frame = frame.assign(level=pd.Categorical(level, ["low", "mid", "high"]), letter=letter)
    crossed = eb.analyze(read(frame, subgroup=["level", "letter"]), best="max").effects
    assert list(crossed.index) == ["low / a", "high / a", "high / b"]
    plain = eb.analyze(read(frame), best="max").effects
    assert_allclose(crossed, plain.loc[["low a", "high a", "high b"]])


def test_covariate_terms(frame):
    frame = frame.assign(code=frame["id"] % 4 * 5, flag=frame["x"] > 0, text=frame["x"].astype(str))
    trial = read(
        frame, covariates=["code", "flag", "text"], index_covariates="site", categorical="code"
    )
    assert list(coefficients(trial).index[4:]) == [
        *("code[5]", "code[10]", "code[15]", "flag", "text"),
        *("index:site[south]", "index:site[west]"),
    ]
    assert trial.df == 30 - 4 - 2


def test_true_and_false_are_an_outcome(frame):
    as_words = frame.assign(y=np.where(frame["y"] > 0, "TRUE", "false"))
    as_numbers = frame.assign(y=(frame["y"] > 0).astype(int))
    assert_allclose(coefficients(read(as_words)), coefficients(read(as_numbers)))


@pytest.mark.parametrize(
    "pattern", ["{}0%", "${},200", "{} kg", "2020-01-0{}", "{}/3/2020", "P{}DT0H0M0S"]
)
def test_a_covariate_with_units_is_not_silently_categorical(frame, pattern):
    frame["dose"] = [pattern.format(1 + row % 4) for row in frame.index]
    assert "taken as categories" in read(frame, covariates="dose").notes[0]
    assert read(frame, covariates=["dose", "site"], categorical="dose").notes == ()


def test_ids_are_literal(frame):
    ids = {0: "1", 1: "01", 2: "ab", 3: "AB"}
    trial = read(frame.assign(net=[ids.get(n, f"n{n}") for n in frame["net"]]))
    assert trial.networks == 30
    assert any("differ only in letter case" in note for note in trial.notes)
    assert read(frame.assign(net=frame["net"] + 2**60)).networks == 30


def test_the_digest_follows_the_values_used(frame):
    def digest(table):
        return eb.analyze(read(table), best="max").provenance["input"]["sha256"]

    assert digest(frame) == digest(frame.assign(unused=1))
    assert digest(frame) != digest(frame.assign(y=frame["y"] + 1e-12))
    assert digest(frame) != digest(frame.replace({"group": {"g0": "h0"}}))


REFUSALS = {
    "no index": (lambda f: f.drop(index=3), {}, r"no index for network '1'"),
    "two indexes": (
        lambda f: changed(f, 4, "is_index", 1),
        {},
        r"more than one index in network '1' \(rows 3 and 4\)",
    ),
    "blank flag": (lambda f: changed(f, 4, "is_index", None), {}, "who is an index in row 4"),
    "no network": (lambda f: changed(f, 4, "net", None), {}, "no network id in row 4"),
    "treated member": (
        lambda f: changed(f, 1, "arm", 1),
        {},
        r"control index, in network '0' \(row 1\)",
    ),
    "overlap": (
        lambda f: changed(f, 4, "id", 1),
        {},
        r"more than one network: '1' \(networks '0' and '1'\)",
    ),
    "twice": (lambda f: changed(f, 2, "id", 1), {}, "more than once: '1'"),
    "three arms": (lambda f: changed(f, 3, "arm", 2), {}, "two values, but has 3.*'2' in row 3"),
    "unnamed arms": (
        lambda f: f.assign(arm=f["arm"].map({0: "A", 1: "B"})),
        {},
        "'A' and 'B'.*treated_value=",
    ),
    "wrong arm": (
        lambda f: f.assign(arm=f["arm"].map({0: "Control", 1: "Peer"})),
        {"treated_value": "peer"},
        "Did you mean 'Peer'",
    ),
    "text outcome": (
        lambda f: changed(f, 4, "y", "<5"),
        {},
        "'y' must hold numbers, but has '<5' in row 4",
    ),
    "infinite": (lambda f: f.assign(y=f["y"].mask(f.index == 4, np.inf)), {}, "infinite in row 4"),
    "huge": (lambda f: f.assign(y=f["y"] * 1e200), {}, "Rescale"),
    "complex": (lambda f: f.assign(y=f["y"] * 1j), {}, "'y'"),
    "mixed covariate": (
        lambda f: changed(f, 4, "x", "high"),
        {"covariates": "x"},
        "'high' in row 4.*categorical=",
    ),
    "one subgroup": (lambda f: f.assign(group="all"), {}, "only one subgroup"),
    "case": (lambda f: changed(f, 6, "group", "G0"), {}, "letter case.*'G0' in row 6"),
    "empty arm": (lambda f: changed(f, 0, "group", "rare"), {}, "no treated network in 'rare'"),
    "no df": (lambda f: f[f["net"] < 4], {}, "0 degrees of freedom"),
    "constant": (lambda f: f.assign(y=0.1), {}, "no residual variation"),
    "explained": (
        lambda f: f.assign(y=0.3 * f["x"] + 7),
        {"covariates": "x"},
        "no residual variation",
    ),
    "collinear": (
        lambda f: f.assign(z=2 * f["x"] + 1),
        {"covariates": ["x", "z"]},
        "'z' is collinear.*'x'",
    ),
    "copy of arm": (
        lambda f: f.assign(z=f["arm"] * 0.1),
        {"index_covariates": "z"},
        "constant within each",
    ),
    "one level": (lambda f: f.assign(site="a"), {"covariates": "site"}, "one level"),
    "typo": (lambda f: f, {"subgroup": "gruop"}, "Did you mean 'group'"),
    "two roles": (lambda f: f, {"covariates": "y"}, "outcome= and again by covariates="),
    "varies": (lambda f: f, {"index": None}, "varies within networks.*index="),
    "nothing left": (lambda f: f.assign(y=np.nan), {}, "60 members with no outcome"),
    "no rows": (lambda f: f[:0], {}, "no (data )?rows"),
    "where": (lambda f: f, {"where": {"site": "nort"}}, "no row has it.*Did you mean 'north'"),
    "where text": (lambda f: f, {"where": "visit=1"}, "takes a mapping"),
    "stray option": (lambda f: f, {"categorical": "x"}, "categorical= lists 'x'"),
    "second options": (lambda f: f, {"indexes_options": {"sheet": 1}}, "needs indexes="),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_cause(frame, name):
    spoil, changes, message = REFUSALS[name]
    with pytest.raises(eb.DataError, match=message):
        read(spoil(frame), **changes)


@pytest.mark.parametrize("name", ["constant", "explained", "collinear", "copy of arm"])
def test_a_sample_of_a_large_trial_hides_no_lack_of_variation(monkeypatch, name):
    monkeypatch.setattr(estimability, "_SAMPLE", 50)
    spoil, changes, message = REFUSALS[name]
    with pytest.raises(eb.DataError, match=message):
        read(spoil(random_frame(1, groups=2, networks=300, sizes=[2])), **changes)


def test_a_covariate_may_vary_only_outside_the_sample(monkeypatch):
    monkeypatch.setattr(estimability, "_SAMPLE", 50)
    frame = random_frame(1, groups=2, networks=300, sizes=[2])
    assert read(frame.assign(rare=1.0 * (frame.index == 2)), covariates="rare").members == 600


@pytest.mark.parametrize(
    "changes", [{"subgroup": "x"}, {"covariates": "tag"}, {"subgroup": ["a", "b"]}]
)
def test_too_many_levels(changes):
    frame = random_frame(1, networks=900)
    frame = frame.assign(
        tag="t" + frame["id"].astype(str), a=frame["net"] % 29, b=frame["net"] % 31
    )
    with pytest.raises(eb.DataError, match="at most 200"):
        read(frame, **changes)


def test_the_example_is_shaped_like_step_and_labelled_simulated(example_result):
    assert (example_result.networks, example_result.members, example_result.df) == (227, 424, 215)
    assert list(example_result.network_sizes) == [1, 2, 3, 4, 5]
    assert example_result.effects["networks_treated"].sum() == 114
    for text in (example_result.summary(), example_result.to_html(), repr(eb.example_trial())):
        assert "simulated" in text.lower()


@pytest.mark.parametrize("wanted", [".5", "0.50", 0.5, "+.5", "5e-1"])
def test_where_matches_a_number_however_it_is_spelled(frame, wanted, tmp_path):
    doses = np.array([".5", ".50", "0.5", "+0.500", "5E-1", "00.5", "5", "-.5", "0.51", "1"])
    frame["dose"] = doses[frame["net"] // 3]
    frame.to_csv(tmp_path / "trial.csv", index=False)
    expected = coefficients(read(frame[frame["net"] < 15]))
    for source in (frame, tmp_path / "trial.csv"):
        assert_allclose(coefficients(read(source, where={"dose": wanted})), expected)


def test_where_takes_a_midnight_in_a_time_zone(frame):
    day = pd.Timestamp("2020-01-02", tz="Asia/Tokyo")
    assert read(frame.assign(day=day), where={"day": day}).networks == 30


def test_a_where_value_need_only_be_in_one_of_two_tables(frame):
    members, indexes = two_tables(frame.assign(site=np.where(frame["net"] == 29, "late", "main")))
    options = {"index": None, "indexes": indexes.assign(site=frame["site"].map(lambda _: "main"))}
    assert read(members, where={"site": ["main", "late"]}, **options).networks == 30
    with pytest.raises(eb.DataError, match="'last' in column 'site', but no row has it"):
        read(members, where={"site": ["main", "last"]}, **options)
