"""The flags that describe a trial's file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .._errors import DataError
from .._wording import series
from .values import pairs

if TYPE_CHECKING:
    from .._trial.model import Trial

_REQUIRED = ("outcome", "network", "treated", "subgroup")
_COLUMN_LISTS = ("subgroup", "covariates", "index_covariates", "categorical")
_NUMBERED = ("header_row", "last_row")


def _column(text: str) -> Any:
    return Option(metavar="COLUMN", help=text)


@dataclass
class TrialFlags:
    file: Annotated[
        str | None,
        Argument(metavar="[FILE]", help="CSV, TSV, Excel, SAS, Stata, SPSS, Parquet or .rds."),
    ] = None
    example: Annotated[
        bool, Option("--example", help="Use the built-in simulated trial instead of a file.")
    ] = False
    outcome: Annotated[str | None, _column("The members' outcome. Required.")] = None
    network: Annotated[str | None, _column("The network's id. Required.")] = None
    treated: Annotated[str | None, _column("The index's arm. Required.")] = None
    subgroup: Annotated[
        list[str] | None, _column("The index's trait. Required. Repeat it to cross several.")
    ] = None
    index: Annotated[str | None, _column("Marks index rows. Without it, all are members.")] = None
    participant: Annotated[str | None, _column("An id, to check for overlapping networks.")] = None
    covariates: Annotated[list[str] | None, _column("Adjust for a member's value. Repeatable.")] = (
        None
    )
    index_covariates: Annotated[
        list[str] | None, _column("Adjust for the index's value. Repeatable.")
    ] = None
    categorical: Annotated[
        list[str] | None, _column("A covariate whose numbers are categories. Repeatable.")
    ] = None
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Keep these rows only, as in visit=18. Repeatable."),
    ] = None
    treated_value: Annotated[
        str | None, Option(metavar="VALUE", help="What means treated, if not 1, true or yes.")
    ] = None
    index_value: Annotated[
        str | None, Option(metavar="VALUE", help="What marks an index, if not 1, true or yes.")
    ] = None
    indexes: Annotated[
        str | None, Option(metavar="FILE", help="A second table, with the index participants.")
    ] = None
    indexes_options: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="How to read that table, as in sheet=ADSL. Repeatable."),
    ] = None
    missing: Annotated[
        list[str] | None,
        Option(metavar="VALUE", help="Also means missing, as -99 may. Repeatable."),
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, by name or number from 1.")
    ] = None
    format: Annotated[str | None, Option(metavar="NAME", help="Override the kind of file.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Override the encoding.")] = None
    delimiter: Annotated[str | None, Option(metavar="MARK", help="Override the separator.")] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="Override the decimal mark.")] = None
    thousands: Annotated[
        str | None, Option(metavar="MARK", help="Override the thousands mark.")
    ] = None
    header_row: Annotated[int | None, Option(metavar="N", help="The row of column names.")] = None
    last_row: Annotated[int | None, Option(metavar="N", help="The last row of data.")] = None
    catalog: Annotated[
        str | None, Option(metavar="FILE", help="The catalog with a SAS file's value labels.")
    ] = None

    @property
    def inputs(self) -> list[str | None]:
        return [self.file, self.indexes, self.catalog]

    def direction(self, best: str | None) -> str:
        from .._trial.example import EXAMPLE_BEST

        if best is None and not self.example:
            raise DataError(
                "Say which direction is better: --best max if a larger outcome is, or --best min "
                "if a smaller one is. There is no default, as the wrong one reverses the answer."
            )
        return EXAMPLE_BEST if best is None else best

    def read(self) -> "Trial":
        from .._trial.example import EXAMPLE_ROLES
        from .._trial.example_data import example_data
        from .._trial.read import read_trial

        if self.example == (self.file is not None):
            raise DataError("Give either a FILE or --example. `enrt analyze --help` shows how.")
        given = {name: value for name, value in vars(self).items() if value not in (None, [])}
        del given["example"]
        data = given.pop("file") if self.file is not None else example_data()
        given = (EXAMPLE_ROLES if self.example else {}) | given
        if absent := [f"--{name}" for name in _REQUIRED if name not in given]:
            raise DataError(f"Name the file's columns with {series(absent)}.")
        given["where"] = pairs(self.where, "--where", "visit=18")
        given["indexes_options"] = self._second_table_options()
        try:
            return read_trial(data, **given)
        except DataError as error:
            names = [name for flag in _COLUMN_LISTS for name in given.get(flag, ())]
            if any("," in name and name in str(error) for name in names):
                raise DataError(f"{error} For several columns, repeat the flag.") from None
            raise

    def _second_table_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {}
        for flag, values in pairs(self.indexes_options, "--indexes-options", "sheet=ADSL").items():
            name, last = flag.replace("-", "_"), values[-1]
            is_row = name in _NUMBERED and last.isdecimal()
            options[name] = values if name == "missing" else int(last) if is_row else last
        return options
