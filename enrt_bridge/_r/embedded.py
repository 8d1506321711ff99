"""Embedded R. This is the only module that imports rpy2.

It uses rpy2's low-level interface, which has no conversion rules to lose between threads, and
passes everything as vectors, so that no user's text is ever parsed as R code.
"""

import json
import os
import threading
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .scripts import scripts_directory
from .vectors import Factor, Vector

_SEARCH_PATH = "LD_LIBRARY_PATH"
_LOCK = threading.RLock()  # R is single-threaded


def start() -> None:
    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Environment variable .* redefined|R is not initialized by"
        )
        search_path = os.environ.get(_SEARCH_PATH)
        from rpy2 import rinterface

        rinterface.initr()
        # R puts the system's libraries first. That does nothing for this process, but a Python
        # started later, such as a worker, would load the system's libpython and fail.
        if search_path is None:
            os.environ.pop(_SEARCH_PATH, None)
        else:
            os.environ[_SEARCH_PATH] = search_path


@cache
def _entry_point(directory: Path) -> Any:
    from rpy2 import rinterface

    start()
    base = rinterface.baseenv
    private = base["new.env"](parent=base)
    base["source"](str(directory / "bridge.R"), local=private, encoding="UTF-8")
    return private["enrt_serve"]


def _vector(values: Vector) -> Any:
    from rpy2 import rinterface

    base = rinterface.baseenv
    if isinstance(values, Factor):
        codes = rinterface.IntSexpVector(values.codes.astype(np.int32) + 1)
        positions = base["match"](codes, base["seq_len"](len(values.levels)))  # 0 becomes NA
        levels = rinterface.StrSexpVector(values.levels)
        if values.is_categorical:
            return base["structure"](positions, levels=levels, **{"class": "factor"})
        return base["["](levels, positions)
    numbers = rinterface.FloatSexpVector(values.values)
    return base["as.logical"](numbers) if values.is_boolean else numbers


def _columns(table: Mapping[str, Vector]) -> Any:
    from rpy2 import rinterface

    columns = rinterface.ListSexpVector([_vector(values) for values in table.values()])
    columns.names = rinterface.StrSexpVector(list(table))
    return columns


def serve(
    task: str, settings: Mapping[str, Any], tables: Sequence[Mapping[str, Vector]] = ()
) -> dict[str, Any]:
    """Run one of bridge.R's tasks, and return its reply."""
    request = json.dumps(settings, allow_nan=False)
    with _LOCK:
        entry_point = _entry_point(scripts_directory())
        # No R object may outlive the lock: releasing one is a call into R too.
        reply: dict[str, Any] = json.loads(entry_point(task, request, *map(_columns, tables))[0])
    return reply
