"""What `--help` says. The manual's page of commands is made from the same rows."""

import inspect
from typing import Any, NamedTuple

from typer.core import TyperCommand


class HelpRow(NamedTuple):
    """One argument or flag as it is typed, what it does, and what holds without it."""

    typed: str
    meaning: str
    default: str


def is_argument(parameter: Any) -> bool:
    return not parameter.opts[0].startswith("-")


def help_row(parameter: Any) -> HelpRow:
    return HelpRow(_typed(parameter), parameter.help or "", _default(parameter))


def usage(command: Any) -> str:
    """The command with its arguments and required flags."""
    words = []
    for parameter in command.params:
        if parameter.required:
            words.append(_typed(parameter))
        elif is_argument(parameter):
            words.append(f"[{_typed(parameter)}]")
    return " ".join(["reachlab", command.name, *words, "[OPTIONS]"])


def examples(command: Any) -> list[str]:
    return str(command.epilog).splitlines()


class TeachingCommand(TyperCommand):
    """Puts examples before the flags, and words in the place of types and ranges."""

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        formatter.write(f"Usage: {usage(self)}\n")

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(inspect.cleandoc(self.help or ""))
        with formatter.section("Examples"):
            formatter.write("".join(f"  {line}\n" for line in examples(self)))
        with formatter.section("Options"):
            rows = map(help_row, self.get_params(ctx))
            formatter.write_dl([(row.typed, _with_default(row)) for row in rows])


def _with_default(row: HelpRow) -> str:
    return f"{row.meaning} Default: {row.default}." if row.default else row.meaning


def _typed(parameter: Any) -> str:
    if is_argument(parameter):
        return str(parameter.metavar)
    names = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {parameter.metavar}"


def _default(parameter: Any) -> str:
    """A default that depends on the case is put into words as the option's `show_default`."""
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    default = parameter.default
    if isinstance(default, bool) and parameter.secondary_opts:
        return str(parameter.opts[0] if default else parameter.secondary_opts[0])
    if default is None or isinstance(default, bool):
        return ""
    return f"{default:g}" if isinstance(default, float) else str(default)
