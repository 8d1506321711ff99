"""Standard error, and the exit statuses."""

import re
import sys

from .._wording import printable

DISAGREE, BAD_INPUT, NO_R, INTERRUPTED = 1, 2, 3, 130

_OPTIONS = (
    "outcome|network|treated|subgroup|index|participant|covariates|index_covariates|categorical|"
    "where|treated_value|index_value|indexes|indexes_options|format|sheet|encoding|delimiter|"
    "decimal|thousands|header_row|last_row|missing|catalog|backend|model|covariance|engine|"
    "criterion|shares|best"
)
_REWRITES = {
    "where={'visit': 18}": "--where visit=18",
    "reml=False": "--no-reml",
    "{1: 0.5, 2: 0.5}": "1:0.5,2:0.5",
    "missing=[]": 'missing=""',
}
# A quoted stretch is the user's own text, and is matched first so that it is left alone.
_ARGUMENT = re.compile(rf"(?<!\w)'[^']*'|\b({_OPTIONS})=(?:\[([^],]*)\]|(?=([^\s,.)])?))")


def as_flags(message: str) -> str:
    """Respell the Python arguments that a message suggests as the flags that stand for them."""

    def flag(found: re.Match[str]) -> str:
        name, only_item, value_start = found.groups()
        if name is None:
            return found[0]
        value = f" {only_item}" if only_item else " " if value_start else ""
        return f"--{name.replace('_', '-')}{value}"

    for python, command_line in _REWRITES.items():
        message = message.replace(python, command_line)
    return _ARGUMENT.sub(flag, message)


def complain(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
