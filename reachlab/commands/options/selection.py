"""The options that choose trials, as every command takes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Option

from analysis.errors import SourceError

if TYPE_CHECKING:
    from analysis.trials.selection import Selection

Segment = Annotated[
    str | None,
    Option("--segment", metavar="plan|move", help="Decode a segment found from the movement."),
]
Where = Annotated[
    list[str] | None,
    Option("--where", metavar="COLUMN=A,B", help="Use only trials with these values."),
]
Read = Annotated[
    list[str] | None,
    Option(
        "--read",
        metavar="KEY=VALUE",
        help="What a file leaves unsaid: stream, unit, sample_bits, rate_hz, events, positions.",
    ),
]


def selection_of(
    *,
    events: str | None = None,
    window: tuple[float, float] | None = None,
    contrast: str | None = None,
    segment: str | None = None,
    where: Sequence[str] | None = None,
    read: Sequence[str] | None = None,
) -> Selection:
    from analysis.readers.options import ReadOptions
    from analysis.trials.selection import Selection, parse_events

    return Selection(
        events=parse_events(events) if events else None,
        window_s=window,
        contrast=contrast,
        segment=segment,
        where={
            column: tuple(value.strip() for value in values.split(","))
            for column, values in _pairs(where, "--where effector=hand,both").items()
        },
        read=ReadOptions.of(_pairs(read, "--read unit=uV")),
    )


def _pairs(items: Sequence[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for item in items or ():
        key, _, value = map(str.strip, item.partition("="))
        if not key or not value:
            raise SourceError(f"Cannot use {item!r}. Give a name and a value, as in {example}.")
        pairs[key.lower()] = value
    return pairs
