"""The tables of a rig file that describe a device. The `#:` comments go into the manual."""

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

    #: name, type, source_id, host: Each that is given must match, and exactly one stream may match
    #: them.
    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    host: str | None = None
    #: `"arrival"` times the samples by their arrival.
    clock: Literal["sender", "arrival"] = "sender"

    def selector(self, default_type: str | None = None) -> Selector:
        """`default_type` applies only if neither a name nor a source id is given."""
        named = self.name or self.source_id
        return Selector(
            self.name, self.type or (None if named else default_type), self.source_id, self.host
        )


class ActiView(RigTable):
    """What ActiView's TCP tab is set to send, besides the cap and the status channel."""

    #: address, port: ActiView's TCP server; needs `cap` and `rate_hz`.
    address: Name = "127.0.0.1"
    port: TcpPort = 8888
    #: ex, sensors, jazz, aib: The channel groups that ActiView is set to send. The status channel
    #: must be on too.
    ex: bool = True
    sensors: bool = False
    jazz: bool = False
    aib: bool = False
    #: The bridge runs elsewhere.
    remote: bool = False


class BrainFlow(RigTable):
    """A board, and those of BrainFlow's input parameters that it needs."""

    #: BrainFlow's name or number: `"cyton_daisy"`, `"ganglion_native"`, `"muse_2"`, `"unicorn"`.
    board: Name | int
    #: serial_port, mac_address, ip_address, ip_port, ip_protocol, serial_number, other_info: Give
    #: those that BrainFlow's documentation lists for the board. The protocol is `"udp"` or `"tcp"`.
    serial_port: Name | None = None
    mac_address: Name | None = None
    ip_address: Name | None = None
    ip_port: TcpPort | None = None
    ip_protocol: Literal["udp", "tcp"] | None = None
    serial_number: Name | None = None
    other_info: Name | None = None
    #: How long BrainFlow looks for the board; at most 20. Default: the board's.
    timeout_s: int | None = Field(default=None, ge=1, le=20)
    #: file, master_board: For `"playback_file"`: a file that BrainFlow wrote, and the board it came
    #: from. `commands = ["loopback_true"]` repeats it.
    file: str | None = Field(default=None, max_length=4096)
    master_board: Name | int | None = None
    #: Sent to the board before it streams; one that it refuses is an error. If one changes the
    #: rate, set `eeg.rate_hz`.
    commands: tuple[Name, ...] = Field(default=(), max_length=256)
    #: A name for each EEG channel, in order. Default: BrainFlow's, else `Ch1` and so on.
    labels: tuple[Name, ...] = Field(default=(), max_length=1024)
    #: The bridge runs elsewhere.
    remote: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _refuse_repeats([name.casefold() for name in self.labels], "labels")
        return self


