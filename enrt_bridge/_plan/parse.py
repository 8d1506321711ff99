"""From a plan's TOML to checked options."""

import hashlib
import re
import tomllib
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

from .._errors import DataError, located
from .._options.analysis import AnalysisOptions
from .._storage.files import Input, PathLike, as_path
from .._storage.manifest import ANALYSIS_NAME
from .._table.formats import named_format
from .._table.options import ReadOptions, checked_path
from .._table.source import read_bytes
from .._trial.roles import TrialOptions
from .._wording import first_few, quoted, suggestion

_GROUPS = (TrialOptions, AnalysisOptions)
_KEYS = ["data", *(option.name for group in _GROUPS for option in fields(group))]
_REQUIRED = ["data", *(option.name for option in fields(TrialOptions) if option.default is MISSING)]
_RESERVED = re.compile(r"manifest|con|prn|aux|nul|com[0-9]|lpt[0-9]", re.IGNORECASE)


@dataclass(frozen=True)
class Planned:
    name: str
    description: str | None
    data: str
    trial: TrialOptions
    options: AnalysisOptions

    @property
    def files(self) -> list[str]:
        second = self.trial.indexes_options or {}
        paths = (self.data, self.trial.indexes, self.trial.catalog, second.get("catalog"))
        return [str(path) for path in paths if path]


@dataclass(frozen=True)
class Plan:
    file: Input
    title: str | None
    analyses: tuple[Planned, ...]


def read_plan(path: PathLike) -> Plan:
    name = str(as_path(path))
    content = bytes(read_bytes(name))
    with located(f"In the plan {quoted(name)}:"):
        try:
            plan = tomllib.loads(content.decode("utf-8-sig"))
        except (ValueError, RecursionError) as error:
            raise _wrong(
                f"It is not TOML in UTF-8 ({error}). Correct it, or save it again."
            ) from None
        _check_keys(plan, ["title", "defaults", "analysis"])
        defaults, entries = plan.get("defaults", {}), plan.get("analysis")
        if not (isinstance(defaults, dict) and isinstance(entries, list) and entries):
            raise _wrong("It needs at least one [[analysis]], and takes at most one [defaults].")
        with located("In [defaults]:"):
            _check_keys(defaults, _KEYS)
        analyses: dict[str, Planned] = {}
        for number, entry in enumerate(entries, start=1):
            own = _name(entry, number)
            if own.lower() in analyses:
                raise _wrong(f"Two analyses are named {quoted(own)}. Rename one.")
            try:
                analyses[own.lower()] = _planned(entry, defaults, Path(name).parent)
            except DataError as error:  # as plain text, so that keys are not respelled as flags
                place = f"In the analysis {quoted(own)}:"
                raise DataError(place, str(error), code=error.code) from None
        file = Input(name, hashlib.sha256(content).hexdigest())
        return Plan(file, _text(plan, "title"), tuple(analyses.values()))


def _wrong(problem: str) -> DataError:
    return DataError(problem, code="bad_plan")


def _check_keys(table: dict[str, Any], known: list[str]) -> None:
    for key in sorted(table.keys() - set(known)):
        hint = suggestion(key, known) or " The options are those of read_trial and analyze."
        raise _wrong(f"There is no key {quoted(key)} here.{hint}")


def _text(table: dict[str, Any], key: str) -> str | None:
    if not isinstance(text := table.get(key), str | None):
        raise _wrong(f"The {key} must be text, in quotes.")
    return text


def _name(entry: object, number: int) -> str:
    name = entry.get("name") if isinstance(entry, dict) else None
    if not isinstance(name, str):
        raise _wrong(f'Analysis number {number} has no name. Give it one, as in name = "primary".')
    if not ANALYSIS_NAME.fullmatch(name) or _RESERVED.fullmatch(name):
        raise _wrong(
            f"{quoted(name)} cannot be an analysis's name, which becomes a file's. Use up to 64 "
            "letters, digits, hyphens and underscores, and not 'manifest' or a device's name."
        )
    return name


def _planned(entry: dict[str, Any], defaults: dict[str, Any], folder: Path) -> Planned:
    _check_keys(entry, [*_KEYS, "name", "description"])
    given = {
        key: value
        for key, value in (defaults | entry).items()
        if value is not False or key == "reml" or key.endswith("_value")
    }
    if absent := [key for key in _REQUIRED if given.get(key, "") == ""]:
        raise _wrong(f"It lacks {first_few(absent)}. Fill that in, here or in [defaults].")
    given = _with_paths(given, folder)
    if isinstance(second := given.get("indexes_options"), dict):
        given["indexes_options"] = _with_paths(second, folder)
    trial, options = (
        {option.name: given[option.name] for option in fields(group) if option.name in given}
        for group in _GROUPS
    )
    planned = Planned(
        entry["name"],
        _text(entry, "description"),
        given["data"],
        TrialOptions(**trial),
        AnalysisOptions(**options),
    )
    for reading in (planned.trial, ReadOptions(**planned.trial.indexes_options or {})):
        if reading.format is not None:
            named_format(reading.format)
    planned.options.check_for(planned.trial.traits, planned.trial.follow_up)
    return planned


def _with_paths(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    keys = given.keys() & {"data", "indexes", "catalog"}
    return given | {key: str(folder / checked_path(key, given[key])) for key in keys}
