"""Write a file whole or not at all, and never over an input."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .._errors import DataError
from .._wording import quoted

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Input:
    """A file that a result came from. Its digest finds it even from another directory."""

    name: str
    sha256: str | None = None

    def is_at(self, path: Path) -> bool:
        source = Path(self.name).expanduser()
        if source.exists() and source.samefile(path):
            return True
        if self.sha256 is None or not path.is_file():
            return False
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256


def as_path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise DataError(f"Expected a file's path, but got a {type(value).__name__}.")
    return Path(value).expanduser()


def checked_target(target: PathLike, inputs: Iterable[Input]) -> Path:
    """Where writing to `target` would land, once it is known to be allowed."""
    try:
        path = as_path(target).resolve()
        if path.is_dir():
            problem = "it is a folder. Give a file's name"
        elif not path.parent.is_dir():
            problem = "its folder does not exist. Create the folder first"
        elif path.exists() and not path.is_file():
            problem = "it is not an ordinary file. Give a file's name"
        elif path.exists() and any(source.is_at(path) for source in inputs):
            problem = "it is the input. Choose another name"
        else:
            return path
    except (OSError, ValueError) as error:
        problem = f"{error}. Choose another name"
    raise DataError(f"Cannot write {quoted(target)}: {problem}.")


def write_whole(target: PathLike, content: str | bytes, inputs: Iterable[Input] = ()) -> None:
    path = checked_target(target, inputs)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    draft = path.with_name(f".enrt-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise DataError(
            f"Cannot write {quoted(target)}: {error.strerror}. Nothing was changed; choose "
            "another place."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
