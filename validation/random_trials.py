"""Seeded trials of many shapes. They share no code with the package's own generator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

ROLES: dict[str, Any] = {
    "outcome": "y",
    "network": "net",
    "treated": "arm",
    "subgroup": "group",
    "index": "is_index",
    "participant": "id",
}
COVARIATES: dict[str, Any] = {"covariates": ["x", "site"], "index_covariates": ["age"]}
FITS: dict[str, dict[str, Any]] = {
    "mixed, REML": {"model": "mixed"},
    "mixed, ML": {"model": "mixed", "reml": False},
    "GEE, corrected": {"model": "gee", "covariance": "corrected"},
    "GEE, sandwich": {"model": "gee", "covariance": "sandwich"},
    "GEE, model-based": {"model": "gee", "covariance": "model"},
}


def random_frame(
    seed: int,
    *,
    groups: int = 3,
    networks: int = 60,
    sizes: Sequence[int] = (1, 2, 3, 5),
    icc: float = 0.3,
    scale: float = 1,
    missing: float = 0,
    shuffled: bool = False,
) -> pd.DataFrame:
    """A table in the participants layout, with at least four networks in every cell."""
    random = np.random.default_rng(seed)
    assured = np.arange(8 * groups)
    shares = random.dirichlet(np.full(groups, 3))
    group = np.append(assured % groups, random.choice(groups, networks - len(assured), p=shares))
    arm = np.append(assured // groups % 2, random.integers(2, size=networks - len(assured)))
    mean = random.normal(size=groups)[group] + arm * random.normal(0, 0.6, groups)[group]
    mean += random.normal(0, icc**0.5, networks)
    network = np.repeat(np.arange(networks), 1 + random.choice(sizes, networks))
    rows, is_index = len(network), np.diff(network, prepend=-1) == 1
    x = random.normal(size=rows) + random.normal(size=networks)[network]
    y = mean[network] + random.normal(0, (1 - icc) ** 0.5, rows) + 0.05 * x
    frame = pd.DataFrame(
        {
            "id": np.arange(rows),
            "net": [f"N{number:02}" for number in network] if shuffled else network,
            "is_index": is_index.astype(int),
            "arm": (arm[network] * is_index).astype(float),
            "group": [f"g{h}" for h in np.where(is_index, group[network], rows % groups)],
            "x": x,
            "site": random.choice(["north", "south", "west"], rows),
            "age": random.integers(18, 70, rows).astype(float),
            "y": y * scale,
        }
    )
    for column in ("y", "x", "site", "arm", "group"):
        may_be_lost = network >= len(assured)
        frame[column] = frame[column].mask(may_be_lost & (random.random(rows) < missing))
    return frame.iloc[random.permutation(rows)] if shuffled else frame