class EegStream(Stream):
    """`[eeg]`: the amplifier's stream, and what its channels are."""

    #: Or `"biosemi"` or `"cognionics"`.
    profile: Literal["generic", "biosemi", "cognionics"] = "generic"
    #: BioSemi: 32, 64, 128, 160 or 256. Caps of 32 and 64 get 10–20 names; all get positions.
    cap: Literal[32, 64, 128, 160, 256] | None = None
    #: Another rate is refused. Default: any.
    rate_hz: float | None = Field(default=None, gt=0, le=16384)
    #: `"V"`, `"mV"`, `"uV"` or `"nV"`, to overrule the stream. Default: the stream's, else `"uV"`.
    unit: Literal["V", "mV", "uV", "nV"] | None = None
    #: The EEG channels, matched by name; for a stream without names, every channel in order.
    #: Default: all.
    channels: tuple[Name, ...] = Field(default=(), max_length=1024)
    #: Channels to leave out.
    ignore: tuple[Name, ...] = ()
    #: Channels to decode although their name or signal says that they are not EEG.
    keep: tuple[Name, ...] = ()
    #: eog, emg: `{ HEOG = ["EX1", "EX2"] }` is EX1 − EX2; `{ arm = "EX5" }` is one electrode.
    eog: dict[Name, Derivation] = {}
    emg: dict[Name, Derivation] = {}
    #: A file of digitised positions, or `{ Cz = [x, y, z] }`. Default: the cap's or stream's.
    positions_m: dict[Name, Point3] = {}
    #: The trigger channel. Default: found by name.
    trigger: Name | None = None
    #: How many trigger lines are wired.
    trigger_bits: int = Field(default=8, ge=1, le=16)
    #: The photodiode's channel.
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

    #: `"oapi"` (NDI's library), `"rtc3d"` (First Principles) or `"lsl"`.
    driver: Literal["oapi", "rtc3d", "lsl"]
    #: Names in socket order, at most 512. An LSL stream needs channels `NAME_x`, `_y`, `_z` and a
    #: unit.
    markers: tuple[Name, ...] = Field(min_length=1, max_length=512)
    #: The marker that is watched live. Default: the first.
    hand: Name | None = None
    #: Frames a second; with `oapi`, at most `marker_hz` / (markers + 2).
    rate_hz: float = Field(default=100.0, ge=1, le=4600)
    #: The bridge runs elsewhere.
    remote: bool = False
    #: address, port: For `rtc3d`.
    address: Name = "127.0.0.1"
    port: TcpPort = 3020
    #: For `oapi`. Default: `oapi64.dll`, `liboapi.so`.
    library: Name | None = None
    #: For `oapi`: markers on each of up to three ports. Default: all on the first.
    strober_ports: tuple[Annotated[int, Field(ge=0)], ...] = Field(default=(), max_length=3)
    #: marker_hz, threshold, min_gain: For `oapi`, as in NDI's sample.
    marker_hz: float = Field(default=2500.0, ge=1500, le=4600)
    #: volts, duty: For `oapi`. **High values can make markers hot enough to burn.** At most 8 and
    #: 0.5.
    volts: float = Field(default=7.0, ge=7, le=12)
    duty: float = Field(default=0.35, ge=0.1, le=0.85)
    #: Allows NDI's own limits, 12 and 0.85.
    allow_hot_markers: bool = False
    threshold: int = Field(default=30, ge=0, le=100)
    min_gain: int = Field(default=160, ge=0, le=255)
    #: camera_file, init_flags, processing_flags: For `oapi`. Flag values are in NDI's `ndopto.h`.
    camera_file: Name = "standard"
    init_flags: int = Field(default=0, ge=0, lt=2**32)
    processing_flags: int = Field(default=0, ge=0, lt=2**32)
    #: Movement onset is when the hand exceeds this speed for 20 ms, after 100 ms of rest.
    onset_m_s: float = Field(default=0.05, gt=0, le=5)
    #: An LED without a contact sensor counts as touched within this distance.
    contact_cm: float = Field(default=1.5, gt=0, le=20)
    #: calibration, leds_m: Written by `--calibrate`.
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

    #: An eye tracker's stream, or `"eog"`.
    source: Literal["stream", "eog"] = "stream"
    #: The names of x and y. Default: each eye's, by type or name; or `HEOG`, `VEOG`.
    channels: tuple[Name, Name] | None = None
    #: The stream's values at the left, bottom, right and top edges. Written by `--calibrate gaze`.
    #: Default: the maker's, else `[0, 0, 1, 1]`.
    corners: Row4 | None = None
    #: Below it, an eye counts as unseen.
    min_confidence: float = Field(default=0.6, ge=0, le=1)
    #: The EOG's gain to the right and up; negative if wired the other way. An eye calibration
    #: replaces it.
    uv_per_deg: tuple[float, float] = (16.0, 12.0)
    #: Event markers at which the subject is assumed to fixate the centre, to cancel the EOG's
    #: drift.
    zero_at: tuple[Name, ...] = ("trial_start", "effector", "cue")

    @model_validator(mode="after")
    def _invertible(self) -> Self:
        left, bottom, right, top = self.corners or (0, 0, 1, 1)
        if left == right or bottom == top or 0 in self.uv_per_deg:
            raise ValueError("corners must span an area, and uv_per_deg cannot be 0")
        return self


class Arduino(RigTable):
    """`[arduino]`: LEDs, contact sensors and a button on a Firmata board."""

    #: port, baud: A board with StandardFirmata 2.5 or later.
    port: Name
    baud: int = Field(default=57600, gt=0, le=4_000_000)
    #: led_pins, contact_pins: Left, centre, right.
    led_pins: tuple[Pin, ...] = ()
    contact_pins: tuple[Pin, ...] = ()
    #: Acts as the home key.
    button_pin: Pin | None = None
    #: Switches close to ground. Set false for sensor modules that drive the pin high.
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

    #: Or `"parallel"`.
    kind: Literal["serial", "parallel"] = "serial"
    #: `"COM4"`, `"/dev/ttyUSB0"`; `"/dev/parport0"`, or under Windows an address such as `"0x378"`.
    port: Name
    #: A serial port's speed.
    baud: int = Field(default=115200, gt=0, le=4_000_000)
    #: The parallel port's driver under Windows. Default: `inpoutx64.dll`.
    library: Name | None = None
    #: The length of a pulse, and of the pause after it.
    pulse_ms: float = Field(default=8.0, ge=1, le=100)
    #: For a serial interface that does not end its own pulses.
    send_zero: bool = False
    #: The code, 1–255, for each event marker. `"cue/left" = 11` applies to one target only.
    codes: dict[Name, Annotated[int, Field(ge=1, le=255)]] = TRIGGER_CODES


def _refuse_repeats(names: list[str], where: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"{repeated[0]!r} stands twice in {where}. Keep one")
