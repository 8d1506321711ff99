"""Run the file tests with every dependency at its floor in pyproject.toml.

Usage: python3.11 scripts/test_floors.py [PYTEST ARGUMENTS]

The environment stays in build/floors, and is built again only when a floor changes. Use the oldest
Python that is supported, since the floors have no wheels for the newest.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "build" / "floors"
EXTRAS = ("excel", "stats-files", "rds")
TOOLS = ("pytest", "openpyxl")


def floors() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = project["dependencies"]
    needs += [need for extra in EXTRAS for need in project["optional-dependencies"][extra]]
    if loose := [need for need in needs if ">=" not in need]:
        sys.exit(f"Give a floor, with >=, for: {', '.join(loose)}")
    return [need.replace(">=", "==") for need in needs]


def main() -> int:
    python = str(FOLDER / ("Scripts" if os.name == "nt" else "bin") / "python")
    pins, stamp = [*floors(), *TOOLS], FOLDER / "pins.txt"
    wanted = "\n".join([sys.version, *pins])
    if not stamp.exists() or stamp.read_text(encoding="utf-8") != wanted:
        venv.create(FOLDER, clear=True, with_pip=True, symlinks=os.name != "nt")
        pip = [python, "-m", "pip", "--disable-pip-version-check", "--quiet", "install"]
        subprocess.run([*pip, "--only-binary", ":all:", "--no-compile", *pins], check=True)
        stamp.write_text(wanted, encoding="utf-8")
    return subprocess.call([python, "-m", "pytest", "tests/files", *sys.argv[1:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
