"""The one door to liblsl. It confines the library before its first use in a process."""

import ctypes
import json
import re
import socket
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hardware.errors import DeviceError
from hardware.lsl.config import LslConfig
from hardware.lsl.confinement import confine_to_loopback
from hardware.lsl.headers import description, spec_from_xml
from hardware.lsl.streams import DTYPES, Chunk, Selector, StreamSpec

# A stream from this computer shares our clock; what LSL measures then is only noise.
SAME_CLOCK_S = 0.002
_HOST = socket.gethostname()

_lock = threading.Lock()
_active: LslConfig | None = None
_pylsl: Any = None


class StreamLost(DeviceError):
    """The stream's sender has gone."""


def configure(
    network: str = "loopback", session_id: str | None = None, peers: Sequence[str] = ()
) -> LslConfig:
    """Set where LSL traffic goes, for this process and those it starts.

    A process that never calls this takes its parent's setting, or else stays on loopback.
    """
    wanted = LslConfig.resolve(network, session_id, peers)
    if _activate(wanted) != wanted:
        raise DeviceError(
            f"LSL is already set to {_active} in this process and cannot change to {wanted}. "
            "Start a new process for this rig."
        )
    return wanted


def _activate(config: LslConfig) -> LslConfig:
    global _active, _pylsl
    with _lock:
        if _active is None:
            try:
                import pylsl

                pylsl.set_config_content(config.text())
            except (ImportError, OSError, RuntimeError) as error:
                raise DeviceError(
                    f"liblsl 1.17.6 or later did not load ({str(error).strip().splitlines()[0]}). "
                    "Install it with: pip install --force-reinstall 'pylsl>=1.18.6'"
                ) from None
            config.export_to_environment()
            _active = config
            _pylsl = pylsl
        return _active


def library() -> Any:
    """pylsl, configured."""
    if _pylsl is None:
        _activate(LslConfig.inherited() or LslConfig.resolve("loopback", None, ()))
    return _pylsl


def now() -> float:
    """Seconds on the LSL clock."""
    return float(library().local_clock())


class Outlet(AbstractContextManager["Outlet"]):
    """Publishes a stream. Samples pushed before an inlet opens are not delivered to it."""

    def __init__(self, spec: StreamSpec, *, buffer_s: int = 60) -> None:
        pylsl = library()
        source_id = spec.source_id or spec.name
        info = pylsl.StreamInfo(
            spec.name, spec.type, len(spec.channels), spec.rate_hz, spec.format, source_id
        )
        _copy_xml(description(spec), info.desc())
        self.spec = spec
        self._outlet = pylsl.StreamOutlet(info, max_buffered=buffer_s)
        served = self._outlet.get_info()
        self.uid: str = served.uid()
        if _active is None or served.session_id() != _active.session_id:
            self.close()
            raise DeviceError(
                "liblsl was in use before reachlab could confine it to the rig's network. "
                "Do not use pylsl in this process before reachlab does."
            )
        if _active.network == "loopback":
            confine_to_loopback(served.as_xml())

    def push(self, samples: ArrayLike, stamps: ArrayLike) -> None:
        """Send `samples` (n, channels) with one stamp each."""
        times = np.asarray(stamps, dtype=float).reshape(-1).tolist()
        if self.spec.format == "string":
            samples = np.asarray(samples, dtype=object).reshape(-1).tolist()
        if times:
            self._outlet.push_chunk(samples, times)

    def push_json(self, time_s: float, message: Mapping[str, Any]) -> None:
        self._outlet.push_sample([json.dumps(message)], time_s)

    def has_consumers(self) -> bool:
        return bool(self._outlet.have_consumers())

    def wait_for_consumers(self, timeout_s: float) -> bool:
        return bool(self._outlet.wait_for_consumers(timeout_s))

    def close(self) -> None:
        self._outlet = None

    def __exit__(self, *_: object) -> None:
        self.close()


def _copy_xml(source: Element, target: Any) -> None:
    for node in source:
        if len(node):
            _copy_xml(node, target.append_child(node.tag))
        else:
            target.append_child_value(node.tag, node.text or "")


@dataclass(frozen=True)
class Found:
    """A stream that answered. Its channel labels come only with an `Inlet`."""

    spec: StreamSpec
    uid: str
    info: Any

    @property
    def session_id(self) -> str:
        return str(self.info.session_id())

    @property
    def created_s(self) -> float:
        """When its outlet was made, on the sender's clock."""
        return float(self.info.created_at())


def visible(wait_s: float = 0.5) -> list[Found]:
    """Every stream that answers within `wait_s`."""
    infos = library().resolve_streams(wait_s)
    return [Found(_brief_spec(info), info.uid(), info) for info in infos]


def visible_in_any_session(wait_s: float = 0.5) -> list[Found]:
    """Like `visible`, and asked no further afield, but whatever the streams' session ids."""
    # liblsl asks for "session_id='ours' and PREDICATE", in XPath, where "or" binds less tightly.
    infos = library().resolve_bypred("true() or true()", 0, wait_s)
    return [Found(_brief_spec(info), info.uid(), info) for info in infos]


def background_resolver() -> Callable[[], list[Found]]:
    """Keeps looking, for as long as the function that it returns is kept. That lists its finds."""
    resolver = library().ContinuousResolver()
    return lambda: [Found(_brief_spec(info), info.uid(), info) for info in resolver.results()]


