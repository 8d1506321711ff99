"""`enrt doctor`."""

import importlib.util

from typer import Exit

import enrt_bridge as eb

from .._wording import printable
from .console import NO_R

_READERS = {
    "Excel": ("python_calamine", "python-calamine xlrd"),
    "SAS, Stata, SPSS": ("pyreadstat", "pyreadstat"),
    "Parquet": ("pyarrow", "pyarrow"),
    ".rds": ("rdata", "rdata"),
}


def _line(status: str, subject: str, detail: str) -> None:
    print(f"  {status:<8} {subject:<17} {printable(detail)}", flush=True)


def doctor() -> None:
    """Check the installation, and say how to mend it.

    Exits 3 if R is unavailable. The native backend works without it.
    """
    from .._provenance import versions
    from .._r.probe import examine
    from .._r.scripts import scripts_directory

    print("Python")
    for name, version in versions().items():
        _line("ok", name, version)
    networks = eb.analyze(eb.example_trial(), best="min").networks
    _line("ok", "a test fit", f"works on {networks} simulated networks")
    print("File readers (CSV and TSV need none)")
    for kind, (module, package) in _READERS.items():
        found = importlib.util.find_spec(module) is not None
        _line("ok" if found else "optional", kind, package if found else f"pip install {package}")
    print("R")
    _line("ok", "the R program", str(scripts_directory()))
    fixes = []
    for finding in examine():
        _line("PROBLEM" if finding.fix else "ok", finding.subject, finding.detail)
        fixes += [finding.fix] if finding.fix else []
    if fixes:
        print("\nR is unavailable. To mend it, run:", *dict.fromkeys(fixes), sep="\n  ")
        raise Exit(NO_R)
    print("\nEverything needed for double programming works.")
