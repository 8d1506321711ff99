"""Refuse an analysis set from which the model cannot be estimated."""

from collections import Counter

import numpy as np
from scipy.linalg import qr

from .._arrays import Floats, subtract_by_group
from .._errors import DataError
from .._messages import Part, Phrase
from .._table.meaning import PLAIN_NUMBER
from .._wording import counted, first_few, quoted, series
from .levels import BANDS
from .model import AnalysisSet
from .roles import Roles

_UNEXPLAINED_SHARE = 1e-10
_SAMPLE = 10_000


def check_estimable(data: AnalysisSet, roles: Roles) -> int:
    """Return the degrees of freedom."""
    _check_subgroups(data, roles)
    if repeated := [term for term, count in Counter(data.terms).items() if count > 1]:
        raise DataError(
            f"Two terms would both be named {first_few(repeated)}. Rename a covariate.",
            code="ambiguous_label",
        )
    between = sum(_constant_within_networks(column, data) for column in data.covariates.T)
    df = len(data.size) - 2 * len(data.subgroups) - between
    if df < 1:
        raise DataError(
            f"There are too few networks: {len(data.size)} networks, less 2 for each of "
            f"{counted(len(data.subgroups), 'subgroup')} and",
            f"{counted(between, 'network-level covariate')}, "
            f"leave {df} degrees of freedom, and at least 1 is needed. Merge subgroups or remove "
            "covariates.",
            _bands_hint(data),
            code="no_degrees_of_freedom",
        )
    _check_variation(data, roles)
    return df


def _check_subgroups(data: AnalysisSet, roles: Roles) -> None:
    columns = series(map(quoted, roles.traits))
    if roles.traits and len(data.subgroups) < 2:
        raise DataError(
            f"There is only one subgroup in {columns}, {first_few(data.subgroups)}, and at least "
            "2 are needed.",
            Phrase(
                "Check {subgroup=} and {where=}, or leave out the first for the average effect."
            ),
            code="one_subgroup",
        )
    problems = [
        f"no {arm} network" + f" in {data.named(count == 0)}" * bool(columns)
        for arm, count in zip(("control", "treated"), data.networks_by_arm, strict=True)
        if not count.all()
    ]
    if problems:
        one_arm = not data.networks_by_arm.any(axis=1).all()
        fix = (
            Phrase("Check {treated=}, {treated_value=} and {index=}: the index's arm is needed.")
            if one_arm
            else "Merge such a subgroup with another, or remove its networks."
        )
        raise DataError(
            f"Every subgroup of {columns}" if columns else "The trial",
            f"needs both arms, but there is {', and '.join(problems)}.",
            fix,
            _bands_hint(data),
            code="empty_arm",
        )


def _bands_hint(data: AnalysisSet) -> Part:
    parts = {part for label in data.subgroups for part in label.split(" / ")}
    return BANDS if sum(map(bool, map(PLAIN_NUMBER.fullmatch, parts))) > 3 else ""


def _constant_within_networks(values: Floats, data: AnalysisSet) -> bool:
    one_each = np.empty(len(data.size))
    one_each[data.network] = values
    return bool((one_each[data.network] == values).all())


def _norms(rows: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", rows, rows)  # BLAS would wake threads for this
    return np.sqrt(squares)


def _variation(data: AnalysisSet, members: slice) -> tuple[Floats, Floats, Floats]:
    """Norms for each covariate and then the outcome: of the deviations from the cell means, of
    what earlier columns leave of them, and of what rounding error alone could give."""
    columns = np.array([values[members] for values in (*data.covariates.T, data.outcome)])
    cell = data.cell.take(data.network[members]).astype(np.intp)
    rounding, sizes = 1e-15 * _norms(columns), np.maximum(np.bincount(cell), 1)
    columns -= columns[:, :1].copy()
    rounding += 1e-10 * _norms(columns)
    for values in columns:
        subtract_by_group(values, np.bincount(cell, values) / sizes, cell)
    total = _norms(columns)
    if not data.covariate_terms:
        return total, total, rounding
    diagonal = np.diag(qr(columns.T, overwrite_a=True, mode="raw", check_finite=False)[1])
    return total, np.pad(np.abs(diagonal), (0, len(columns) - len(diagonal))), rounding


def _plainly_varies(data: AnalysisSet) -> bool:
    """More members leave no less unexplained, so a sample can clear a large trial."""
    if (step := len(data.outcome) // _SAMPLE) < 10:
        return False
    largest = np.array([max(v.max(), -v.min()) for v in (*data.covariates.T, data.outcome)])
    most_total = 4 * len(data.outcome) * largest**2
    unexplained = _variation(data, slice(None, None, step))[1]
    return bool((unexplained**2 > _UNEXPLAINED_SHARE * most_total).all())


def _check_variation(data: AnalysisSet, roles: Roles) -> None:
    if _plainly_varies(data):
        return
    total, unexplained, rounding = _variation(data, slice(None))
    for position, term in enumerate(data.covariate_terms):
        if total[position] <= rounding[position]:
            cause = "the subgroups and arms: it is constant within each"
        elif unexplained[position] ** 2 <= _UNEXPLAINED_SHARE * total[position] ** 2:
            cause = f"the subgroups, the arms and {first_few(data.covariate_terms[:position])}"
        else:
            continue
        raise DataError(
            f"The covariate {quoted(term)} is collinear with {cause}. Remove it.",
            code="collinear_covariate",
        )
    if unexplained[-1] <= rounding[-1]:
        raise DataError(
            f"The outcome {quoted(roles.outcome)} has no residual variation: subgroup, arm and "
            "covariates explain it exactly.",
            Phrase("Check that {outcome=} names the right column, and no covariate is its copy."),
            code="no_variation",
        )
