"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ProtocolName = Annotated[
    str, Argument(metavar="PROTOCOL", help="A built-in protocol's name, or a protocol file.")
]
Sources = Annotated[
    list[Path],
    Argument(metavar="SOURCE...", help="Session folders, recordings or MNE epochs files."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object; progress goes to stderr.")]
Recipe = Annotated[
    str | None,
    Option("--recipe", metavar="NAME", help="A recipe from `reachlab list`, or module:Estimator."),
]
Clean = Annotated[
    str | None,
    Option("--clean", metavar="none|eog|ica|dipole", help="How to remove eye and muscle activity."),
]
WindowOption = Annotated[
    tuple[float, float] | None,
    Option("--window", metavar="START END", help="The window, in seconds from the event."),
]
Events = Annotated[
    str | None,
    Option("--events", metavar="T1=left,T2=right", help="An outside recording's events to decode."),
]
Contrast = Annotated[
    str | None, Option("--contrast", metavar="NAME", help="The condition to decode.")
]
Seed = Annotated[
    int | None, Option("--seed", min=0, max=2**32 - 1, help="Fixes every random choice.")
]
RigFile = Annotated[Path, Option("--rig", metavar="FILE", help="The rig file.")]
DataFolder = Annotated[
    Path, Option("--out", metavar="DIR", help="Where session folders (sub-ID/ses-NN) go.")
]
StartModel = Annotated[
    Path | None,
    Option("--model", metavar="MODEL", help="Start from an earlier model or session folder."),
]
Effect = Annotated[
    float | None,
    Option(min=0, max=100, metavar="X", help="What the simulated brain tells about the target."),
]
Wait = Annotated[
    bool | None, Option("--wait/--no-wait", help="Wait for the operator's word before starting.")
]
