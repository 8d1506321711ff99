"""`enrt doctor`."""

import importlib.util
from collections.abc import Iterable
from typing import TYPE_CHECKING

from typer import Exit

import enrt_bridge as eb

from .._wording import printable
from .console import NO_R

if TYPE_CHECKING:
    from .._r.probe import Finding

_READERS = {
    "Excel": ("python_calamine", "python-calamine xlrd"),
    "SAS, Stata, SPSS": ("pyreadstat", "pyreadstat"),
    ".rds": ("rdata", "rdata"),
    "Word reports": ("docx", "python-docx"),
}


def _line(status: str, subject: str, detail: str) -> None:
    print(f"  {status:<8} {subject:<18} {printable(detail)}", flush=True)


def _report(findings: Iterable["Finding"]) -> list[str]:
    """Print the findings, and return what mends the problems among them."""
    fixes = []
    for found in findings:
        if found.is_optional:
            _line("optional", found.subject, str(found.fix))
        else:
            _line("PROBLEM" if found.fix else "ok", found.subject, found.detail)
            fixes += [found.fix] if found.fix else []
    return fixes


def _stop_if(fixes: list[str], verdict: str) -> None:
    if fixes:
        print(f"\n{verdict}. To mend it:", *dict.fromkeys(fixes), sep="\n  ")
        raise Exit(NO_R)


def doctor() -> None:
    """Check the installation, and say how to mend it.

    Exits 3 if R is unavailable, or rpy2 is installed but broken. The native backend needs neither.
    """
    from .._r import advice, probe
    from .._r.scripts import required_packages, scripts_directory
    from .._r.session import warm_up_r

    warm_up_r(required_packages())
    from .._progress import stage
    from .._provenance import versions

    print("Python")
    for name, version in versions().items():
        _line("ok", name, version)
    networks = eb.analyze(eb.example_trial(), best="min").networks
    _line("ok", "a test fit", f"works on {networks} simulated networks")
    print("File formats (CSV, TSV, Parquet and HTML need nothing)")
    for kind, (module, packages) in _READERS.items():
        if importlib.util.find_spec(module) is None:
            _line("optional", kind, advice.pip_install(*packages.split()))
        else:
            _line("ok", kind, packages)
    print("R")
    _line("ok", "the R program", str(scripts_directory()))
    with stage("Checking R"):
        r = probe.find_installation()
        findings = [r] if isinstance(r, probe.Finding) else list(probe.examine(r))
    _stop_if(_report(findings), "R is unavailable")
    assert isinstance(r, probe.Installation)
    print("rpy2 (only for the lme4 and geepack backends and the mvtnorm engine)")
    with stage("Checking rpy2"):
        faults = probe.embedded_faults()
    _stop_if(_report(probe.examine_rpy2(r, faults)), "verify works, but rpy2 does not")
    print("\nEverything needed for double programming works.")
