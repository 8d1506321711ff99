import hashlib
import json
import sys
import tomllib
from pathlib import Path

import docx
import pandas as pd
import pytest

import enrt_bridge as eb
from enrt_bridge._plan import run as running
from tests.support import HOSTILE_LABELS, read, relabelled
from validation.random_trials import ROLES, random_frame

DEFAULTS = "[defaults]\ndata = 'trial.csv'\nbest = 'min'\n" + "".join(
    f"{role} = '{name}'\n" for role, name in ROLES.items()
)
MAIN = "[[analysis]]\nname = 'main'\ncovariates = ['x']\ncomparisons = ['pairs']\n"
AVERAGE = "[[analysis]]\nname = 'average'\nsubgroup = false\nreml = false\n"
BROKEN = "[[analysis]]\nname = 'broken'\noutcome = 'yy'\n"


@pytest.fixture
def plan(tmp_path):
    random_frame(1).to_csv(tmp_path / "trial.csv", index=False)

    def write(*analyses, start=DEFAULTS):
        (tmp_path / "plan.toml").write_text(start + "".join(analyses), encoding="utf-8")
        return tmp_path / "plan.toml"

    return write


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_each_result_is_that_of_the_same_call_and_the_manifest_holds_every_digest(plan, tmp_path):
    run = eb.run_plan(plan(MAIN, AVERAGE), out=tmp_path / "out")
    data, files = tmp_path / "trial.csv", contents(tmp_path / "out")
    expected = {
        "main": eb.analyze(read(data, covariates="x"), best="min", comparisons="pairs"),
        "average": eb.analyze(read(data, subgroup=None), best="min", reml=False),
    }
    assert (run.passed, run.results) == (True, expected)
    assert eb.Analysis.from_json(tmp_path / "out" / "main.json") == expected["main"]
    manifest = json.loads(files.pop("manifest.json"))
    assert files.keys() == {
        "main.json",
        "average.json",
        "results.csv",
        "report.html",
        "report.docx",
    }
    assert manifest["outputs"] == {name: hashlib.sha256(files[name]).hexdigest() for name in files}
    for record, path in ((manifest["plan"], tmp_path / "plan.toml"), (*manifest["inputs"], data)):
        assert record == {
            "name": str(path),
            "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        }
    page = files["report.html"].decode()
    assert page.index("best set (") < page.index("Nothing adjusts") < page.index("Flow of")
    assert page.count("Flow of participants") == 2


def test_the_long_table_has_one_row_for_each_statistic(plan, tmp_path):
    result = eb.run_plan(plan(MAIN), out=tmp_path / "out").results["main"]
    table = pd.read_csv(tmp_path / "out" / "results.csv", keep_default_na=False)
    stat = table.set_index(["context", "group1_level", "group2_level", "stat_name"])["stat"]
    assert stat.index.is_unique
    assert stat["effects", "g1", "", "upper"] == result.effects.loc["g1", "upper"]
    assert stat["pairs", "g0", "g2", "lower"] == result.pairs.loc[1, "lower"]
    assert stat["heterogeneity", "", "", "p_value_f"] == result.heterogeneity.p_value_f
    assert stat["icc", "", "", "icc"] == result.icc
    assert table["context"].value_counts()[["effects", "mcb"]].tolist() == [
        result.effects.size,
        result.mcb.size,
    ]


def test_a_file_is_read_once(plan, monkeypatch):
    path, opened, right = plan(MAIN, AVERAGE), [], Path.open
    monkeypatch.setattr(Path, "open", lambda at, mode: opened.append(at.name) or right(at, mode))
    assert eb.run_plan(path).passed
    assert opened == ["plan.toml", "trial.csv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name = 'b'\ncovariate = 'x'",
            "analysis 'b'.*no key 'covariate'.*Did you mean 'covariates'",
        ),
        ("name = 'b'\nmeasure = 'risk'", "analysis 'b'.*measure must be"),
        ("name = 'b'\nalpha = '0.05'", "analysis 'b'.*alpha must be"),
        ("name = 'b'\nbest = false", "analysis 'b'.*which direction"),
        ("name = 'b'\nfollow_up = 'age'", "analysis 'b'.*rate_ratio"),
        ("name = 'b'\ndata = false", "analysis 'b'.*lacks 'data'"),
        ("name = 'b'\ndata = 3", "analysis 'b'.*a file's path"),
        ("name = 'b'\nindexes = 'i.csv'\nindexes_options = {sheet = 0}", "analysis 'b'.*sheet"),
        ("name = 'b'\ndescription = 3", "must be text"),
        ("name = 'MAIN'", "Two analyses are named"),
        ("outcome = 'y'", "number 2 has no name"),
        ("name = 'b'\n[default]\nalpha = 0.1", "no key 'default'.*Did you mean 'defaults'"),
        ("name = b", "not TOML"),
        *(
            (f"name = '{name}'", "cannot be an analysis's name")
            for name in ("../b", "/b", "a\\b", "", "a.b", "Manifest", "nul", "b" * 65)
        ),
    ],
)
def test_the_whole_plan_is_checked_before_anything_runs(plan, tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(running, "_run", pytest.fail)
    with pytest.raises(eb.DataError, match=message):
        eb.run_plan(plan(MAIN, "[[analysis]]\n" + text), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_one_failure_leaves_the_others_and_sets_the_status(plan, enrt, tmp_path, monkeypatch):
    run = enrt("run", plan(BROKEN, MAIN), "--out", tmp_path / "out")
    files = contents(tmp_path / "out")
    assert (run.status, "main.json" in files, "broken.json" in files) == (2, True, False)
    for text in (
        run.out,
        *(files[name].decode() for name in ("report.html", "results.csv", "manifest.json")),
    ):
        assert "There is no column" in text
    monkeypatch.setattr(running, "run_analysis", lambda *_: 1 / 0)
    run = enrt("run", plan(BROKEN, MAIN), "--out", tmp_path / "out")
    assert (run.status, "ZeroDivisionError" in run.out) == (4, True)
    assert "main.json" not in contents(tmp_path / "out")


def test_a_rerun_leaves_nothing_stale_and_touches_nothing_else(plan, tmp_path):
    eb.run_plan(plan(MAIN, AVERAGE), out=tmp_path)
    (tmp_path / "mine.json").write_text("mine")
    eb.run_plan(plan(AVERAGE), out=tmp_path)
    assert contents(tmp_path).keys() == {
        *("trial.csv", "plan.toml", "mine.json", "manifest.json"),
        *("average.json", "results.csv", "report.html", "report.docx"),
    }


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda out: (out / "report.docx").write_text("my edits"), "'report.docx', which"),
        (lambda out: (out / "main.json").write_text("stale, and edited"), "'main.json', which"),
        (lambda out: (out / "average.json").write_text("mine"), "'average.json', which"),
        (lambda out: (out / "main.json").chmod(0o444), "read-only"),
        (lambda out: (out / "manifest.json").write_text("{}"), "not a result"),
        (
            lambda out: (out / "manifest.json").write_text(
                (out / "manifest.json").read_text().replace('"main.json"', '"../trial.csv"')
            ),
            "no run writes",
        ),
    ],
)
def test_a_rerun_that_would_lose_something_is_refused_first(plan, tmp_path, spoil, message):
    eb.run_plan(plan(MAIN), out=tmp_path / "out")
    spoil(tmp_path / "out")
    before = contents(tmp_path / "out")
    with pytest.raises(eb.DataError, match=message):
        eb.run_plan(plan(AVERAGE), out=tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_a_check_shows_nothing_that_depends_on_who_had_which_outcome(plan, enrt, tmp_path):
    frame, runs = random_frame(1, networks=200, sizes=[3]), []
    treated = frame.groupby("net")["arm"].transform("max") == 1
    lost = frame["id"] % 4 == 1
    count = min((lost & treated).sum(), (lost & ~treated).sum())
    for arm in (treated, ~treated):  # one arm has every event, and every loss
        gone = (lost & arm) & ((lost & arm).cumsum() <= count)
        frame.assign(y=(arm * 1).mask(gone).mask(arm & (frame["id"] % 4 == 2), 0)).to_csv(
            tmp_path / "trial.csv", index=False
        )
        runs.append(enrt("run", plan(MAIN + "measure = 'risk_ratio'"), "--check"))
    assert runs[0] == runs[1]
    assert (runs[0].status, runs[0].err, "ready" in runs[0].out) == (0, "", True)
    assert contents(tmp_path).keys() == {"plan.toml", "trial.csv"}


@pytest.mark.parametrize("fault", ["outcome = 'yy'", "measure = 'odds_ratio'", "reference = 'g9'"])
def test_a_check_finds_what_the_data_show(plan, enrt, fault):
    run = enrt("run", plan(AVERAGE, MAIN + fault), "--check")
    assert (run.status, "FAILED: 'main'" in run.out) == (2, True)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
def test_the_starter_lists_the_columns_and_runs_once_filled_in(enrt, tmp_path, suffix):
    frame, data = random_frame(1).assign(**{'odd "name"\n[x]': 1}), tmp_path / f"it's.{suffix}"
    if suffix in ("csv", "tsv"):
        frame.to_csv(data, index=False, sep=",\t"[suffix == "tsv"])
    else:
        getattr(frame, "to_excel" if suffix == "xlsx" else "to_parquet")(data, index=False)
    (tmp_path / "plans").mkdir()
    path = tmp_path / "plans" / "plan.toml"
    assert enrt("init", data, "--out", path).status == 0
    text = path.read_text(encoding="utf-8")
    assert all(f"#   {json.dumps(name)}\n" in text for name in frame)
    assert tomllib.loads(text)["defaults"]["data"] == f"../{data.name}"
    assert (enrt("init", data, "--out", path).status, enrt("run", path, "--check").status) == (2, 2)
    for role in ("network", "treated", "outcome", "index"):
        text = text.replace(f'{role} = ""', f'{role} = "{ROLES[role]}"').replace(
            "# index =", "index ="
        )
    path.write_text(text, encoding="utf-8")
    assert eb.run_plan(path).results["average"].networks == 60


def test_two_folders_are_compared_analysis_by_analysis(plan, enrt, tmp_path):
    for name, analyses in {
        "a": (MAIN, AVERAGE),
        "same": (AVERAGE, MAIN),
        "ml": (MAIN + "reml = false\n", AVERAGE),
        "fewer": (MAIN,),
        "broken": (MAIN, BROKEN),
    }.items():
        eb.run_plan(plan(*analyses), out=tmp_path / name)
    assert (
        enrt(
            "compare",
            tmp_path / "a",
            tmp_path / "same",
            "--json",
            tmp_path / "check.json",
            "--html",
            tmp_path / "check.html",
        ).status
        == 0
    )
    assert eb.Verification.from_json(tmp_path / "check.json") == eb.compare(
        tmp_path / "a", tmp_path / "same"
    )
    for first, second, phrase in (
        ("a", "ml", "main: variance"),
        ("a", "fewer", "a result for average"),
        ("broken", "broken", "a failure of broken"),
    ):
        run = enrt("compare", tmp_path / first, tmp_path / second)
        assert (run.status, phrase in " ".join(run.out.split())) == (1, True)
    (tmp_path / "ml" / "main.json").write_bytes((tmp_path / "a" / "main.json").read_bytes())
    assert enrt("compare", tmp_path / "a", tmp_path / "ml").status == 2
    assert enrt("compare", tmp_path / "a", tmp_path / "a" / "main.json").status == 2


@pytest.mark.r
def test_rs_verdict_is_filed_and_sets_the_status(plan, enrt, tmp_path, monkeypatch):
    arguments = "run", plan(MAIN, AVERAGE), "--out", tmp_path / "out", "--verify"
    assert enrt(*arguments).status == 0
    assert eb.Verification.from_json(tmp_path / "out" / "main.verification.json").passed
    monkeypatch.setitem(running.TOLERANCES, "estimate", 0)
    assert enrt(*arguments).status == 1
    assert "DISAGREES" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert enrt(*arguments[:-1]).status == 0
    assert not list((tmp_path / "out").glob("*.verification.json"))


def test_users_text_stays_text(plan, enrt, tmp_path):
    path = plan(
        MAIN + 'description = "<script>\\u001b[2J"', start='title = "<script>"\n' + DEFAULTS
    )
    relabelled(HOSTILE_LABELS).to_csv(tmp_path / "trial.csv", index=False)
    run = enrt("run", path, "--out", tmp_path / "out")
    files = contents(tmp_path / "out")
    assert (run.status, "\x1b" in run.out + run.err) == (0, False)
    assert b"<script" not in files["report.html"]
    assert b",=SUM" not in files["results.csv"]
    assert docx.Document(tmp_path / "out" / "report.docx").paragraphs[0].text == "<script>"


def test_without_python_docx_the_rest_is_still_written(plan, enrt, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    run = enrt("run", plan(MAIN), "--out", tmp_path / "out")
    assert (run.status, "pip install python-docx" in " ".join(run.err.split())) == (0, True)
    assert enrt("analyze", "--example", "--docx", tmp_path / "a.docx").status == 2
