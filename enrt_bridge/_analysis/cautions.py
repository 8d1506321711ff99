"""What a fit cannot do, and what a reader should know about one that it can."""

import numpy as np

from .._arrays import Flags
from .._errors import DataError, FitError
from .._fit.model import Fit, FitOptions
from .._mcb.inputs import is_positive_definite
from .._trial.model import AnalysisSet
from .._wording import first_few

FEW_NETWORKS = 10
_SANDWICHES = ("corrected", "sandwich")


def _named(data: AnalysisSet, which: Flags) -> str:
    return first_few([data.subgroups[h] for h in np.flatnonzero(which)])


def check_before_fit(data: AnalysisSet, options: FitOptions) -> None:
    lone = data.networks_by_arm.min(axis=0) < 2
    if options.covariance in _SANDWICHES and lone.any():
        raise DataError(
            "A sandwich covariance needs two networks in every subgroup and arm, and an arm of "
            f"{_named(data, lone)} has one. Merge subgroups, or use model='mixed' or "
            "covariance='model'."
        )


def check_after_fit(data: AnalysisSet, fit: Fit) -> None:
    effects = slice(len(data.subgroups), 2 * len(data.subgroups))
    covariance = fit.covariance[effects, effects]
    if (flat := ~(covariance.diagonal() > 1e-20 * fit.variance)).any():
        raise FitError(
            f"The sandwich gives a standard error of 0 for {_named(data, flat)}: the outcome does "
            "not vary between its networks in either arm. Merge subgroups, or use model='mixed' "
            "or covariance='model'."
        )
    if not (is_positive_definite(covariance) and np.isfinite(fit.coefficients).all()):
        raise FitError(
            "The effects' covariance is singular, so they cannot be compared. Remove covariates, "
            "merge subgroups, or use model='mixed'."
        )


def fit_notes(data: AnalysisSet, options: FitOptions, fit: Fit) -> list[str]:
    notes = []
    if data.size.max() == 1:
        notes.append(
            "Every network has one member, so the ICC cannot be estimated. It is set to 0, and "
            "the fit is least squares."
        )
    elif options.model == "mixed" and fit.icc == 0:
        notes.append(
            "The fit is on the boundary: the variance between networks is estimated as 0, so the "
            "ICC is 0 and the estimates are those of least squares."
        )
    smallest = data.networks_by_arm.min(axis=0)
    if (few := smallest < FEW_NETWORKS).any():
        notes.append(
            f"Few networks: an arm of {_named(data, few)} has fewer than {FEW_NETWORKS} (the "
            f"smallest has {smallest.min()}). Intervals and p-values there rest on the model's "
            "assumptions more than on the data."
        )
    if ((data.outcome == 0) | (data.outcome == 1)).all():
        advice = " Its variance depends on its mean, so consider GEE with a sandwich (model='gee')."
        robust = options.covariance in _SANDWICHES
        notes.append(
            f"The outcome is 0/1, so the effects are risk differences.{'' if robust else advice}"
        )
    return notes
