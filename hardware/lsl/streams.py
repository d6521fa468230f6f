"""What a stream is, live or recorded, and its description in LSL's XML."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any, Self
from xml.etree.ElementTree import Element, ParseError, SubElement, tostring

import numpy as np
from defusedxml import DefusedXmlException, ElementTree
from numpy.typing import NDArray

from hardware.errors import DeviceError
from hardware.lsl.clocks import synchronise

Floats = NDArray[np.float64]
#: Samples (n, channels), and a stamp for each.
Chunk = tuple[NDArray[Any], Floats]

DTYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}
MAX_CHANNELS = 65_536
#: The source id of MNE-LSL's player of files.
MNE_PLAYER = "MNE-LSL"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Channel:
    """`scale` takes a value as sent to `unit`."""

    label: str
    type: str = ""
    unit: str = ""
    position_m: tuple[float, float, float] | None = None
    scale: float = 1.0


@dataclass(frozen=True)
class StreamSpec:
    """A stream's header. A rate of 0 means irregular.

    `meta` holds the text entries under `desc`, nested ones by path ("acquisition/model").
    """

    name: str
    type: str
    channels: tuple[Channel, ...]
    rate_hz: float = 0.0
    format: str = "float32"
    source_id: str = ""
    host: str = ""
    meta: Mapping[str, str] = field(default_factory=dict)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(channel.label for channel in self.channels)

    @property
    def simulated(self) -> bool:
        return self.meta.get("simulated") == "true"

    def check_same_as(self, before: Self) -> None:
        """Refuse a stream that has come back as something else."""
        layout = attrgetter("labels", "rate_hz", "format")
        if layout(self) != layout(before):
            raise DeviceError(
                f"Stream {self.name!r} came back with {len(self.channels)} channels at "
                f"{self.rate_hz:g} Hz, or in another order; the session began with "
                f"{len(before.channels)} at {before.rate_hz:g} Hz. Restore the device's settings."
            )
        for now, was in zip(self.channels, before.channels, strict=True):
            if (now.scale, now.unit) != (was.scale, was.unit):
                raise DeviceError(
                    f"Stream {self.name!r} came back with {now.label!r} in steps of {now.scale:g} "
                    f"{now.unit}; the session began with {was.scale:g} {was.unit}. "
                    "Restore the device's settings."
                )

    def __str__(self) -> str:
        return f"{self.name!r} (type {self.type}, host {self.host}, source_id {self.source_id!r})"


def json_spec(name: str, type: str, *, source_id: str = "", simulated: bool = False) -> StreamSpec:
    """An irregular stream that carries one JSON object a sample."""
    meta = {"simulated": "true"} if simulated else {}
    return StreamSpec(name, type, (Channel("json"),), 0.0, "string", source_id, meta=meta)


@dataclass(frozen=True)
class Selector:
    """Picks a stream. An empty field matches anything; types match in any case."""

    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    host: str | None = None

    def matches(self, spec: StreamSpec) -> bool:
        pairs = (
            (self.name, spec.name),
            ((self.type or "").lower(), spec.type.lower()),
            (self.source_id, spec.source_id),
            (self.host, spec.host),
        )
        return all(not wanted or wanted == found for wanted, found in pairs)

    def __str__(self) -> str:
        return ", ".join(f"{key} {value!r}" for key, value in asdict(self).items() if value)


@dataclass
class RecordedStream:
    """A stream as it was recorded.

    `samples` is (n, channels), of `str` objects for a string stream. `stamps` are raw, on the
    sender's clock. Each row of `offsets` is a time on that clock and the offset to add then.
    """

    spec: StreamSpec
    samples: NDArray[Any]
    stamps: NDArray[np.float64]
    offsets: NDArray[np.float64]

    @cached_property
    def times(self) -> NDArray[np.float64]:
        """The stamps on the recorder's clock. They are never dejittered, so gaps stay gaps."""
        return synchronise(self.stamps, self.offsets)

    def in_units(self, where: slice) -> NDArray[Any]:
        """These samples, each channel in its own unit."""
        scales = np.array([channel.scale for channel in self.spec.channels])
        return self.samples[where] if (scales == 1).all() else self.samples[where] * scales


