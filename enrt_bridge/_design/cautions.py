"""Where a power calculation could mislead."""

import numpy as np

from .._wording import quoted
from .assumptions import Plan
from .power import Chance

_SMALL_CELL = 20
_REAL_CHANCE = 0.01
_PROMISED_ERROR = 1e-3
_NEAR_LIMIT = 0.01


def design_notes(plan: Plan) -> list[str]:
    notes = list(plan.design.notes)
    if plan.is_best.all():
        notes.append(
            "The effects are all equal: 'identify' is the chance that no subgroup is excluded, "
            "'screen' is 1 by definition, and 'wald' is the test's size."
        )
    elif (gap := plan.gaps[~plan.is_best].min()) < plan.gaps.max() / 10 * (1 - 1e-9):
        lead = gap * plan.design.variance**0.5
        notes.append(
            f"Near-tie: the runner-up trails the best by only {lead:.3g}, "
            "under a tenth of the range of the effects. 'identify' and 'screen' require excluding "
            "it, which makes their power small. If either subgroup would do, make the two equal."
        )
    if not plan.is_best.all() and (plan.sign * plan.effects).max() <= 0:
        other = "min" if plan.design.best == "max" else "max"
        notes.append(
            f"With best={plan.design.best!r}, no subgroup's effect is a benefit. If a "
            f"{'smaller' if other == 'min' else 'larger'} outcome is better, use best={other!r}."
        )
    return notes


def size_notes(plan: Plan, networks: int) -> list[str]:
    notes = []
    cells = plan.cell_shares()
    smallest = quoted(plan.labels[int(plan.shares.argmin())])
    if (expected := networks * cells.min()) < _SMALL_CELL:
        notes.append(
            f"Small cells: with {networks:,} networks, an arm of subgroup {smallest} expects only "
            f"{expected:.1f}. The formulas fix every count at its expectation; real counts vary, "
            "which costs power in a trial this small. Check it with simulate."
        )
    if (risk := 1 - np.prod(1 - (1 - cells) ** networks)) >= _REAL_CHANCE:
        notes.append(
            f"There is about a {risk:.0%} chance of an empty arm in some subgroup, most likely "
            f"{smallest}, and such a trial cannot be analysed. Randomize within subgroups, or "
            "merge the smallest."
        )
    return notes


def error_notes(chances: list[Chance]) -> list[str]:
    worst = max(chance.error for chance in chances)
    return [f"The power is accurate to {worst:.1e} only."] if worst > _PROMISED_ERROR else []


def limit_notes(target: float, limit: float) -> list[str]:
    if limit > 1 - 1e-4 or limit - target > _NEAR_LIMIT:
        return []
    return [
        f"The target is within {_NEAR_LIMIT} of this criterion's limit, {limit:.4f}, so the number "
        "of networks is very sensitive to it. Consider a lower target, or 'screen'."
    ]
