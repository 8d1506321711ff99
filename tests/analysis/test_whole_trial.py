"""Each option for a trial as recorded equals the same trial reshaped by hand, and R agrees."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import enrt_bridge as eb
from tests.support import ROLE_FLAGS, read
from validation.random_trials import random_frame

FRAME = random_frame(3, networks=120, missing=0.06)
IS_INDEX = FRAME["is_index"] == 1
VISITS = {"baseline_rows": {"visit": "enrol"}, "where": {"visit": 6}}


def in_layout(frame, layout):
    """The table and the options that give it that layout."""
    is_index = frame["is_index"].isin([1, "child"])
    if layout == "participants":
        return frame, {}
    indexes = frame.loc[is_index, ["id", "net", "arm", "group", "age"]]
    if layout == "two tables":
        first = frame.drop(columns=["arm", "group", "age", "is_index"])
        return first, {"indexes": indexes, "index": None}
    of_index = indexes.set_index("net").loc[frame["net"], ["arm", "group", "age"]]
    return frame.assign(**of_index.set_axis(frame.index))[~is_index], {"index": None}


def average():
    return FRAME, {"subgroup": None}, None


def bands():
    band = pd.cut(
        FRAME["age"], [0, 30, 45.5, 99], right=False, labels=["<30", "30 to <45.5", ">=45.5"]
    )
    options = {"subgroup": "age", "cuts": {"age": [30, 45.5]}, "index_covariates": "age"}
    return FRAME, options, read(FRAME.assign(group=band), index_covariates="age")


def crossed_bands():
    band = pd.cut(FRAME["age"], [0, 44, 99], right=False, labels=["<44", ">=44"])
    options = {"subgroup": ["age", "group"], "cuts": {"age": 44}}
    return FRAME, options, read(FRAME.assign(band=band), subgroup=["band", "group"])


def three_arms():
    third = (FRAME["net"] % 5 == 4) & (FRAME["net"] > 24)
    arm = FRAME["arm"].map({0: "placebo", 1: "high"}).mask(third, "low").where(IS_INDEX)
    options = {"treated_value": "high", "control_value": "placebo"}
    return FRAME.assign(arm=arm), options, read(FRAME[~third])


def shared_members():
    frame, members = FRAME.copy(), FRAME.index[~IS_INDEX]
    frame.loc[members[[70, 90]], "id"] = frame.loc[members[110], "id"]
    frame.loc[members[130], "id"] = frame.loc[members[150], "id"]
    return frame, {"overlap": "exclude"}, read(FRAME.drop(members[[70, 90, 110, 130, 150]]))


def direct():
    options = {"outcomes_of": "indexes", "covariates": "x"}
    return FRAME, options, read(FRAME[IS_INDEX], index=None, covariates="x")


def long(frame):
    """As REDCap exports it: later rows hold only the id and the outcome, and some are absent."""
    before = frame.assign(visit="enrol", y=frame["x"])
    later = frame[["id", "y"]].assign(visit=6)
    later = later[(frame["id"] % 9 > 0) | (frame["id"] < 100)]
    table = pd.concat([later.assign(visit=3, y=0.0), before, later], ignore_index=True)
    return table, frame.assign(y=later["y"], y0=frame["x"])


def same(trial, expected, rename=lambda term: term):
    options = {"best": "max"} if len(trial.subgroups) > 1 else {}
    found, wanted = (eb.analyze(one, **options) for one in (trial, expected))
    assert list(map(rename, found.coefficients.index)) == list(wanted.coefficients.index)
    assert_allclose(found.coefficients, wanted.coefficients, atol=1e-9)
    assert_allclose(found.effects, wanted.effects, atol=1e-9)
    assert_counted(found)


def assert_counted(result):
    flow, exclusions = result.flow, result.exclusions
    for unit, start in (("networks", "networks_randomized"), ("members", "members_listed")):
        reasons = [reason for reason in exclusions if reason.startswith(unit)]
        assert flow.loc[reasons].sum(axis=1).to_dict() == {r: exclusions[r] for r in reasons}
        analysed = [result.effects[f"{unit}_{arm}"].sum() for arm in ("treated", "control")]
        assert list(flow.loc[start] - flow.loc[reasons].sum()) == [*analysed, 0]


def cases():
    for make in (average, bands, crossed_bands, three_arms, shared_members, direct):
        for layout in ("participants", "members", "two tables"):
            if (make, layout) != (direct, "members"):
                yield pytest.param(make, layout, id=f"{make.__name__}, {layout}")


def made(make, layout):
    frame, options, expected = make()
    table, more = in_layout(frame, layout)
    return read(table, **options | more), expected


@pytest.mark.parametrize(("make", "layout"), [c for c in cases() if c.values[0] is not average])
def test_it_equals_the_trial_reshaped_by_hand(make, layout):
    same(*made(make, layout), lambda term: term.replace("direct[", "spillover["))


@pytest.mark.r
@pytest.mark.parametrize(("make", "layout"), list(cases()))
def test_r_agrees(make, layout):
    check = eb.verify(made(make, layout)[0], best="min", model="gee")
    assert check.passed, check.summary()


@pytest.mark.parametrize("layout", ["participants", "members", "two tables"])
def test_the_average_effect_is_a_plain_mixed_models(layout):
    result = eb.analyze(made(average, layout)[0])
    plain = smf.mixedlm(
        "y ~ arm", in_layout(FRAME, "members")[0].dropna(subset=["y", "arm"]), groups="net"
    )
    assert_allclose(result.coefficients, plain.fit(method="bfgs", gtol=1e-9).fe_params, atol=1e-5)
    assert (result.mcb, result.heterogeneity, result.p_overall, result.best_set) == (None,) * 3 + (
        (),
    )
    assert result.any_spillover.p_value_f == pytest.approx(result.effects.loc["all", "p_value"])
    assert result.df == result.networks - 2


def visits(layout, **options):
    table, wide = long(FRAME)
    more = {}
    if layout == "members":
        table, more = long(in_layout(FRAME, layout)[0])[0], {"index": None}
    elif layout == "two tables":
        first, more = in_layout(FRAME, layout)
        table = long(first)[0]
    return read(table, covariates="y", **VISITS | more | options), wide


@pytest.mark.parametrize("layout", ["participants", "members", "two tables"])
def test_visits_with_the_baseline_outcome_as_a_covariate(layout):
    trial, wide = visits(layout)
    same(trial, read(wide, covariates="y0"), lambda term: "y0" if term == "y" else term)


@pytest.mark.parametrize("layout", ["participants", "two tables"])
def test_the_direct_effect_at_a_visit(layout):
    trial, wide = visits(layout, outcomes_of="indexes")
    expected = read(wide[IS_INDEX], index=None, covariates="y0")
    same(trial, expected, lambda term: "y0" if term == "y" else term.replace("direct", "spillover"))


@pytest.mark.r
@pytest.mark.parametrize("layout", ["participants", "members", "two tables"])
def test_r_agrees_on_visits(layout):
    for whose in ("members", "indexes")[: 1 if layout == "members" else 2]:
        check = eb.verify(visits(layout, outcomes_of=whose)[0], best="max")
        assert check.passed, check.summary()


def test_the_direct_effect_from_the_indexes_table_alone():
    members = FRAME.loc[~IS_INDEX, ["id", "net", "y"]]
    trial = read(members, indexes=FRAME, outcomes_of="indexes")
    same(trial, read(FRAME[IS_INDEX], index=None, outcomes_of="indexes"))


def test_an_index_who_named_nobody_has_a_direct_effect():
    alone = FRAME[IS_INDEX | (FRAME["net"] > 10)]
    same(read(alone, outcomes_of="indexes"), read(FRAME, outcomes_of="indexes"))


def test_the_index_is_one_value_among_many():
    numbered = FRAME.assign(is_index=FRAME.groupby("net").cumcount())
    same(read(numbered, index_value=0), read(FRAME))
    with pytest.raises(eb.DataError, match="who is an index in row 1"):
        read(numbered.assign(is_index=numbered["is_index"].mask(FRAME.index == 1)), index_value=0)


def test_y_and_n_need_no_option():
    letters = {name: FRAME[name].map({1: "Y", 0: "n"}) for name in ("arm", "is_index")}
    events = (FRAME["y"] > 0).astype(float).where(FRAME["y"].notna())
    trial = read(FRAME.assign(**letters, y=events.map({1: "Yes", 0: "N"})))
    same(trial, read(FRAME.assign(y=events)))


def test_a_member_who_is_an_index_elsewhere_is_left_out_and_the_link_is_noted():
    member = FRAME.index[~IS_INDEX][100]
    trial = read(FRAME.assign(id=FRAME["id"].mask(FRAME.index == member, 0)), overlap="exclude")
    same(trial, read(FRAME.drop(member)))
    assert trial.exclusions["members_overlapping"] == 1
    assert {note.code for note in trial.notes} == {"overlap_excluded", "linked_indexes"}
    assert "members with one index" in eb.analyze(trial, best="max").to_html()


def test_an_empty_band_is_dropped_with_a_note():
    for subgroup in (["age"], ["age", "group"]):
        trial = read(FRAME, subgroup=subgroup, cuts={"age": [10, 44]})
        assert any("omit '<10'" in note for note in trial.notes)


@pytest.mark.parametrize("kind", ["float32", "float64"])
def test_a_value_on_a_cut_is_not_below_it_in_single_precision(kind):
    level = np.array([5.2, 5.7, 6.1], "float32")[FRAME["net"] // 2 % 3].astype(kind)
    trial = read(FRAME.assign(level=level), subgroup="level", cuts={"level": [5.7]})
    by_hand = read(FRAME.assign(group=np.where(level < 5.5, "<5.7", ">=5.7")))
    assert eb.analyze(trial, best="max").effects.equals(eb.analyze(by_hand, best="max").effects)


def test_a_cut_just_past_a_whole_number_keeps_it_below():
    frame = FRAME.assign(level=18 + FRAME["net"] // 2 % 2)
    assert len(read(frame, subgroup="level", cuts={"level": [18.0000001]}).subgroups) == 2


def test_the_flow_and_the_means_are_those_of_a_groupby():
    result = eb.analyze(read(FRAME), best="max")
    members = in_layout(FRAME, "members")[0]
    arm = members["arm"].map({1: "treated", 0: "control"}).fillna("neither")
    assert result.flow.loc["members_listed"].to_dict() == arm.value_counts().to_dict()
    lost = (members["y"].isna() & members["group"].notna()).groupby(arm).sum()
    assert list(result.flow.loc["members_missing_outcome"]) == [lost["treated"], lost["control"], 0]
    means = members.groupby(["group", arm])["y"].mean().unstack()
    assert_allclose(result.effects[["mean_treated", "mean_control"]], means[["treated", "control"]])
    page = result.to_html()
    assert f"Randomized, treated: {(FRAME['arm'][IS_INDEX] == 1).sum()} networks" in page


@pytest.mark.parametrize(("control", "least", "most"), [(0.3, 0, 3), (0.08, 36, 40)])
def test_the_note_on_loss_to_follow_up_allows_for_whole_networks_being_lost(control, least, most):
    frame, noted = random_frame(1, networks=300, sizes=[5]), 0
    treated = frame.groupby("net")["arm"].transform("max")
    for seed in range(40):
        chance = np.random.default_rng(seed).random(300)[frame["net"]]
        trial = read(frame.assign(y=frame["y"].mask(chance < np.where(treated, 0.3, control))))
        noted += "differential_loss" in [note.code for note in trial.notes]
    assert least <= noted <= most


@pytest.mark.parametrize("measure", ["mean_difference", "risk_ratio"])
def test_the_wording_follows_the_estimand(measure, tmp_path):
    frame = FRAME.assign(y=FRAME["y"] > FRAME["y"].quantile(0.4))

    def words(**roles):
        options = {} if "subgroup" in roles else {"best": "max"}
        result = eb.analyze(read(frame, **roles), measure=measure, **options)
        tables = [
            path.read_text()
            for path in result.to_tables(tmp_path / str(len(roles)) / roles.get("outcomes_of", "m"))
        ]
        figure = result.plot()
        labels = [axes.get_title("left") + axes.get_xlabel() for axes in figure.axes]
        page = re.sub(r"base64,[^\"]*", "", result.to_html())
        return " ".join(
            [result.summary(), page, eb.compare(result, result).summary(), *labels, *tables]
        ).lower()

    assert "spillover" not in words(outcomes_of="indexes") + words(
        outcomes_of="indexes", subgroup=None
    )
    assert not re.search(r"\bbest\b|better|influencer", words(subgroup=None))


def changed(frame, row, **values):
    frame = frame.copy()
    frame.loc[row, list(values)] = list(values.values())
    return frame


LONG = long(FRAME)[0]
LAST = LONG.index[-1]
ARMS = three_arms()[0]
SEVERAL = three_arms()[1]
REFUSALS = {
    "many index values": (FRAME.assign(is_index=FRAME["id"] % 4), {}, "index_value="),
    "a third arm": (ARMS, {"treated_value": "high"}, "control_value="),
    "a numeric subgroup": (FRAME, {"subgroup": "age"}, "cuts="),
    "a continuous subgroup": (random_frame(1, networks=300), {"subgroup": "x"}, "cuts="),
    "ids at enrolment": (LONG, {"where": {"visit": 6}}, "baseline_rows="),
    "the arm at enrolment": (
        pd.concat([FRAME.assign(visit=0), FRAME.assign(visit=6, arm=np.nan)], ignore_index=True),
        {"where": {"visit": 6}},
        "baseline_rows=",
    ),
    "a missed visit": (
        changed(FRAME.assign(visit=6), 0, visit=0),
        {"where": {"visit": 6}},
        "baseline_rows=",
    ),
    "a shared member": (shared_members()[0], {}, "overlap='exclude'"),
    "a baseline outcome": (FRAME, {"covariates": "y"}, "baseline_rows="),
    "cuts of no subgroup": (FRAME, {"cuts": {"age": [30]}}, "cuts= lists 'age'"),
    "falling cuts": (FRAME, {"subgroup": "age", "cuts": {"age": [40, 30]}}, "rise"),
    "no cuts": (FRAME, {"subgroup": "age", "cuts": {"age": []}}, "rise"),
    "infinite cuts": (FRAME, {"subgroup": "age", "cuts": {"age": [np.inf]}}, "finite"),
    "cuts of text": (FRAME, {"cuts": {"group": [1]}}, "'group' must hold numbers"),
    "an absent control": (ARMS, SEVERAL | {"control_value": "Placebo"}, "Did you mean 'placebo'"),
    "one arm twice": (ARMS, SEVERAL | {"control_value": "high"}, "treated value too"),
    "an unnamed treated arm among numbers": (
        ARMS.replace({"arm": {"placebo": 0, "low": 1, "high": 2}}),
        {"control_value": 0},
        "treated_value=",
    ),
    "an unnamed treated arm": (ARMS, {"control_value": "placebo"}, "treated_value="),
    "arms in two cases": (changed(ARMS, 0, arm="High"), SEVERAL, "'High' in row 0.*letter case"),
    "a member of a third arm": (changed(ARMS, 1, arm="low"), SEVERAL, r"treated member.*row 1\)"),
    "overlap without ids": (FRAME, {"overlap": "exclude", "participant": None}, "participant="),
    "twice in one network": (
        pd.concat([FRAME, FRAME[1:2]]),
        {"overlap": "exclude"},
        "more than once",
    ),
    "the index of two": (
        FRAME.assign(id=FRAME.groupby("net").cumcount()),
        {"overlap": "exclude"},
        "index of several.*restart",
    ),
    "baseline without ids": (LONG, VISITS | {"participant": None}, "participant="),
    "baseline without a visit": (LONG, VISITS | {"where": None}, "where="),
    "no such baseline": (LONG, VISITS | {"baseline_rows": {"visit": "enroll"}}, "mean 'enrol'"),
    "no baseline row": (changed(LONG, LAST, id=9999), VISITS, "'9999' in row .*no baseline row"),
    "no id at a visit": (changed(LONG, LAST, id=np.nan), VISITS, "no id in row"),
    "another network later": (changed(LONG, LAST, net=0), VISITS, "another network"),
    "two outcomes": (LONG, VISITS | {"where": {"visit": [3, 6]}}, "more than one row"),
    "direct, without indexes": (
        in_layout(FRAME, "members")[0],
        {"outcomes_of": "indexes", "index": None},
        "index=",
    ),
    "direct, without their outcomes": (
        FRAME.loc[~IS_INDEX, ["id", "net", "y"]],
        {"outcomes_of": "indexes", "indexes": FRAME.drop(columns="y")},
        "no index's row",
    ),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_option_or_the_cause(name):
    frame, options, message = REFUSALS[name]
    with pytest.raises(eb.DataError, match=message):
        read(frame, **options)


@pytest.mark.r
@pytest.mark.parametrize(
    "name", [name for name in REFUSALS if "cuts" not in name and "without" not in name]
)
def test_r_refuses_the_same_tables(name, monkeypatch):
    from enrt_bridge._r.session import call_r
    from enrt_bridge._storage.document import stored
    from enrt_bridge._trial import read as reading

    def only_in_r(roles, tables):
        call_r("analyze", stored(roles.for_r()) | {"best": "max"}, tables)

    monkeypatch.setattr(reading, "build_trial", only_in_r)
    with pytest.raises(eb.DataError):
        read(REFUSALS[name][0], **REFUSALS[name][1])


@pytest.mark.parametrize(
    "option", [{"comparisons": "pairs"}, {"reference": "all"}, {"margin": 1}, {"engine": "scipy"}]
)
def test_one_group_has_nothing_to_compare(option):
    with pytest.raises(eb.DataError, match="is for comparing subgroups"):
        eb.analyze(read(FRAME, subgroup=None), **option)


def test_the_flags(enrt, tmp_path):
    table = long(ARMS)[0]
    table.to_csv(tmp_path / "trial.csv", index=False)
    flags = (
        "--subgroup age --cuts age=44 --baseline-rows visit=enrol --where visit=6 --json - "
        "--treated-value high --control-value placebo --outcomes-of indexes --best min "
        "--overlap exclude"
    )
    run = enrt("analyze", tmp_path / "trial.csv", *ROLE_FLAGS, *flags.split())
    options = {"subgroup": ["group", "age"], "cuts": {"age": [44]}, "overlap": "exclude"}
    trial = read(tmp_path / "trial.csv", outcomes_of="indexes", **VISITS | SEVERAL | options)
    assert run.out == eb.analyze(trial, best="min").to_json(), run.err


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([-99, -98, -99], "missing_codes"),
        ([999] * 90, "missing_codes"),
        ([-9], "missing_codes"),
        ([412.5], "far_values"),
        ([27], None),
    ],
)
def test_values_far_from_the_rest_are_noted_and_kept(values, code):
    frame = random_frame(1, networks=120)
    for column, options in (("y", {}), ("x", {"covariates": "x"})):
        spoiled = frame.assign(**{column: frame[column] + 20})
        spoiled.loc[frame.index[frame["is_index"] == 0][: len(values)], column] = values
        trial = read(spoiled, **options)
        assert [note.code for note in trial.notes] == [code] * bool(code)
        assert trial.members == (frame["is_index"] == 0).sum()
        if code == "missing_codes":
            assert f"missing={sorted(set(map(str, values)), key=float)}" in trial.notes[0]


@pytest.mark.parametrize(
    ("real", "codes", "times", "noted"),
    [
        (range(1, 6), [9], 3, True),
        (range(1, 6), [8, 9], 2, True),
        (range(50, 780, 10), [999], 18, True),
        (range(15, 25), [999], 250, True),
        (range(-4, 5), [-9], 3, True),
        (range(101), [997, 998, 999], 80, True),
        (range(2), [99], 250, True),
        (range(6), [9], 2, False),
        (range(1, 9), [9], 30, False),
        ([0, 33], [66, 99], 50, False),
    ],
)
def test_codes_that_recur_need_not_be_as_far(real, codes, times, noted):
    frame = random_frame(1, networks=120)
    frame["y"] = np.resize(real, len(frame))
    members = frame.index[frame["is_index"] == 0]
    frame.loc[members[: len(codes) * times], "y"] = codes * times
    notes = [note for note in read(frame).notes if note.code == "missing_codes"]
    assert len(notes) == noted and all(str(list(map(str, codes))) in note for note in notes)


def test_an_outcome_of_nothing_but_codes_is_noted():
    frame = random_frame(1, networks=120)
    (note,) = read(frame.assign(y=-8.0 - frame["id"] % 2)).notes
    assert "['-9', '-8']" in note


@pytest.mark.parametrize("draw", ["normal", "exponential", "poisson", "lognormal"])
def test_honest_outcomes_are_seldom_noted(draw):
    frame, random = random_frame(1, networks=120), np.random.default_rng(1)
    trials = [read(frame.assign(y=getattr(random, draw)(size=len(frame)))) for _ in range(40)]
    assert sum(bool(trial.notes) for trial in trials) <= 1