def spec_to_xml(spec: StreamSpec) -> str:
    info = Element("info")
    header = {
        "name": spec.name,
        "type": spec.type,
        "channel_count": str(len(spec.channels)),
        "channel_format": spec.format,
        "source_id": spec.source_id,
        "nominal_srate": repr(float(spec.rate_hz)),
        "hostname": spec.host,
    }
    for tag, text in header.items():
        _put(info, tag, text)
    info.append(description(spec))
    return tostring(info, encoding="unicode")


def description(spec: StreamSpec) -> Element:
    """The `desc` element, laid out as the official LSL apps write it."""
    desc = Element("desc")
    channels = SubElement(desc, "channels")
    for channel in spec.channels:
        node = SubElement(channels, "channel")
        for tag in ("label", "type", "unit"):
            _put(node, tag, getattr(channel, tag))
        if channel.scale != 1:
            _put(node, "scaling_factor", repr(float(channel.scale)))
        for axis, metres in zip("XYZ", channel.position_m or (), strict=False):
            _put(node, f"location/{axis}", repr(float(metres) * 1000))
    for path, text in spec.meta.items():
        _put(desc, path, text)
    return desc


def spec_from_xml(xml: str | bytes) -> StreamSpec:
    try:
        info = ElementTree.fromstring(xml)
        count = int(info.findtext("channel_count", ""))
        rate_hz = float(info.findtext("nominal_srate") or 0)
    except (ParseError, DefusedXmlException, ValueError, LookupError) as error:
        raise DeviceError(f"A stream header is not valid LSL XML: {error}.") from None
    name, format = info.findtext("name", ""), info.findtext("channel_format", "")
    known = format == "string" or format in DTYPES
    if not (known and 0 <= count <= MAX_CHANNELS and 0 <= rate_hz < math.inf):
        raise DeviceError(
            f"Stream {name!r} declares {count} channels of format {format!r} at {rate_hz} Hz. "
            f"Supported: up to {MAX_CHANNELS} channels of string, {', '.join(DTYPES)}."
        )
    nodes = info.findall("desc/channels/channel")[:count]
    channels = [_channel(node, in_counts=format.startswith("int")) for node in nodes]
    channels += [Channel("")] * (count - len(channels))
    desc, source_id = info.find("desc"), info.findtext("source_id", "")
    # The player leaves the type empty for a file with trigger or eye channels beside its EEG.
    implied_type = "EEG" if source_id == MNE_PLAYER and rate_hz else ""
    return StreamSpec(
        name=name,
        type=info.findtext("type") or implied_type,
        channels=tuple(channels),
        rate_hz=rate_hz,
        format=format,
        source_id=source_id,
        host=info.findtext("hostname", ""),
        meta={} if desc is None else _meta(desc),
    )


def _put(parent: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        child = parent.find(tag)
        parent = SubElement(parent, tag) if child is None else child
    parent.text = _NOT_XML.sub("\ufffd", text)


def _channel(node: Element, *, in_counts: bool) -> Channel:
    """Only counts are scaled: some programs state their step beside floats that are in the unit."""
    label, type, unit = (node.findtext(tag, "").strip() for tag in ("label", "type", "unit"))
    scale = _number(node, "scaling_factor") if in_counts else 1.0
    scale = scale if scale and math.isfinite(scale) else 1.0
    return Channel(label, type, unit, _position_m(node), scale)


def _position_m(node: Element) -> tuple[float, float, float] | None:
    """From LSL's millimetres or MNE-LSL's metres."""
    for stem, axes, a_metre in (("location/", "XYZ", 1000), ("loc/R0", "xyz", 1)):
        x, y, z = (_number(node, stem + axis) / a_metre for axis in axes)
        if math.isfinite(x + y + z) and (x or y or z):
            return x, y, z
    return None


def _number(node: Element, path: str) -> float:
    try:  # C++ writes numbers with the computer's own decimal sign.
        return float(node.findtext(path, "").replace(",", "."))
    except ValueError:
        return math.nan


def _meta(desc: Element) -> dict[str, str]:
    meta = {node.tag: node.text or "" for node in desc if not len(node) and node.tag != "channels"}
    for group in desc:
        if group.tag != "channels":
            meta |= {f"{group.tag}/{n.tag}": n.text or "" for n in group if not len(n)}
    return meta
