"""The `reachlab` command."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from reachlab.commands.output import say
from reachlab.errors import USER_ERRORS

COMMANDS = {
    "Sessions": ("demo", "run", "simulate", "replay"),
    "Decoding": ("train", "predict", "evaluate"),
    "Results": ("inspect", "report", "export"),
    "Tasks and rigs": ("list", "new", "pilot", "check", "stream"),
}


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Reaching experiments with EEG. Start with `reachlab demo`.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for names in COMMANDS.values():
        for name in names:
            module = f"reachlab.commands.{'listing' if name == 'list' else name}"
            if find_spec(module):
                app.command(name)(import_module(module).command)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A Windows code page lacks µ, ± and λ.
            stream.reconfigure(errors="replace")
    try:
        build_app()(prog_name="reachlab")
    except USER_ERRORS as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        if not error.filename:
            raise
        say(f"Error: {error.filename}: {error.strerror}. Check the path and its permissions.")
        sys.exit(2)
