"""The checks as one report."""

import os
import platform
from collections.abc import Sequence
from datetime import UTC, datetime

from enrt_bridge._output.blocks import Code, Facts, Grid, Paragraph, Picture, Report, Section
from enrt_bridge._provenance import versions
from enrt_bridge._r.session import call_r

from .checks import Effort, Part
from .published import FIGURES, figure_grid, figures
from .sources import PAPER

_HEADER = ["Check", "Expected", "Source", "Observed", "Tolerance", "Verdict"]


def environment() -> list[tuple[str, str]]:
    return [
        ("Started", datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")),
        ("System", f"{platform.platform()}, {os.cpu_count()} cores"),
        *(versions() | dict(call_r("probe", {}).versions)).items(),
    ]


def _section(part: Part, effort: Effort) -> Section:
    rows = [[c.name, c.expected, c.source, c.observed, c.tolerance, c.verdict] for c in part.checks]
    marked = {position for position, check in enumerate(part.checks) if check.verdict != "pass"}
    drawn = FIGURES if part.run is figures and all(check.passed for check in part.checks) else ()
    pictures = [
        Picture(figure_grid(name, effort.quick).plot, f"{name}, recomputed.") for name in drawn
    ]
    return Section(
        part.title, [Paragraph(part.method), Grid(_HEADER, rows, range(6), marked), *pictures]
    )


def dossier(parts: Sequence[Part], effort: Effort, facts: list[tuple[str, str]]) -> Report:
    checks = [check for part in parts for check in part.checks]
    failed = sum(not check.passed for check in checks)
    finding = (
        f"FAILED: {failed} of {len(checks)} checks."
        if failed
        else f"PASSED: all {len(checks)} checks."
    )
    if short := sum(check.remark.startswith("falls short") and check.passed for check in checks):
        finding += f" In {short}, a method falls short of its nominal level and its result says so."
    notes = ["Every observed number was computed in this run.", f"The paper is {PAPER}."]
    if effort.quick:
        notes.insert(0, "This is the quick subset. Qualify an installation with the full run.")
    counts = [
        [part.title, str(len(part.checks)), str(sum(not c.passed for c in part.checks))]
        for part in parts
    ]
    overview = Section("Overview", [Grid(["Part", "Checks", "Failed"], counts)])
    return Report(
        title="enrt-bridge validation dossier",
        finding=finding,
        notes=notes,
        alarming=failed > 0,
        summary=[overview, Section("Verdict", [Paragraph(finding)])],
        page=[
            overview,
            Section("Environment", [Facts(facts)]),
            *(_section(part, effort) for part in parts),
            Section(
                "To reproduce", [Code(["make validate-quick" if effort.quick else "make validate"])]
            ),
        ],
    )
