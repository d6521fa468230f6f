"""The `reachlab` command."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from reachlab.commands.help import TeachingCommand
from reachlab.commands.options import with_groups
from reachlab.commands.output import say
from reachlab_base.errors import ReachlabError, describe_os_error
from reachlab_base.version import VERSION
from reachlab_base.wording import called_from

#: In the order of `--help`. Each is a module in `commands/`, with `command` and `EXAMPLES`.
COMMANDS = (
    "demo",
    "run",
    "attach",
    "simulate",
    "replay",
    "train",
    "predict",
    "evaluate",
    "inspect",
    "report",
    "export",
    "list",
    "new",
    "pilot",
    "check",
    "monitor",
    "stream",
    "browsers",
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"reachlab {VERSION}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declares the flags that come before a command's name."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Reaching experiments with EEG. Start with `reachlab demo`.",
        callback=_global_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in COMMANDS:
        module = import_module(f"reachlab.commands.{'listing' if name == 'list' else name}")
        command = called_from("command")(module.command)  # The API's messages are to name flags.
        summary = str(command.__doc__).splitlines()[0]
        register = app.command(
            name, cls=TeachingCommand, short_help=summary, epilog=module.EXAMPLES
        )
        register(with_groups(command))
    return app


def main() -> None:
    """Run the command line. An error that the user can fix gives a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A Windows code page lacks µ, ± and λ.
            stream.reconfigure(errors="replace")
    try:
        build_app()(prog_name="reachlab")
    except ReachlabError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        if not error.filename:
            raise
        say(f"Error: {describe_os_error(error)}")
        sys.exit(2)
