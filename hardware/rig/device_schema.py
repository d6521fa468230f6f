"""The tables of a rig file that describe a device. `docs/reference/rig.md` explains every key."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from hardware.lsl.streams import Selector

Name = Annotated[str, Field(min_length=1, max_length=200)]
Point3 = tuple[float, float, float]
Row4 = tuple[float, float, float, float]
TcpPort = Annotated[int, Field(ge=1, le=65535)]
# Pins 0 and 1 carry the serial line itself.
Pin = Annotated[int, Field(ge=2, le=127)]
#: One electrode, or two whose difference is taken.
Derivation = Annotated[
    tuple[Name, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1, max_length=2),
]

# Above these, NDI warns that markers can become hot enough to injure.
COOL_VOLTS = 8.0
COOL_DUTY = 0.5
TRIGGER_CODES = {"cue": 1, "delay": 2, "go": 3, "movement_onset": 4, "touch": 5, "trial_end": 6}


class RigTable(BaseModel):
    """A table of a rig file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Stream(RigTable):
    """Picks one LSL stream. Every key that is given must match."""

    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    host: str | None = None
    clock: Literal["sender", "arrival"] = "sender"

    def selector(self, default_type: str | None = None) -> Selector:
        """`default_type` applies only if neither a name nor a source id is given."""
        named = self.name or self.source_id
        return Selector(
            self.name, self.type or (None if named else default_type), self.source_id, self.host
        )


class ActiView(RigTable):
    """What ActiView's TCP tab is set to send, besides the cap and the status channel."""

    address: Name = "127.0.0.1"
    port: TcpPort = 8888
    ex: bool = True
    sensors: bool = False
    jazz: bool = False
    aib: bool = False
    remote: bool = False


class BrainFlow(RigTable):
    """A board, and those of BrainFlow's input parameters that it needs."""

    board: Name | int
    serial_port: Name | None = None
    mac_address: Name | None = None
    ip_address: Name | None = None
    ip_port: TcpPort | None = None
    ip_protocol: Literal["udp", "tcp"] | None = None
    serial_number: Name | None = None
    other_info: Name | None = None
    timeout_s: int | None = Field(default=None, ge=1, le=20)
    file: str | None = Field(default=None, max_length=4096)
    master_board: Name | int | None = None
    commands: tuple[Name, ...] = Field(default=(), max_length=256)
    labels: tuple[Name, ...] = Field(default=(), max_length=1024)
    remote: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats([name.casefold() for name in self.labels], "labels")
        return self


class EegStream(Stream):
    """`[eeg]`: the amplifier's stream, and what its channels are."""

    profile: Literal["generic", "biosemi", "cognionics"] = "generic"
    cap: Literal[32, 64, 128, 160, 256] | None = None
    rate_hz: float | None = Field(default=None, gt=0, le=16384)
    unit: Literal["V", "mV", "uV", "nV"] | None = None
    channels: tuple[Name, ...] = Field(default=(), max_length=1024)
    ignore: tuple[Name, ...] = ()
    keep: tuple[Name, ...] = ()
    eog: dict[Name, Derivation] = {}
    emg: dict[Name, Derivation] = {}
    positions_m: dict[Name, Point3] = {}
    trigger: Name | None = None
    trigger_bits: int = Field(default=8, ge=1, le=16)
    photodiode: Name | None = None
    actiview: ActiView | None = None
    brainflow: BrainFlow | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats([name.casefold() for name in self.channels], "channels")
        _refuse_repeats([*self.eog, *self.emg], "eog and emg")
        if self.brainflow and (self.actiview or self.profile != "generic"):
            raise ValueError("brainflow goes with no other amplifier: remove actiview and profile")
        if (self.cap or self.actiview) and self.profile != "biosemi":
            raise ValueError('cap and actiview need profile = "biosemi"')
        if self.profile == "biosemi" and not self.cap:
            raise ValueError("a BioSemi needs its cap: add cap = 32, 64, 128, 160 or 256")
        if self.actiview and not self.rate_hz:
            raise ValueError("ActiView does not send its rate: add rate_hz, as set there")
        return self


