"""The Report for each kind of result."""

from collections.abc import Callable
from typing import Any

from .._result import Result
from .analysis_report import analysis_report, comparison_report
from .blocks import Report
from .design_report import curve_report, grid_report, power_report
from .simulation_report import simulation_report
from .verification_report import verification_report

_BY_KIND: dict[str, Callable[[Any], Report]] = {
    "analysis": analysis_report,
    "comparison": comparison_report,
    "verification": verification_report,
    "power": power_report,
    "sample_size": power_report,
    "power_curve": curve_report,
    "size_grid": grid_report,
    "simulation": simulation_report,
}


def report_of(result: Result) -> Report:
    return _BY_KIND[result._kind](result)
