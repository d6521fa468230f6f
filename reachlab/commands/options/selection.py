"""The options that choose trials, as every command takes them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from reachlab.commands.options.common import Events, WindowOption, pairs

if TYPE_CHECKING:
    from analysis.trials.selection import Selection

_READ_HELP = (
    "What a file leaves unsaid: stream, unit, sample_bits, rate_hz, events, positions, and the "
    "channels to keep, to ignore or to read as the trigger."
)
Read = Annotated[list[str] | None, Option("--read", metavar="KEY=VALUE", help=_READ_HELP)]


@dataclass(frozen=True)
class TrialOptions:
    """The flags that say which trials to cut, and how."""

    window: WindowOption = None
    events: Events = None
    contrast: Annotated[
        str | None,
        Option(metavar="NAME", help="The column to decode.", show_default="the protocol's"),
    ] = None
    segment: Annotated[
        str | None, Option(metavar="plan|move", help="Decode a segment found from the movement.")
    ] = None
    where: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=A,B", help="Use only trials with these values, or a range: 0.2..0.5."
        ),
    ] = None
    read: Read = None

    def keywords(self) -> dict[str, Any]:
        """The flags as keywords of `reachlab.read_epochs` and its like."""
        from analysis.trials.matching import parse_where

        read = pairs(self.read, "--read unit=uV")
        return {
            "events": self.events,
            "window_s": self.window,
            "contrast": self.contrast,
            "segment": self.segment,
            "where": parse_where(self.where or ()),
            "read": {key.lower(): value for key, value in read.items()},
        }

    def selection(self) -> "Selection":
        """For the commands that have no function in the API."""
        from reachlab.api.arguments import selection_of

        keywords = self.keywords()
        reading = {"read": keywords.pop("read")}
        return selection_of(reading, **keywords)
