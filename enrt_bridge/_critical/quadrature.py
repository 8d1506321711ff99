"""The deterministic engine, for correlations that one factor explains."""

import numpy as np

from .._arrays import Floats
from .._errors import FitError
from .calibration import Calibration, rival_correlation
from .one_factor import OneFactor, nearest_loadings

ERROR_BOUND = 1e-8
_ONE_FACTOR_MISFIT = 1e-9


def nearest_one_factor(covariance: Floats) -> tuple[OneFactor, float]:
    """The one-factor form for every subgroup, and the largest misfit in any correlation."""
    variances = np.diag(covariance)
    if not (covariance - np.diag(variances)).any():
        return OneFactor.independent(variances), 0.0
    fits = [nearest_loadings(rival_correlation(covariance, h)) for h in range(len(covariance))]
    loadings, misfits = zip(*fits, strict=True)
    return OneFactor.from_loadings(np.array(loadings)), max(misfits)


def quadrature_applies(covariance: Floats) -> bool:
    return nearest_one_factor(covariance)[1] <= _ONE_FACTOR_MISFIT


def quadrature_engine(
    covariance: Floats, df: float, alpha: float, statistics: Floats
) -> Calibration:
    form, misfit = nearest_one_factor(covariance)
    if misfit > _ONE_FACTOR_MISFIT:
        raise FitError(
            "The quadrature engine needs a one-factor correlation, and this one is off by "
            f"{misfit:.1e}, as is usual with covariates. Use engine='auto', 'scipy' or 'mvtnorm'."
        )
    bound = np.full(len(covariance), ERROR_BOUND)
    critical, _ = form.critical_value(alpha, df)
    # A critical value in the hundreds, as on 1 df, is accurate in relative terms.
    critical_bound = bound * np.maximum(1, critical / 100)
    return Calibration(critical, critical_bound, form.tail(statistics, df), bound, "quadrature")
