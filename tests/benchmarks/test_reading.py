"""A million rows of text: the whole of read_trial, against pandas' parsing alone."""

import csv
from timeit import repeat

import numpy as np
import pandas as pd
import pytest

import enrt_bridge as eb

ROWS, SIZE = 10**6, 5
ROLES = {name: name for name in ("outcome", "network", "treated", "subgroup", "participant")}


def with_gaps(frame):
    lost = np.random.default_rng(2).random(ROWS) < 0.1
    return frame.assign(outcome=frame["outcome"].round(2).mask(lost | (frame["is_index"] == 1)))


def as_r_writes(frame):
    text = with_gaps(frame).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    return text.replace('""', "NA")


def as_excel_writes(frame):
    labels = {"young": "18 to 25", "middle": "médian", "old": "over 65, retired"}
    frame = with_gaps(frame).assign(subgroup=frame["subgroup"].map(labels))
    return "\ufeff" + frame.to_csv(index=False, lineterminator="\r\n")


STYLES = {
    "in order": lambda frame: frame.to_csv(index=False),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=1).to_csv(index=False),
    "from R": as_r_writes,
    "from Excel": as_excel_writes,
}


@pytest.mark.parametrize("style", STYLES)
def test_a_million_rows(tmp_path, measure, figures, style):
    random, network = np.random.default_rng(1), np.arange(ROWS) // SIZE
    frame = pd.DataFrame(
        {
            "participant": [f"P{row}" for row in range(ROWS)],
            "network": [f"N{number}" for number in network],
            "is_index": (np.arange(ROWS) % SIZE == 0).astype(int),
            "treated": network % 2,
            "subgroup": np.array(["young", "middle", "old"])[network % 3],
            "age": random.integers(18, 80, ROWS),
            "outcome": random.normal(20, 3, ROWS),
        }
    )
    path = tmp_path / "trial.csv"
    path.write_bytes(STYLES[style](frame).encode())

    name, peer = f"read_trial, 1 million rows {style}", []
    trial = measure(
        name,
        lambda: eb.read_trial(path, **ROLES, index="is_index", covariates=["age"]),
        rounds=15,
        # Taking turns cancels drift in the machine's speed. pandas keeps its quicker, later runs.
        before=lambda: peer.extend(repeat(lambda: pd.read_csv(path), number=1, repeat=3)[1:]),
    )
    figures[f"{name}, time over pandas.read_csv's"] = figures[name] / np.median(peer)
    assert trial.members == pd.read_csv(path).query("is_index == 0")["outcome"].count()
