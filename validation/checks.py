"""One line of the dossier, and the ways of judging it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

STANDARD_ERRORS = 3.5  # of a simulation; chance alone exceeds this once in 2,000 checks


@dataclass(frozen=True)
class Check:
    name: str
    expected: str
    source: str
    observed: str
    tolerance: str
    passed: bool
    remark: str = ""  # qualifies a pass

    @property
    def verdict(self) -> str:
        return f"pass{self.remark and ': '}{self.remark}" if self.passed else "FAIL"


@dataclass(frozen=True)
class Effort:
    quick: bool
    n_jobs: int


@dataclass
class Part:
    title: str
    method: str  # the part of docs/method.md that it checks, and how
    run: Callable[[Effort], Iterable[Check]]
    checks: list[Check] = field(default_factory=list)


def listing(values: ArrayLike, digits: int = 6) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in np.ravel(values))


def close(
    name: str, observed: ArrayLike, expected: ArrayLike, tolerance: ArrayLike, source: str
) -> Check:
    passed = bool(
        np.all(np.abs(np.asarray(observed) - np.asarray(expected)) <= np.asarray(tolerance))
    )
    return Check(name, listing(expected), source, listing(observed), listing(tolerance, 2), passed)


def simulated(
    name: str, observed: ArrayLike, expected: ArrayLike, runs: int, source: str, slack: float = 0
) -> Check:
    """A proportion of `runs` trials, against what it should be."""
    chance = np.asarray(expected)
    error = np.sqrt(chance * (1 - chance) / runs)
    return close(name, observed, expected, STANDARD_ERRORS * error + slack, source)


def holds(name: str, claim: str, observed: str, passed: object, source: str) -> Check:
    return Check(name, claim, source, observed, "exact", bool(passed))
