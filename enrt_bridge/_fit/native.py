"""The native backend."""

from .._trial.model import Trial
from .gee import fit_gee
from .mixed import fit_mixed
from .model import Fit, FitOptions
from .moments import Moments


def fit_native(trial: Trial, options: FitOptions) -> Fit:
    moments = Moments(trial._data)
    if options.covariance is None:
        return fit_mixed(moments, bool(options.reml))
    return fit_gee(moments, options.covariance)