def _brief_spec(info: Any) -> StreamSpec:
    try:
        return spec_from_xml(info.as_xml())
    except DeviceError:  # Somebody else's odd stream must not hide ours.
        return StreamSpec(info.name(), info.type(), (), host=info.hostname())


def choose(selector: Selector, streams: Sequence[Found]) -> Found | None:
    """The one stream that `selector` picks, if any. Several are refused."""
    matches = [stream for stream in streams if selector.matches(stream.spec)]
    if len(matches) > 1:
        raise DeviceError(
            f"{len(matches)} streams match {selector}: {_listing(matches)}. "
            "Close the leftover one, or add its source_id or host to the rig file."
        )
    return matches[0] if matches else None


def look_s() -> float:
    """How long one look must last for every stream to answer."""
    library()
    return 0.2 if _active and _active.network == "loopback" else 1.2


def _listing(streams: Sequence[Found]) -> str:
    return "; ".join(str(stream.spec) for stream in streams)


class Inlet(AbstractContextManager["Inlet"]):
    """An open stream, with raw stamps. Every method raises `StreamLost` once the sender is gone.

    liblsl then drops the samples that have arrived and were not yet pulled. An inlet that
    `outlives_sender` keeps them, where liblsl allows it, and may never raise.
    """

    def __init__(
        self,
        found: Found,
        *,
        timeout_s: float = 5.0,
        buffer_s: int = 60,
        outlives_sender: bool = False,
    ) -> None:
        self.uid = found.uid
        #: Whether the clock offset has been measured yet.
        self.has_offset = False
        self._inlet = library().StreamInlet(found.info, max_buflen=buffer_s, recover=False)
        self._name = found.spec.name
        self._offset_s = 0.0
        self.xml: str = self._call(self._inlet.info, timeout_s).as_xml()
        self.spec = spec_from_xml(self.xml)
        if outlives_sender:  # Only now, or it would wait for a sender that has gone already.
            info = _recoverable(found)
            self._inlet = library().StreamInlet(info, max_buflen=buffer_s, recover=True)
            self._call(self._inlet.info, timeout_s)  # A pull would ask for it, with no timeout.
        self._call(self._inlet.open_stream, timeout_s)
        if self.spec.format == "int64":  # Under Windows pylsl withholds what liblsl offers.
            self._inlet.do_pull_chunk = library().lib.lib.lsl_pull_chunk_l
        shape = (max(256, int(self.spec.rate_hz / 4)), len(self.spec.channels))
        is_text = self.spec.format == "string"
        self.max_samples_per_pull = shape[0]
        self._buffer = None if is_text else np.empty(shape, DTYPES[self.spec.format])

    def pull(self, timeout_s: float = 0.0) -> Chunk:
        """Wait up to `timeout_s` for a sample, then return what has arrived: (samples, stamps)."""
        samples, stamps = self._call(
            self._inlet.pull_chunk, timeout_s, self.max_samples_per_pull, self._buffer, 1, True
        )
        if self._buffer is not None:
            return samples.copy(), stamps
        texts = [value.decode("utf-8", "replace") for value in samples.flat]
        return np.array(texts, dtype=object).reshape(len(stamps), len(self.spec.channels)), stamps

    def offset_s(self, timeout_s: float = 5.0) -> float:
        """What to add to this stream's stamps to get our clock. Only the first call waits."""
        self._offset_s = float(self._call(self._inlet.time_correction, timeout_s))
        self.has_offset = True
        return self._offset_s

    def shift_s(self) -> float:
        """The latest offset, or exactly 0 for a stream that shares our clock."""
        offset_s = self.latest_offset_s()
        return 0.0 if abs(offset_s) < SAME_CLOCK_S and self.spec.host == _HOST else offset_s

    def latest_offset_s(self) -> float:
        """The offset without waiting: the last one known, if the sender has gone."""
        with suppress(StreamLost):
            self.offset_s(0.0)
        return self._offset_s

    def close(self) -> None:
        self._inlet.close_stream()

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, function: Any, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (_pylsl.util.LostError, _pylsl.util.TimeoutError):
            raise StreamLost(
                f"Stream {self._name!r} stopped answering. Check its program and its cable."
            ) from None


def _recoverable(found: Found) -> Any:
    """Its info with a source id, without which liblsl gives up on a stream that closes.

    A copy loses the sender's address, so one can be made only for a stream of this computer.
    """
    if found.spec.source_id or found.spec.host != _HOST:
        return found.info
    xml = found.info.as_xml()
    for tag, text in (("source_id", found.uid), ("v4address", "127.0.0.1")):
        xml = re.sub(f"<{tag} ?/>|<{tag}></{tag}>", f"<{tag}>{text}</{tag}>", xml)
    from_xml = library().lib.lib.lsl_streaminfo_from_xml
    from_xml.restype = ctypes.c_void_p
    handle = from_xml(xml.encode())
    return library().StreamInfo(handle=handle) if handle else found.info


def json_messages(
    samples: NDArray[Any], stamps: NDArray[np.float64]
) -> list[tuple[float, dict[str, Any]]]:
    """The samples of a string stream that hold a JSON object, each with its stamp."""
    messages = []
    for text, stamp in zip(samples[:, 0], stamps.tolist(), strict=True):
        try:
            message = json.loads(text)
        except (ValueError, RecursionError):
            continue
        if isinstance(message, dict):
            messages.append((stamp, message))
    return messages
