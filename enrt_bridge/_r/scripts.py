"""Where the R program is."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def scripts_directory() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    packaged = _PACKAGE / "r_scripts"
    return packaged if packaged.is_dir() else _PACKAGE.parent / "r_scripts"
