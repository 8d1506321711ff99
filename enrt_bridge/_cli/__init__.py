"""The `enrt` command. Its modules import the numerical code only once a command runs."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from .._errors import EnrtError, RUnavailableError
from .._version import __version__
from . import analysis, doctor, planning
from .console import BAD_INPUT, INTERRUPTED, NO_R, as_flags, complain
from .groups import flattened
from .values import joined_number_lists, refuse_repeats

app = typer.Typer(
    help="Find the key influencers in an egocentric network-based randomized trial.",
    epilog="Exit status: 0 done, 1 the two sides disagree, 2 bad input, 3 R is unavailable.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    analysis.analyze,
    analysis.verify,
    analysis.compare,
    planning.power,
    planning.size,
    planning.simulate,
    doctor.doctor,
):
    app.command()(flattened(_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"enrt-bridge {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label must not crash a legacy console
        sys.stdout.reconfigure(errors="backslashreplace")
    given = joined_number_lists(sys.argv[1:] if arguments is None else arguments)
    root: Any = typer.main.get_command(app)
    try:
        if given and given[0] in root.commands:
            refuse_repeats(given, root.commands[given[0]].params)
        root(given, prog_name="enrt")
    except EnrtError as error:
        complain(f"Error: {as_flags(str(error))}")
        sys.exit(NO_R if isinstance(error, RUnavailableError) else BAD_INPUT)
    except ImportError as error:  # how a compiled module reports Ctrl-C while it loads
        if not isinstance(error.__cause__, KeyboardInterrupt):
            raise
        sys.exit(INTERRUPTED)
