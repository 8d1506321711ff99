"""`analyze`: fit, test, compare with the best, and record how."""

import copy

import pandas as pd

from .._errors import DataError
from .._mcb.comparison import subgroup_index
from .._mcb.engines import ENGINES
from .._mcb.limits import limits_for
from .._provenance import versions
from .._trial.model import Trial
from .cautions import check_after_fit, check_before_fit, fit_notes, level_notes
from .inference import t_tests, wald_tests
from .result import Analysis, whole_if_possible
from .settings import BACKENDS, Settings


def analyze(
    trial: Trial,
    *,
    best: str,
    backend: str = "native",
    model: str | None = None,
    covariance: str | None = None,
    reml: bool = True,
    df: float | None = None,
    alpha: float = 0.05,
    engine: str = "auto",
) -> Analysis:
    """Estimate each subgroup's spillover effect, and find the subgroups that may be the best.

    The effects are causal if networks do not overlap and indexes are not linked to each other, an
    outcome depends only on the treatment of direct neighbours, and indexes are randomized.

    Args:
        trial: From `read_trial`.
        best: "max" if a larger effect is better, "min" if a smaller one is. It has no default,
            because the wrong direction gives a plausible and opposite answer.
        backend: "native", or "lme4" or "geepack" in R.
        model: "mixed" or "gee". The default is "gee" for geepack, else "mixed".
        covariance: For GEE: "corrected" (Mancl-DeRouen, the default), "sandwich" or "model".
        reml: For the mixed model: False gives maximum likelihood.
        df: Replaces the trial's degrees of freedom. Any number from 1, or infinity.
        alpha: One minus the confidence level.
        engine: For critical values: "auto", "quadrature", "scipy", or "mvtnorm" in R.

    Raises:
        DataError: An option is wrong, or does not suit the trial.
        FitError: The model has no usable solution.
        RUnavailableError: R was asked for and does not work. Nothing falls back to native.

    References:
        He, Fan, Buchanan, Spiegelman and Forastiere, Identifying key influencers using an
        egocentric network-based randomized design, arXiv:2502.10170; and docs/method.md.

    Examples:
        >>> import enrt_bridge as eb
        >>> eb.analyze(eb.example_trial(), best="min").networks
        227
    """
    settings = Settings.checked(
        best=best,
        backend=backend,
        model=model,
        covariance=covariance,
        reml=reml,
        df=df,
        alpha=alpha,
        engine=engine,
    )
    return run_analysis(trial, settings)


def run_analysis(trial: Trial, settings: Settings) -> Analysis:
    if not isinstance(trial, Trial):
        raise DataError(
            f"Expected a Trial, but got a {type(trial).__name__}. Pass it to read_trial first."
        )
    data = trial._data
    check_before_fit(data, settings.fit)
    fit = BACKENDS[settings.backend](trial, settings.fit)
    check_after_fit(data, fit)

    df = whole_if_possible(settings.df or trial.df)
    spillover = data.spillover
    estimates, covariance = fit.coefficients[spillover], fit.covariance[spillover, spillover]
    engine = ENGINES[settings.engine]
    limits = limits_for(
        estimates, covariance, df=df, best=settings.best, alpha=settings.alpha, engine=engine
    )
    heterogeneity, any_spillover = wald_tests(estimates, covariance, df)
    counts = {
        f"{unit}_{arm}": by_arm[row]
        for unit, by_arm in (("networks", data.networks_by_arm), ("members", data.members_by_arm))
        for arm, row in (("treated", 1), ("control", 0))
    }
    index, terms = subgroup_index(data.subgroups), pd.Index(data.terms, name="term")
    calibration = limits.calibration
    return Analysis(
        effects=pd.DataFrame(t_tests(estimates, covariance, df, settings.alpha) | counts, index),
        mcb=pd.DataFrame(limits.columns, index),
        p_overall=limits.p_overall,
        heterogeneity=heterogeneity,
        any_spillover=any_spillover,
        coefficients=pd.Series(fit.coefficients, terms, name="estimate"),
        covariance=pd.DataFrame(fit.covariance, terms, terms),
        icc=fit.icc,
        variance=fit.variance,
        df=df,
        networks=trial.networks,
        members=trial.members,
        network_sizes=data.size_counts,
        exclusions=dict(trial.exclusions),
        integration_error=pd.DataFrame(limits.errors, index),
        notes=(
            *trial.notes,
            *fit_notes(data, settings.fit, fit),
            *level_notes(data, settings.fit, df, settings.alpha),
            *fit.notes,
            *calibration.notes,
        ),
        provenance={
            "implementation": "python",
            "settings": trial._source.roles.settings() | settings.stored(),
            "integration": calibration.method,
            **copy.deepcopy(trial._source.provenance),
            "versions": versions() | dict(fit.versions) | dict(calibration.versions),
        },
    )
