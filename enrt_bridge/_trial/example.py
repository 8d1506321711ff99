"""The example as a trial."""

from typing import Any

from .example_data import example_data
from .model import Trial
from .read import read_trial

EXAMPLE_ROLES: dict[str, Any] = {
    "outcome": "risk",
    "network": "network",
    "treated": "treated",
    "subgroup": ["age", "education"],
    "index": "is_index",
    "participant": "id",
}
EXAMPLE_BEST = "min"


def example_trial() -> Trial:
    """227 simulated networks in six age × education subgroups. Analyse with ``best="min"``."""
    return read_trial(example_data(), **EXAMPLE_ROLES)
