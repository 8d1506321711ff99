import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import enrt_bridge as eb
from tests.support import read
from validation.random_trials import COVARIATES, FITS, random_frame

MEANS = ["mean_treated", "mean_control"]
LIMITS = ["lower", "upper", "simultaneous_lower", "simultaneous_upper"]
IN_OUTCOME_UNITS = ["estimate", "std_error", "difference", *LIMITS, *MEANS]

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=[(name, adjusted) for name in FITS for adjusted in (False, True)], ids=str)
def analyse(request):
    name, adjusted = request.param
    return lambda frame: eb.analyze(
        read(frame, **COVARIATES if adjusted else {}), best="max", **FITS[name]
    )


@pytest.fixture
def frame():
    frame = random_frame(21, groups=5, networks=90, missing=0.05)
    return frame.assign(y=(frame["y"] * 1024).round() / 1024)  # so that adding 1e9 is exact


def assert_same(result, expected, scale=1.0, labels=None, apart=()):
    for name in ("effects", "mcb"):
        table = getattr(result, name).rename(index=labels or {}).sort_index()
        assert table.notna().all(axis=None)  # the comparison takes two NaNs for equal
        scaled = table.columns.intersection(IN_OUTCOME_UNITS)
        table[scaled] /= scale
        ours, theirs = (
            t.drop(columns=t.columns.intersection(apart)) for t in (table, getattr(expected, name))
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-8)
    assert_allclose(
        [result.icc, result.variance / scale**2, result.p_overall, result.heterogeneity.statistic],
        [expected.icc, expected.variance, expected.p_overall, expected.heterogeneity.statistic],
        rtol=1e-8,
        equal_nan=False,
    )


def test_row_order_changes_nothing(analyse, frame):
    assert_same(analyse(frame.sample(frac=1, random_state=1)), analyse(frame))


def test_relabelling_changes_nothing(analyse, frame):
    labels = dict(zip(["g0", "g1", "g2", "g3", "g4"], "dbeac", strict=True))
    renamed = frame.assign(
        group=frame["group"].map(labels), net=[f"x{997 * n % 101}" for n in frame["net"]]
    )
    assert_same(analyse(renamed), analyse(frame), labels={new: old for old, new in labels.items()})


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_rescaling_the_outcome_rescales_only_what_has_its_units(analyse, frame, scale):
    assert_same(analyse(frame.assign(y=frame["y"] * scale)), analyse(frame), scale)


def test_adding_1e9_moves_only_the_means(analyse, frame):
    shifted, plain = analyse(frame.assign(y=frame["y"] + 1e9)), analyse(frame)
    assert_same(shifted, plain, apart=MEANS)
    assert_allclose(shifted.effects[MEANS] - 1e9, plain.effects[MEANS], atol=1e-6)
    moved = 1e9 * plain.coefficients.index.str.startswith("control[")
    assert_allclose(shifted.coefficients - moved, plain.coefficients, atol=1e-6)


@pytest.mark.parametrize("analyse", [(name, True) for name in FITS], ids=str, indirect=True)
def test_a_covariates_units_and_origin_change_no_effect(analyse, frame):
    assert_same(analyse(frame.assign(x=frame["x"] * 1e-8, age=frame["age"] + 1e9)), analyse(frame))


def test_a_run_repeats_exactly_and_touches_nothing_of_the_callers(frame):
    before, states = frame.copy(deep=True), (random.getstate(), np.random.get_state())  # noqa: NPY002
    first, second = (eb.analyze(read(frame, **COVARIATES), best="min") for _ in range(2))
    assert first.provenance["integration"] == "scipy"
    assert first.to_json() == second.to_json()
    pd.testing.assert_frame_equal(frame, before)
    assert random.getstate() == states[0]
    np.testing.assert_equal(np.random.get_state(), states[1])  # noqa: NPY002


def test_a_native_analysis_loads_neither_r_nor_matplotlib():
    program = (
        "import sys, enrt_bridge as eb; eb.analyze(eb.example_trial(), best='min').summary();"
        "print([name for name in ('rpy2', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_a_trial_longer_than_one_block_of_work():
    frame = random_frame(1, networks=30_000, sizes=[3])
    frame = frame[frame["net"] % 9 > 0].sample(frac=1, random_state=1)
    result = eb.analyze(read(frame), best="max")
    # With equal sizes, the mixed model is the analysis of variance.
    networks = frame[frame["is_index"] == 0].groupby("net")["y"].agg(["mean", "var"])
    cells = networks.join(frame[frame["is_index"] == 1].set_index("net")).groupby(["arm", "group"])
    means = cells["mean"].mean()
    assert_allclose(result.effects["estimate"], means[1] - means[0], rtol=1e-10)
    assert result.variance * (1 - result.icc) == pytest.approx(networks["var"].mean(), rel=1e-9)


@pytest.mark.parametrize("fit", FITS)
def test_a_covariate_that_explains_nearly_everything_leaves_the_effects(frame, fit):
    frame = frame.assign(dose=np.arange(len(frame)) * 37 % 50)
    plain, steep = (
        eb.analyze(read(frame.assign(y=y), covariates=["dose"]), best="max", **FITS[fit])
        for y in (frame["y"], frame["y"] + 1e6 * frame["dose"])
    )
    # Doubles of this size lie 7e-9 apart, too far to fix a small p-value to eight digits.
    columns = ["estimate", "std_error"]
    assert_allclose(steep.effects[columns], plain.effects[columns], rtol=0, atol=1e-8)
