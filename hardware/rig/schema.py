"""A lab's equipment, as its rig file describes it."""

import hashlib
from typing import Literal, Self

from pydantic import Field, model_validator

from hardware import lsl
from hardware.errors import DeviceError
from hardware.lsl.config import LslConfig
from hardware.lsl.streams import ARRIVAL_PREFIX, Selector
from hardware.rig import device_schema as devices
from hardware.rig.device_schema import Name, Point3, RigTable, Stream
from hardware.simulated.settings import SimulatedSubject
from reachlab_base.input_events import HOME_KEY

ACTIVIEW_STREAM = "reachlab-actiview"
OPTOTRAK_STREAM = "reachlab-optotrak"
BRAINFLOW_STREAM = "reachlab-brainflow"
_TAKEN_ROLES = ("eeg", "motion", "gaze", "markers", "touch", "predictions", "control")


class ScreenSettings(RigTable):
    """`[screen]`: the subject's monitor and its measured lag."""

    #: width_cm, height_cm: The size of the visible picture.
    width_cm: float = Field(default=37.6, ge=5, le=1000)
    height_cm: float = Field(default=30.1, ge=5, le=1000)
    #: The viewing distance.
    distance_cm: float = Field(default=40.0, ge=5, le=2000)
    #: index, fullscreen: The monitor, counted from 0, and whether to fill it.
    index: int = Field(default=0, ge=0)
    fullscreen: bool = True
    #: Written by `--measure-lag`.
    lag_ms: float = Field(default=0.0, ge=-200, le=300)
    #: Stored with the lag, but not used.
    jitter_ms: float | None = Field(default=None, ge=0)
    #: Go on without vertical sync.
    allow_no_vsync: bool = False


class SoundSettings(RigTable):
    """`[sound]`: the audio output."""

    #: Go on without sound.
    allow_silent: bool = False
    #: Or `"psychtoolbox"` or `"sounddevice"`.
    backend: Literal["auto", "psychtoolbox", "sounddevice"] = "auto"


class ConsoleSettings(RigTable):
    """`[console]`: who can reach the operator's page, and on which port."""

    #: `"lab"` opens the console to another computer.
    listen: Literal["loopback", "lab"] = "loopback"
    #: The console's TCP port.
    port: int | None = Field(default=None, ge=1, le=65535)


class HandDevice(RigTable):
    """`[hand]`: what senses the reach."""

    #: Or `"touchpad"` or `"tracker"`.
    device: Literal["touchscreen", "touchpad", "tracker"] = "touchscreen"
    #: Written by `--calibrate touch`.
    calibration: tuple[Point3, Point3] | None = None
    #: A key, or a button box that types one: `"b"`, `"1"`, `"num_1"`, `"enter"`. Space always
    #: works.
    home_key: Name = "space"