class Tracker(Stream):
    """`[tracker]`: a motion tracker, which is an Optotrak or any LSL stream."""

    driver: Literal["oapi", "rtc3d", "lsl"]
    markers: tuple[Name, ...] = Field(min_length=1, max_length=512)
    hand: Name | None = None
    rate_hz: float = Field(default=100.0, ge=1, le=4600)
    remote: bool = False
    address: Name = "127.0.0.1"
    port: TcpPort = 3020
    library: Name | None = None
    strober_ports: tuple[Annotated[int, Field(ge=0)], ...] = Field(default=(), max_length=3)
    marker_hz: float = Field(default=2500.0, ge=1500, le=4600)
    volts: float = Field(default=7.0, ge=7, le=12)
    duty: float = Field(default=0.35, ge=0.1, le=0.85)
    allow_hot_markers: bool = False
    threshold: int = Field(default=30, ge=0, le=100)
    min_gain: int = Field(default=160, ge=0, le=255)
    camera_file: Name = "standard"
    init_flags: int = Field(default=0, ge=0, lt=2**32)
    processing_flags: int = Field(default=0, ge=0, lt=2**32)
    onset_m_s: float = Field(default=0.05, gt=0, le=5)
    contact_cm: float = Field(default=1.5, gt=0, le=20)
    calibration: tuple[Row4, Row4, Row4] | None = None
    leds_m: tuple[Point3, ...] = ()

    @property
    def hand_marker(self) -> str:
        return self.hand or self.markers[0]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats(list(self.markers), "markers")
        if self.hand_marker not in self.markers:
            raise ValueError(f"hand = {self.hand!r} is none of: {', '.join(self.markers)}")
        if self.driver == "oapi":
            self._check_collection()
        return self

    def _check_collection(self) -> None:
        count = len(self.markers)
        if self.strober_ports and sum(self.strober_ports) != count:
            raise ValueError(f"strober_ports must add up to the {count} markers")
        most_hz = self.marker_hz / (count + 2)  # The Certus user guide, table 1-3.
        if self.rate_hz > most_hz:
            raise ValueError(
                f"{count} markers at marker_hz = {self.marker_hz:g} allow {most_hz:.0f} frames a "
                "second. Lower rate_hz, or raise marker_hz (at most 4600)"
            )
        if (self.volts > COOL_VOLTS or self.duty > COOL_DUTY) and not self.allow_hot_markers:
            raise ValueError(
                f"markers can burn skin at a high voltage or duty. Keep volts to {COOL_VOLTS:g} "
                f"and duty to {COOL_DUTY:g}, or set allow_hot_markers if none touches a person"
            )


class Gaze(Stream):
    """`[gaze]`: an eye tracker's stream, or gaze estimated from the EOG."""

    source: Literal["stream", "eog"] = "stream"
    channels: tuple[Name, Name] | None = None
    corners: Row4 | None = None
    min_confidence: float = Field(default=0.6, ge=0, le=1)
    uv_per_deg: tuple[float, float] = (16.0, 12.0)
    zero_at: tuple[Name, ...] = ("trial_start", "effector", "cue")

    @model_validator(mode="after")
    def _invertible(self) -> Self:
        left, bottom, right, top = self.corners or (0, 0, 1, 1)
        if left == right or bottom == top or 0 in self.uv_per_deg:
            raise ValueError("corners must span an area, and uv_per_deg cannot be 0")
        return self


class Arduino(RigTable):
    """`[arduino]`: LEDs, contact sensors and a button on a Firmata board."""

    port: Name
    baud: int = Field(default=57600, gt=0, le=4_000_000)
    led_pins: tuple[Pin, ...] = ()
    contact_pins: tuple[Pin, ...] = ()
    button_pin: Pin | None = None
    active_low: bool = True

    @property
    def input_pins(self) -> tuple[int, ...]:
        return self.contact_pins + ((self.button_pin,) if self.button_pin else ())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats([str(pin) for pin in self.led_pins + self.input_pins], "the pins")
        if self.contact_pins and len(self.contact_pins) != len(self.led_pins):
            raise ValueError("give one of contact_pins for each of led_pins, or none")
        if not self.led_pins and not self.button_pin:
            raise ValueError("add led_pins or button_pin, or remove the table")
        return self


class Triggers(RigTable):
    """`[triggers]`: the port on which markers are mirrored as pulses."""

    kind: Literal["serial", "parallel"] = "serial"
    port: Name
    baud: int = Field(default=115200, gt=0, le=4_000_000)
    library: Name | None = None
    pulse_ms: float = Field(default=8.0, ge=1, le=100)
    send_zero: bool = False
    codes: dict[Name, Annotated[int, Field(ge=1, le=255)]] = TRIGGER_CODES


def _refuse_repeats(names: list[str], where: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"{repeated[0]!r} stands twice in {where}. Keep one")
