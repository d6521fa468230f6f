"""The arguments and options that several commands share."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from analysis.errors import SourceError

if TYPE_CHECKING:
    from reachlab.session.plan import Choices

DEFAULT_RECIPE = "the protocol's, else auto"


def _existing_protocol(name: str | None) -> str | None:
    """Refuses a mistyped name before the command spends seconds on its imports."""
    from paradigms.protocol.file import locate_protocol

    if name is not None:
        locate_protocol(name, Path())
    return name


PROTOCOL = Argument(
    metavar="PROTOCOL",
    help="A built-in protocol's name, or a protocol file.",
    callback=_existing_protocol,
)
ProtocolName = Annotated[str, PROTOCOL]
Sources = Annotated[
    list[Path],
    Argument(metavar="SOURCE...", help="Session folders, recordings or MNE epochs files."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object; progress goes to stderr.")]
Recipe = Annotated[
    str | None,
    Option(
        "--recipe",
        metavar="NAME",
        help="A recipe from `reachlab list`, or module:Estimator.",
        show_default=DEFAULT_RECIPE,
    ),
]
Clean = Annotated[
    str | None,
    Option(
        "--clean",
        metavar="none|eog|ica|dipole",
        help="How to remove eye and muscle activity.",
        show_default="the protocol's, else eog",
    ),
]
WindowOption = Annotated[
    tuple[float, float] | None,
    Option(
        "--window",
        metavar="START END",
        help="The window, in seconds from the event.",
        show_default="the protocol's, else 0 0.5",
    ),
]
Events = Annotated[
    str | None,
    Option("--events", metavar="T1=left,T2=right", help="An outside recording's events to decode."),
]
Seed = Annotated[
    int | None,
    Option(
        "--seed",
        metavar="N",
        min=0,
        max=2**32 - 1,
        help="Fixes every random choice.",
        show_default="0",
    ),
]
#: For a command that draws a seed of its own.
FreshSeed = Annotated[
    int | None,
    Option(
        "--seed",
        metavar="N",
        min=0,
        max=2**32 - 1,
        help="Fixes the order of trials.",
        show_default="a new one each time",
    ),
]
RigFile = Annotated[Path, Option("--rig", metavar="FILE", help="The rig file.")]
DataFolder = Annotated[
    Path, Option("--out", metavar="DIR", help="Where session folders (sub-ID/ses-NN) go.")
]
Overrule = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE",
        help="Go on although this optional stream, such as gaze, fails its check. It is recorded.",
    ),
]
Resume = Annotated[
    Path | None,
    Option("--resume", metavar="SESSION", help="Go on with a session that was cut short."),
]
Wait = Annotated[
    bool | None, Option("--wait/--no-wait", help="Wait for the operator's word before starting.")
]
PriorModel = Annotated[
    Path | None,
    Option("--prior", metavar="MODEL", help="Build on earlier subjects or days, from `train`."),
]
RecipeOptions = Annotated[
    list[str] | None,
    Option("--option", metavar="KEY=VALUE", help="A setting of the recipe; VALUE is JSON or text."),
]


def pairs(items: Sequence[str] | None, example: str) -> dict[str, str]:
    """Repeated KEY=VALUE options as a mapping."""
    found = {}
    for item in items or ():
        key, _, value = map(str.strip, item.partition("="))
        if not key or not value:
            raise SourceError(f"Cannot use {item!r}. Give it as KEY=VALUE, as in {example}.")
        found[key] = value
    return found


def options_of(items: Sequence[str] | None) -> dict[str, Any]:
    """Repeated `--option KEY=VALUE` flags. A value that is not JSON stays text."""
    options: dict[str, Any] = pairs(items, "--option speed=2")
    for key, value in options.items():
        with suppress(ValueError):
            options[key] = json.loads(value, parse_constant=str)
    return options


@dataclass(frozen=True)
class SessionOptions:
    """The flags that say how a session decodes."""

    recipe: Recipe = None
    clean: Clean = None
    window: WindowOption = None
    model: Annotated[
        Path | None,
        Option("--model", metavar="MODEL", help="Start from an earlier model or session folder."),
    ] = None
    prior: PriorModel = None

    def choices(self) -> "Choices":
        from reachlab.session.plan import Choices

        return Choices(self.recipe, self.clean, self.window, self.model, self.prior)
