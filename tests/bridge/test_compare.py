import dataclasses

import numpy as np
import pytest

import enrt_bridge as eb
from tests.support import read
from validation.random_trials import random_frame

FRAME = random_frame(12, groups=4, networks=80)


def analysed(frame=FRAME, covariates=(), **options):
    return eb.analyze(read(frame, covariates=covariates), **{"best": "max"} | options)


def test_results_are_matched_by_label_not_position():
    reordered = FRAME.astype({"group": "category"})
    reordered["group"] = reordered["group"].cat.reorder_categories(["g2", "g0", "g3", "g1"])
    check = eb.compare(analysed(), analysed(reordered))
    assert check.passed
    assert any("inputs differ" in note for note in check.notes)


def test_what_only_one_side_has_is_listed():
    check = eb.compare(analysed(covariates=["x"]), analysed(FRAME.replace({"g3": "other"})))
    assert not check.passed
    assert {"subgroup g3", "term x"} <= set(check.only_first)
    assert "subgroup other" in check.only_second
    assert any('covariates is ["x"] against []' in note for note in check.notes)


def test_results_with_nothing_in_common():
    check = eb.compare(analysed(), analysed(FRAME.assign(group=FRAME["group"] + "!"), df=np.inf))
    assert not check.passed
    assert "FAILED" in check.summary()


def test_every_stored_number_is_compared():
    result = analysed(covariates=["x"])
    tables = ("effects", "mcb", "covariance")
    changes = [
        {name: table.assign(**{column: table[column] + 1e-3})}
        for name, table in ((name, getattr(result, name)) for name in tables)
        for column in table.columns.drop("in_best_set", errors="ignore")
    ]
    changes += [
        {name: getattr(result, name) + 1}
        for name in ("p_overall", "coefficients", "icc", "variance", "df", "networks", "members")
    ]
    changes += [
        {name: dataclasses.replace(test, **{part: value + 1})}
        for name, test in (
            ("heterogeneity", result.heterogeneity),
            ("any_spillover", result.any_spillover),
        )
        for part, value in vars(test).items()
    ]
    changes += [{"exclusions": result.exclusions | {reason: 1}} for reason in result.exclusions]
    changes += [{"network_sizes": {1: 80}}, {"mcb": result.mcb.assign(in_best_set=False)}]
    assert not any(eb.compare(result, dataclasses.replace(result, **c)).passed for c in changes)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_tolerances_are_free_of_the_outcomes_scale_and_adjustable(scale):
    result = analysed(FRAME.assign(y=FRAME["y"] * scale))
    errors = np.sqrt(np.diag(result.covariance))

    def moved(by):
        return dataclasses.replace(result, coefficients=result.coefficients + by * errors)

    assert eb.compare(result, moved(0.9e-5)).passed
    assert not eb.compare(result, moved(1.1e-5)).passed
    assert eb.compare(result, moved(1.1e-5), tolerances={"estimate": 1e-4}).passed
    with pytest.raises(eb.DataError, match="Did you mean 'estimate'"):
        eb.compare(result, result, tolerances={"estimates": 1})


@pytest.mark.parametrize("best", ["max", "min"])
def test_a_subgroup_at_the_edge_is_borderline(best):
    p_values = analysed(best=best).mcb["p_value"]
    edge = p_values[p_values < 0.4].idxmax()
    inside, outside = (analysed(best=best, alpha=p_values[edge] * (1 + d)) for d in (-1e-8, 1e-8))
    assert set(inside.best_set) - set(outside.best_set) == {edge}
    check = eb.compare(inside, outside)
    assert check.passed
    flagged = check.table.query("verdict == 'borderline' and quantity == 'mcb.in_best_set'")
    assert list(flagged["item"]) == [edge]
    assert "Borderline" in check.summary()


def test_the_command_exits_by_the_verdict(enrt, tmp_path):
    analysed().to_json(tmp_path / "a.json")
    analysed(reml=False).to_json(tmp_path / "b.json")
    assert enrt("compare", tmp_path / "a.json", tmp_path / "a.json").status == 0
    run = enrt("compare", tmp_path / "a.json", tmp_path / "b.json")
    assert (run.status, "reml is true against false" in run.err) == (1, True)
    assert enrt("compare", tmp_path / "a.json", tmp_path / "none.json").status == 2
    assert (
        enrt(
            "compare", tmp_path / "a.json", tmp_path / "b.json", "--json", tmp_path / "b.json"
        ).status
        == 2
    )
