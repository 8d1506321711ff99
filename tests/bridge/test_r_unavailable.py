"""A broken R is reported with its fix, and the interpreter lives."""

import os
import subprocess
import sys

import pytest

VERIFY = "from enrt_bridge._cli import main; main(['verify', '--example'])"


def run(program=VERIFY, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    changed = {name: str(value) for name, value in environment.items()}
    return subprocess.run(
        [sys.executable, "-c", program], env=inherited | changed, capture_output=True, text=True
    )


def assert_unavailable(done, *phrases):
    assert (done.returncode, done.stdout) == (3, ""), done.stderr
    assert "Traceback" not in done.stderr
    assert all(phrase in done.stderr for phrase in phrases), done.stderr


def test_no_r(tmp_path):
    assert_unavailable(run(PATH=tmp_path), "R is not on the PATH", "install.packages")


def test_a_wrong_r_home(tmp_path):
    assert_unavailable(run(R_HOME=tmp_path), "R_HOME", "unset R_HOME")


@pytest.mark.parametrize("options", ["backend='lme4'", "backend='geepack'", "engine='mvtnorm'"])
def test_nothing_falls_back_to_native(tmp_path, options):
    program = (
        f"import enrt_bridge as eb\ntry: eb.analyze(eb.example_trial(), best='min', {options})\n"
        "except eb.RUnavailableError: print(eb.analyze(eb.example_trial(), best='min').networks)"
    )
    assert run(program, R_HOME=tmp_path).stdout.strip() == "227"


@pytest.mark.r
def test_no_rpy2():
    done = run("import sys; sys.modules['rpy2'] = None; " + VERIFY)
    assert_unavailable(done, "rpy2 is not installed", "pip install")


@pytest.mark.r
@pytest.mark.parametrize(
    ("fault", "phrase"),
    [
        ("raise ImportError('undefined symbol: R_getVar')", "R_getVar"),
        ("import os; os._exit(9)", "status 9"),
    ],
)
def test_an_rpy2_that_does_not_suit_r(tmp_path, fault, phrase):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text(fault)
    assert_unavailable(
        run(PYTHONPATH=tmp_path), "does not work with R", phrase, "--force-reinstall"
    )


@pytest.mark.r
def test_a_missing_r_package(tmp_path):
    listing = (
        "cat(setdiff(list.dirs(.libPaths(), recursive = FALSE), list.dirs(.Library)), sep = '\\n')"
    )
    for package in subprocess.check_output(["Rscript", "-e", listing], text=True).splitlines():
        link = tmp_path / package.rsplit("/", 1)[1]
        if link.name != "geepack" and not link.exists():
            link.symlink_to(package)
    (tmp_path / "profile").write_text(f".libPaths('{tmp_path}', include.site = FALSE)\n")
    assert_unavailable(run(R_PROFILE_USER=tmp_path / "profile"), "geepack is not installed")


@pytest.mark.r
def test_doctor(enrt, tmp_path):
    healthy = enrt("doctor")
    assert (healthy.status, "works in lme4" in healthy.out) == (0, True)
    broken = run(VERIFY.replace("'verify', '--example'", "'doctor'"), R_HOME=tmp_path)
    assert (broken.returncode, "unset R_HOME" in broken.stdout) == (3, True)
