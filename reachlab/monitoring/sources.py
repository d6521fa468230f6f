"""Where the watched streams come from: a rig with its bridges, or all of this computer."""

import tempfile
import time
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from hardware import lsl
from hardware.devices.bridges import bridges_for, role_of
from hardware.errors import DeviceError
from hardware.lsl.streams import Selector, StreamSpec
from hardware.rig.schema import Rig
from reachlab.console.monitor import StreamMonitor
from reachlab.monitoring.arrivals import Arrivals
from reachlab.monitoring.rig_draft import eeg_table, exact_selector, under_session_id
from reachlab.preflight.streams import not_found
from reachlab.session.processes.group import ProcessGroup
from reachlab.session.processes.messages import Died

POLL_S = 0.25
LOOK_S = 0.5
EXPLAIN_EVERY_S = 2.0
MAX_STREAMS = 64


class MonitoredStreams(ExitStack):
    """`streams` are by role or name, and `problems` say why a role has none.

    `watch` feeds the page, once there is EEG to show. `poll` takes a moment, and keeps all this up
    to date.
    """

    def __init__(self) -> None:
        super().__init__()
        self.streams: dict[str, Arrivals] = {}
        self.problems: dict[str, str] = {}
        self.watch: StreamMonitor | None = None
        self.rig: Rig | None = None

    def poll(self) -> None:
        raise NotImplementedError

    @property
    def starting(self) -> bool:
        """Whether EEG can be expected soon without anybody's help."""
        return self.watch is not None and not self.problems.get("eeg")

    def _follow(self, key: str, arrivals: Arrivals) -> None:
        self.callback(arrivals.link.close)
        self.streams = self.streams | {key: arrivals}  # The page's threads read the old one.

    def _show(self, watch: StreamMonitor) -> None:
        self.callback(watch.close)
        self.watch = watch


class RigSource(MonitoredStreams):
    """A rig's streams. Its bridges run as in a session, unless they are running already."""

    def __init__(self, rig: Rig) -> None:
        super().__init__()
        rig.join_network()
        self.rig: Rig = rig
        selectors = rig.selectors()
        self._explained_at = time.monotonic()
        folder = self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        self._bridges = ProcessGroup(Path(folder) / "monitor.log", lambda *_: None)
        self.callback(lambda: self._bridges.dismiss(*self._bridges.roles))
        running = lsl.visible(max(lsl.look_s(), LOOK_S)) if bridges_for(rig) else []
        for name in bridges_for(rig):
            if not any(selectors[role_of(name)].matches(each.spec) for each in running):
                self._bridges.add(name, "sources:bridge", rig, name)
        for role, selector in selectors.items():
            self._follow(role, Arrivals(selector))
        self._show(StreamMonitor(selectors, rig))

    def poll(self) -> None:
        time.sleep(POLL_S)
        for news in self._bridges.poll(0) if self._bridges.roles else ():
            if isinstance(news, Died):
                self.problems = self.problems | {role_of(news.role): news.why}
        self.problems = {
            role: text for role, text in self.problems.items() if not self.streams[role].link.uid
        }
        if time.monotonic() - self._explained_at > EXPLAIN_EVERY_S:
            bridged = set(map(role_of, self._bridges.roles))
            for role, arrivals in self.streams.items():
                if role not in bridged and not arrivals.link.uid:
                    self._explain(role, arrivals.link.selector)
            self._explained_at = time.monotonic()

    def _explain(self, role: str, selector: Selector) -> None:
        try:
            lsl.find({role: selector}, timeout_s=0)
            text = self.streams[role].link.problem
        except DeviceError as error:
            check = not_found(self.rig, role, error)
            text = f"{check.detail} {check.fix}"
        self.problems = self.problems | {role: text}


class ComputerSource(MonitoredStreams):
    """Every stream on loopback, whatever its session id. If just one is EEG, that is watched."""

    def __init__(self) -> None:
        super().__init__()
        lsl.configure("loopback")
        self.session_ids: dict[str, str] = {}
        self._keys: dict[tuple[str, Selector], str] = {}

    def poll(self) -> None:
        for found in sorted(lsl.visible_in_any_session(LOOK_S), key=lambda each: each.spec.name):
            selector = exact_selector(found.spec)
            if (found.session_id, selector) in self._keys:
                continue
            if len(self._keys) == MAX_STREAMS:
                self.problems = self.problems | {"streams": f"Only {MAX_STREAMS} are listed."}
                break
            key = found.spec.name
            key += f" ({len(self._keys) + 1})" if key in self.streams else ""
            self._keys[found.session_id, selector] = key
            self.session_ids[key] = found.session_id
            look = partial(under_session_id, found.session_id)
            self._follow(key, Arrivals(selector, look, found.spec))
        amplifiers = self.amplifiers()
        if not self.watch and len(amplifiers) == 1:
            self._watch(amplifiers[0])

    @property
    def starting(self) -> bool:
        return len(self.amplifiers()) == 1

    def amplifiers(self) -> list[str]:
        """The keys of the streams that call themselves EEG."""
        return [key for key, each in self.streams.items() if each.spec and _is_eeg(each.spec)]

    def _watch(self, key: str) -> None:
        arrivals = self.streams[key]
        if arrivals.link.uid and arrivals.spec:  # Only an open stream tells its channels.
            rig = None
            with suppress(DeviceError):  # The watch will say the same.
                rig = Rig.model_validate({"eeg": eeg_table(arrivals.spec)})
            look = partial(under_session_id, self.session_ids[key])
            self._show(StreamMonitor({"eeg": arrivals.link.selector}, rig, look))


def _is_eeg(spec: StreamSpec) -> bool:
    return spec.type.lower() in ("eeg", "exg") and spec.format != "string" and spec.rate_hz > 0
