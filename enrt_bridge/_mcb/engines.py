"""Choosing the engine that finds critical values."""

from .._arrays import Floats
from .._critical.calibration import Calibration, Engine
from .._critical.quadrature import quadrature_applies, quadrature_engine
from .._critical.quasi_monte_carlo import scipy_engine
from .._r.engine import mvtnorm_engine


def _auto_engine(covariance: Floats, df: float, alpha: float, statistics: Floats) -> Calibration:
    engine = quadrature_engine if quadrature_applies(covariance) else scipy_engine
    return engine(covariance, df, alpha, statistics)


ENGINES: dict[str, Engine] = {
    "auto": _auto_engine,
    "quadrature": quadrature_engine,
    "scipy": scipy_engine,
    "mvtnorm": mvtnorm_engine,
}
