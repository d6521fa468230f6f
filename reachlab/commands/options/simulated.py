"""The options that describe the simulated subject, as `demo` and `simulate` take them."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option


def _strength(explanation: str, default: str) -> Any:
    return Option(min=0, max=100, metavar="X", help=explanation, show_default=default)


def _share(explanation: str) -> Any:
    return Option(min=0, max=1, metavar="P", help=explanation, show_default="no preference")


@dataclass(frozen=True)
class SimulatedOptions:
    effect: Annotated[
        float | None,
        _strength(
            "What the simulated brain tells about the target; 0 is nothing.", "1; in a demo 5"
        ),
    ] = None
    plan: Annotated[float | None, _strength("Its lasting plan alone.", "as --effect")] = None
    flash: Annotated[
        float | None, _strength("Its brief response to the cue's place alone.", "as --effect")
    ] = None
    gaze: Annotated[float | None, _strength("What the eyes tell about the target.", "0")] = None
    muscle: Annotated[float | None, _strength("What neck muscle tells about the reach.", "0")] = (
        None
    )
    bias: Annotated[float | None, _share("The share of its free choices that go left.")] = None
    alternate: Annotated[
        float | None, _share("The share of its free choices that differ from the last.")
    ] = None

    def changes(self) -> dict[str, Any]:
        """Keyword arguments for `simulated_rig`. What was not given is None."""
        return asdict(self)
