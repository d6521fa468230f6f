"""What passes between the supervisor and its children, besides journal entries and jobs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hardware.lsl.markers import MarkerChunk
from paradigms.engine.slides import Slide
from paradigms.script.phases import Trial


class Stop:
    """Close everything and exit."""


class Interrupt:
    """Cut the running trial or calibration short."""


class Escape(NamedTuple):
    """`doubtful` if it may have been meant for the console."""

    doubtful: bool = False


class ExpectTrials(NamedTuple):
    """Trials are `due` outside breaks and pauses. Start and Resume have `invited` the focus."""

    due: bool
    invited: bool


class RunTrial(NamedTuple):
    """`state` is the task's, as the journal has it."""

    trial: Trial
    state: dict[str, Any] | None = None


class CalibrateEyes(NamedTuple):
    first: Trial


class CalibrationOver(NamedTuple):
    """It ended or was cut short. The journal gets an entry first if it ended."""


class ShowSlide(NamedTuple):
    slide: Slide


class Turned(NamedTuple):
    """The subject asks to go on (1) or back (-1) from this page, which is 0 in a break."""

    step: int
    page: int


class RecordTo(NamedTuple):
    """With no `path`, to no file. `after` is the last that a dead recorder wrote, by role."""

    path: Path | None
    after: Mapping[str, tuple[str, float]] | None = None


class LoadModel(NamedTuple):
    """With no `path`, use no model. `adaptation` is what it has learned since it was written."""

    path: Path | None
    recipe: str | None = None
    adaptation: Mapping[str, Any] | None = None


class Play(NamedTuple):
    """Replay this recording as this block."""

    path: Path
    block: int


class Pace(NamedTuple):
    """`taken_s` is the last stamp that both recorder and decoder have."""

    taken_s: float
    paused: bool


class Played(NamedTuple):
    """The recording has been replayed to its end."""

    last_stamp: float


#: Why a child ended: it was killed from outside, or whose error it was.
Cause = Literal["killed", "task", "device", "program"]


class Failed(NamedTuple):
    """A child's last message: the error that ends it."""

    text: str
    cause: Cause


@dataclass(frozen=True)
class Status:
    """A child's sign of life. Each role fills in its own fields; `SILENT` is false."""

    #: The streams that it publishes or listens to: their LSL uid by role.
    uids: Mapping[str, str | None] = field(default_factory=dict)
    problem: str = ""
    alarms: Sequence[str] = ()
    #: The number of the last `Markers` that the recorder has written, or the relay has read.
    n_markers: int = 0
    # The decoder's.
    model: str | None = None
    channels: Sequence[str] = ()
    faults: Mapping[str, int] = field(default_factory=dict)
    newest_stamp: float = 0.0
    # The recorder's, as `Recorder.status` gives them.
    file: str | None = None
    streams: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    specs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    written: Mapping[str, tuple[str, float]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self is not SILENT


SILENT = Status()


class Died(NamedTuple):
    """A child has ended. `status` is its last report."""

    role: str
    why: str
    cause: Cause
    status: Status

    @property
    def failed(self) -> bool:
        return self.cause != "killed"


class Follow(NamedTuple):
    """Where an attached session stands. A relay that is already following takes only `paused`."""

    block: int
    trial: int
    n_in_block: int
    n_done: int
    paused: bool


class Markers(NamedTuple):
    """Another program's markers, numbered from 1 as the supervisor received them."""

    number: int
    chunk: MarkerChunk


class BlockOver(NamedTuple):
    block: int


class ExperimentOver:
    """The attached program's experiment has ended."""
