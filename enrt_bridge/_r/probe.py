"""Find out whether R works, without risking this process, and say what would mend it."""

import importlib.util
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from .child import MARK

R_PACKAGES = ("lme4", "geepack", "mvtnorm", "jsonlite")
_SECONDS = 120
_LIST_PACKAGES = (
    "cat('R', format(getRversion()), '\\n'); for (p in commandArgs(TRUE)) "
    "if (nzchar(system.file(package = p))) cat(p, utils::packageDescription(p)$Version, '\\n')"
)


@dataclass(frozen=True)
class Finding:
    subject: str
    detail: str
    fix: str | None = None  # None when all is well


def examine() -> Iterator[Finding]:
    """Check each thing that R's side needs, as far as the earlier ones allow."""
    rscript, problem = _find_rscript()
    installed = {} if rscript is None else _installed_in_r(rscript)
    if "R" not in installed:
        yield problem or Finding("R", f"{rscript} does not run", _install_r())
        return
    yield Finding("R", f"{installed['R']} at {rscript}")
    absent = [name for name in R_PACKAGES if name not in installed]
    for name in R_PACKAGES:
        if name in absent:
            yield Finding(name, "is not installed in R", _install_r_packages(absent))
        else:
            yield Finding(name, installed[name])
    if importlib.util.find_spec("rpy2") is None:
        yield Finding("rpy2", "is not installed", _install_rpy2(installed["R"]))
    elif not absent:
        yield from _try_embedded(installed["R"])


def rpy2_version() -> str:
    try:
        return metadata.version("rpy2")  # rpy2 3.6 has no __version__
    except metadata.PackageNotFoundError:
        return "unknown"


def _find_rscript() -> tuple[str | None, Finding | None]:
    home = os.environ.get("R_HOME")
    if home:
        found = shutil.which("Rscript", path=str(Path(home, "bin")))
        if found and Path(home, "library", "base").is_dir():
            return found, None
        fix = "set R_HOME=" if sys.platform == "win32" else "unset R_HOME"
        return None, Finding("R_HOME", f"is {home!r}, and no R is installed there", fix)
    found = shutil.which("Rscript")
    return found, None if found else Finding("R", "is not on the PATH", _install_r())


def _run(command: list[str], environment: dict[str, str] | None = None) -> tuple[str, str]:
    """Standard output, and a few words on how the command ended."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_SECONDS,
            env=environment,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return "", str(error)
    return done.stdout, f"exit status {done.returncode}: {done.stderr.strip()[-300:]}"


def _installed_in_r(rscript: str) -> dict[str, str]:
    output, _ = _run([rscript, "-e", _LIST_PACKAGES, *R_PACKAGES])
    return dict(re.findall(r"^(\w+) ([0-9][0-9.-]*) $", output, re.MULTILINE))


def _try_embedded(r_version: str) -> Iterator[Finding]:
    # The child must see the same rpy2 and the same copy of this package.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    output, ending = _run([sys.executable, "-P", "-m", f"{__package__}.child"], environment)
    lines = [line.removeprefix(MARK) for line in output.splitlines() if line.startswith(MARK)]
    steps: dict[str, dict[str, Any]] = {step["step"]: step for step in map(json.loads, lines)}
    crashed = {"error": f"the test process stopped with {ending}"}
    if error := steps.get("start", crashed).get("error"):
        detail = f"{rpy2_version()} does not work with R {r_version} ({error})"
        yield Finding("rpy2", detail, _install_rpy2(r_version, again=True))
        return
    yield Finding("rpy2", rpy2_version())
    if error := steps.get("fit", crashed).get("error"):
        names = [name for name in R_PACKAGES if name in error] or list(R_PACKAGES)
        # lme4 must be compiled against the Matrix that is installed.
        names = ["Matrix", *names] if "lme4" in names else names
        yield Finding("a test fit", f"failed ({error})", _install_from_cran(names, source=True))
    else:
        yield Finding("a test fit", "works in lme4, geepack and mvtnorm")


def _apt(packages: list[str]) -> str | None:
    if not shutil.which("apt-get"):
        return None
    sudo = "" if os.geteuid() == 0 else "sudo "
    return f"{sudo}apt-get install --no-install-recommends {' '.join(packages)}"


def _install_r() -> str:
    packages = ["r-base-core", "r-base-dev", *(f"r-cran-{name}" for name in R_PACKAGES)]
    return _apt(packages) or (
        "install R from https://www.r-project.org, put it on the PATH, and run "
        + _install_from_cran(list(R_PACKAGES))
    )


def _install_r_packages(names: list[str]) -> str:
    return _apt([f"r-cran-{name}" for name in names]) or _install_from_cran(names)


def _install_from_cran(names: list[str], *, source: bool = False) -> str:
    listed = ", ".join(f"'{name}'" for name in names)
    kind = ", type = 'source'" if source else ""
    repository = "repos = 'https://cloud.r-project.org'"
    return f'Rscript -e "install.packages(c({listed}){kind}, {repository})"'


def _install_rpy2(r_version: str, *, again: bool = False) -> str:
    is_old = tuple(map(int, r_version.split(".")[:2])) < (4, 5)
    wanted = ["rpy2==3.6.6", "rpy2-rinterface==3.6.5"] if is_old else ["rpy2"]
    rebuild = ["--force-reinstall", "--no-cache-dir"] if again else []
    return shlex.join([sys.executable, "-m", "pip", "install", *rebuild, *wanted])