class Rig(RigTable):
    """A whole rig file. The `#:` comments go into the manual."""

    #: `"lab"` reaches other computers' streams.
    network: Literal["loopback", "lab"] = "loopback"
    #: LSL's session id.
    session_id: str | None = None
    #: Addresses to ask if multicast is blocked.
    peers: tuple[str, ...] = ()
    #: 50 or 60, for the line noise check. Default: the stronger one.
    line_hz: Literal[50, 60] | None = None
    screen: ScreenSettings = ScreenSettings()
    sound: SoundSettings = SoundSettings()
    console: ConsoleSettings = ConsoleSettings()
    eeg: devices.EegStream = devices.EegStream()
    hand: HandDevice = HandDevice()
    tracker: devices.Tracker | None = None
    gaze: devices.Gaze | None = None
    arduino: devices.Arduino | None = None
    triggers: devices.Triggers | None = None
    streams: dict[Name, Stream] = Field(default={}, max_length=32)
    simulated: SimulatedSubject | None = None

    @classmethod
    def for_simulation(cls, settings: SimulatedSubject) -> Self:
        """The simulated subject at a window that needs neither vertical sync nor sound."""
        return cls(
            simulated=settings,
            eeg=devices.EegStream(source_id="reachlab-sim-eeg"),
            screen=ScreenSettings(fullscreen=False, allow_no_vsync=True),
            sound=SoundSettings(allow_silent=True),
        )

    def keyboard_keys(self, task_keys: set[str]) -> set[str]:
        """The keyboard's keys that stand for a task's. An Arduino's button needs none."""
        if HOME_KEY not in task_keys or (self.arduino and self.arduino.button_pin is not None):
            return task_keys - {HOME_KEY}
        return task_keys | {self.hand.home_key.lower()}

    def selectors(self) -> dict[str, Selector]:
        """The streams to record, by role. No other stream is ever taken."""
        chosen = self.senders()
        for role in self.timed_by_arrival():
            key = hashlib.sha256(repr(chosen[role]).encode()).hexdigest()[:8]
            chosen[role] = Selector(chosen[role].name, source_id=f"{ARRIVAL_PREFIX}{key}")
        return chosen

    def timed_by_arrival(self) -> list[str]:
        """The roles with `clock = "arrival"`, less those whose driver times them so already."""
        tables: dict[str, Stream] = dict(self.streams)
        if not (self.eeg.actiview or self.eeg.brainflow or self.simulated):
            tables["eeg"] = self.eeg
        if self.tracker and self.tracker.driver == "lsl":
            tables["motion"] = self.tracker
        if self.gaze and self.gaze.source == "stream":
            tables["gaze"] = self.gaze
        return [role for role, table in tables.items() if table.clock == "arrival"]

    def senders(self) -> dict[str, Selector]:
        """Each role's stream as its device or program publishes it."""
        chosen = {"eeg": self.eeg.selector("EEG")}
        if self.eeg.actiview:
            chosen["eeg"] = _bridged(self.eeg, ACTIVIEW_STREAM)
        if self.eeg.brainflow:
            chosen["eeg"] = _bridged(self.eeg, BRAINFLOW_STREAM)
        if self.simulated and self.simulated.motion_hz:
            chosen["motion"] = Selector(source_id="reachlab-sim-motion")
        tracker = self.tracker
        if tracker:
            is_ours = tracker.driver != "lsl"
            chosen["motion"] = (
                _bridged(tracker, OPTOTRAK_STREAM) if is_ours else tracker.selector("Mocap")
            )
        if self.gaze and self.gaze.source == "stream":
            chosen["gaze"] = self.gaze.selector("Gaze")
        return chosen | {role: stream.selector() for role, stream in self.streams.items()}

    def optional_roles(self) -> list[str]:
        """The streams that a session can do without: all but the EEG and the task's hand."""
        needed = ("eeg", "motion") if self.hand.device == "tracker" else ("eeg",)
        return [role for role in self.senders() if role not in needed]

    def join_network(self) -> None:
        """Confine LSL as this rig asks. Call it before the process first uses LSL."""
        lsl.configure(self.network, self.session_id, self.peers)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        try:
            LslConfig(self.network, self.session_id or "default", self.peers)
        except DeviceError as error:
            raise ValueError(str(error)) from None
        for role, stream in self.streams.items():
            if role in _TAKEN_ROLES:
                raise ValueError(f"streams.{role} has the name of a built-in role. Choose another")
            if not str(stream.selector()):
                raise ValueError(f"streams.{role} would match any stream. Add its name or type")
        if self.hand.device == "tracker" and not self.tracker:
            raise ValueError('hand.device = "tracker" needs a [tracker] table')
        if self.arduino and self.triggers and self.arduino.port == self.triggers.port:
            raise ValueError("arduino.port and triggers.port are the same. Each needs its own")
        return self


def _bridged(stream: Stream, default_name: str) -> Selector:
    name = stream.name or default_name
    return Selector(name, None, stream.source_id or name, stream.host)
