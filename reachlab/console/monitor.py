"""Listening to the session's streams, for the page and for the operator's warnings."""

import threading
from collections.abc import Mapping
from typing import Any

from hardware import lsl
from hardware.lsl.streams import Selector
from hardware.lsl.subscription import Look, Subscription
from hardware.rig.schema import Rig
from reachlab.console.hand import MotionTrail, TouchTrail
from reachlab.console.scope import JUDGE_EVERY_S, Scope
from reachlab.session.streams import SessionStreams
from reachlab.session.supervision.operator import Operator

GATHER_S = 0.1
CLOSE_S = 3.0


class Monitor:
    """Keeps `operator.eeg_health` up to date, whether or not a page is open.

    Its own thread judges and disconnects, so the session never waits for either.
    """

    def __init__(self, operator: Operator, streams: SessionStreams, rig: Rig | None) -> None:
        self._operator = operator
        self._streams = StreamMonitor(streams.recorded(), rig)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="monitor", daemon=True)
        self._thread.start()

    def read(self, first_channel: int | None) -> dict[str, Any]:
        """Without `eeg` until that stream is connected."""
        return self._streams.read(first_channel or 0)

    def close(self) -> None:
        self._closed.set()
        self._thread.join(CLOSE_S)

    def _serve(self) -> None:
        while not self._closed.wait(JUDGE_EVERY_S):
            self._operator.eeg_health = self._streams.eeg_health()
        self._streams.close()


class StreamMonitor:
    """Follows those of the streams, by role, that a page can show."""

    def __init__(
        self, selectors: Mapping[str, Selector], rig: Rig | None, look: Look | None = None
    ) -> None:
        self._rig = rig
        self._touch = TouchTrail()
        self._look = look
        self._evidence: list[dict[str, Any]] = []
        self._cursor: list[float] | None = None
        self._sampled: dict[str, Scope | MotionTrail] = {}
        self._subscriptions: dict[str, Subscription] = {
            role: self._subscribe(selectors[role], role)
            for role in ("eeg", "motion", "touch", "control", "evidence")
            if role in selectors
        }

    def read(self, first_channel: int) -> dict[str, Any]:
        found: dict[str, Any] = {"touch": self._touch.read(), "cursor": self._cursor}
        found["evidence"] = self._evidence
        for role, source in self._sampled.copy().items():
            shown = source.read(first_channel) if isinstance(source, Scope) else source.read()
            found[role] = shown | {"silent_s": round(self._subscriptions[role].silent_s, 1)}
        return found | {"problem": self._subscriptions["eeg"].problem}

    def eeg_health(self) -> dict[str, Any] | None:
        """The scope's verdicts. None while there is no signal to judge."""
        scope = self._sampled.get("eeg")
        if not isinstance(scope, Scope) or self._subscriptions["eeg"].silent_s > JUDGE_EVERY_S:
            return None
        return scope.health()

    def close(self) -> None:
        for subscription in self._subscriptions.values():
            subscription.close()

    def _on_control(self, _: lsl.Inlet, *chunk: Any) -> None:
        for _stamp, message in lsl.json_messages(*chunk):
            self._cursor = message.get("position")

    def _on_evidence(self, _: lsl.Inlet, *chunk: Any) -> None:
        """Only the evidence of the latest trial is kept."""
        for _stamp, sample in lsl.json_messages(*chunk):
            self._evidence = [*(s for s in self._evidence if s["trial"] == sample["trial"]), sample]

    def _subscribe(self, selector: Selector, role: str) -> Subscription:
        if role == "evidence":
            return Subscription(selector, self._on_evidence, pause_s=GATHER_S / 2)
        if role == "control":
            return Subscription(selector, self._on_control, pause_s=GATHER_S)
        if role == "touch":
            return Subscription(
                selector, lambda _, *chunk: self._touch.add(*chunk), pause_s=GATHER_S / 2
            )

        def opened(inlet: lsl.Inlet) -> None:
            if role == "eeg":
                self._sampled[role] = Scope(inlet.spec, self._rig)
            else:
                self._sampled[role] = MotionTrail(inlet.spec, self._rig)

        return Subscription(
            selector,
            lambda _, samples, __: self._sampled[role].add(samples),
            on_open=opened,
            pause_s=GATHER_S,
            look=self._look,
        )
