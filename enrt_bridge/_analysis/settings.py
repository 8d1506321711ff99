"""The options of an analysis, checked and with their defaults filled in."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._errors import DataError
from .._fit.model import Backend, FitOptions
from .._fit.native import fit_native
from .._mcb.engines import ENGINES
from .._options import checked_alpha, checked_best, checked_df, choice, stored_df
from .._r.backend import fit_in_r

BACKENDS: dict[str, Backend] = {"native": fit_native, "lme4": fit_in_r, "geepack": fit_in_r}
OPTION_NAMES = ("best", "backend", "model", "covariance", "reml", "df", "alpha", "engine")
R_BACKEND = {"mixed": "lme4", "gee": "geepack"}


@dataclass(frozen=True)
class Settings:
    best: str
    alpha: float
    backend: str
    fit: FitOptions
    df: float | None
    engine: str

    @classmethod
    def checked(
        cls,
        *,
        best: object,
        backend: object,
        model: object,
        covariance: object,
        reml: object,
        df: object,
        alpha: object,
        engine: object,
    ) -> Self:
        name = choice("backend", backend, list(BACKENDS))
        return cls(
            best=checked_best(best),
            alpha=checked_alpha(alpha),
            backend=name,
            fit=_fit_options(name, model, covariance, reml),
            df=None if df is None else checked_df(df),
            engine=choice("engine", engine, list(ENGINES)),
        )

    def stored(self) -> dict[str, Any]:
        return {
            "best": self.best,
            "alpha": self.alpha,
            "backend": self.backend,
            **vars(self.fit),
            "df": stored_df(self.df),
            "engine": self.engine,
        }


def _fit_options(backend: str, model: object, covariance: object, reml: object) -> FitOptions:
    default = "gee" if backend == "geepack" else "mixed"
    name = choice("model", default if model is None else model, list(R_BACKEND))
    if backend not in ("native", R_BACKEND[name]):
        raise DataError(
            f"backend={backend!r} cannot fit model={name!r}. Use backend={R_BACKEND[name]!r} or "
            "'native'."
        )
    if not isinstance(reml, bool | np.bool_):
        raise DataError(f"reml must be True or False, not {reml!r}.")
    if name == "mixed":
        if covariance is not None:
            raise DataError("covariance= applies only to GEE. Add model='gee', or leave it out.")
        return FitOptions(name, None, bool(reml))
    if not reml:
        raise DataError("reml=False applies only to the mixed model. Leave it out for GEE.")
    kinds = ("corrected", "sandwich", "model")
    kind = choice("covariance", kinds[0] if covariance is None else covariance, kinds)
    return FitOptions(name, kind, None)
