"""The `kalmanbrake` command: a thin skin, in which each subcommand parses, calls the library once, and prints."""

import io
import sys
from importlib.metadata import entry_points

import typer

from .. import __version__
from ..errors import InputError
from ..report.words import printable
from . import batches, single
from .connect_command import connect
from .groups import expanded


def _root(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Pulsar braking indices with true error bars."""
    if version:
        print(__version__)
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_root)
    for command in (single.inspect, connect, single.fit, single.select, batches.survey, batches.population):
        app.command()(expanded(command))
    # `simulate` and `compare` add theirs this way, so that this package never imports them by name.
    for point in entry_points(group="kalmanbrake.commands"):
        app.command(point.name)(expanded(point.load()))
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an ASCII terminal must not cost a finished fit
    try:
        build_app()(prog_name="kalmanbrake")
    except InputError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except PermissionError as error:
        print(f"Error: {error.filename} cannot be used: {error.strerror}.", file=sys.stderr)
        sys.exit(2)
