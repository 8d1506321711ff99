"""The software versions that a result records."""

import platform

import numpy
import pandas
import pyarrow
import scipy

from ._version import __version__


def versions() -> dict[str, str]:
    return {
        "enrt-bridge": __version__,
        "Python": platform.python_version(),
        **{library.__name__: library.__version__ for library in (numpy, scipy, pandas, pyarrow)},
    }
