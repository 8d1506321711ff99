"""A simulated trial with the shape of the STEP study. No row describes a real person."""

import numpy as np
import pandas as pd

from .model import GENERATOR

_AGES = ["young", "mid-age"]
_SCHOOLING = ["elementary", "high school", "college"]
# By subgroup. The means and effects are the paper's Table 2; the counts suit its standard errors.
_NETWORKS = [66, 46, 16, 58, 28, 13]
_CONTROL_MEANS = np.array([2.096, 2.108, 1.903, 2.092, 1.849, 2.014])
_EFFECTS = np.array([-0.388, -0.162, -0.276, -0.446, -0.340, -1.008])
_NETWORKS_BY_SIZE = {1: 110, 2: 63, 3: 34, 4: 14, 5: 6}  # 424 members


def example_data() -> pd.DataFrame:
    """The simulated example as a table in the participants layout. Smaller `risk` is better."""
    random = np.random.RandomState(2004)  # unlike Generator, its stream never changes
    subgroup = np.repeat(np.arange(6), _NETWORKS)
    treated = 1 - np.arange(len(subgroup)) % 2
    order = random.permutation(len(subgroup))
    subgroup, treated = subgroup[order], treated[order]
    size = random.permutation(np.repeat(list(_NETWORKS_BY_SIZE), list(_NETWORKS_BY_SIZE.values())))
    network = np.repeat(np.arange(len(size)), size + 1)
    is_index = np.diff(network, prepend=-1) == 1
    mean = (
        _CONTROL_MEANS[subgroup] + treated * _EFFECTS[subgroup] + random.normal(0, 0.3, len(size))
    )
    baseline = random.normal(2, 0.6, len(network))
    risk = mean[network] + 0.4 * (baseline - 2) + random.normal(0, 0.55, len(network))
    own_traits = np.where(is_index, subgroup[network], random.randint(6, size=len(network)))
    frame = pd.DataFrame(
        {
            "id": [f"P{person + 1:03}" for person in range(len(network))],
            "network": [f"N{number + 1:03}" for number in network],
            "is_index": is_index.astype(int),
            "treated": treated[network] * is_index,
            "age": pd.Categorical.from_codes(own_traits // 3, pd.Index(_AGES)),
            "education": pd.Categorical.from_codes(own_traits % 3, pd.Index(_SCHOOLING)),
            "baseline": baseline.round(2),
            "risk": np.where(is_index, np.nan, risk.round(2)),
        }
    )
    frame.attrs[GENERATOR] = "example_data"
    return frame
