"""The decoder's process: LSL on both sides of the predictor or the cursor controller."""

from __future__ import annotations

import gc
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from analysis.session.folder import SessionFolder
from decoder.epochs import Layout
from decoder.errors import DecoderError
from hardware import lsl
from hardware.devices.amplifier import EegView
from hardware.lsl.streams import StreamSpec
from hardware.lsl.subscription import Subscription
from reachlab.session.decoding.classifier import Predictor, Publish
from reachlab.session.decoding.eeg_watch import EegWatch
from reachlab.session.processes.child import Link, Message
from reachlab.session.streams import SessionStreams, is_cursor

if TYPE_CHECKING:
    from reachlab.session.decoding.cursor import CursorLoop

TICK_S = 0.02
# A stream from this computer shares our clock; what LSL measures then is only noise.
SAME_CLOCK_S = 0.002


def make_loop(
    folder: SessionFolder,
    spec: StreamSpec,
    publish: Publish,
    *,
    clock: Callable[[], float] | None,
    timer: Callable[[], float] | None,
) -> tuple[EegView, Predictor | CursorLoop]:
    """What turns this EEG stream into volts, and what decodes them."""
    rig = folder.rig
    view = EegView.of(spec, rig.eeg if rig else None)
    layout = Layout.of(view.labels, view.kinds, spec.rate_hz, view.positions_m)
    if is_cursor(folder):
        from reachlab.session.decoding.cursor import CursorLoop

        return view, CursorLoop(folder, layout, publish)
    lag_s = rig.screen.lag_ms / 1000 if rig else 0.0
    return view, Predictor(
        folder.decoding,
        layout,
        publish,
        clock=clock,
        timer=timer,
        lag_s=lag_s,
        lead_s=folder.lead_s,
    )


class _Service:
    def __init__(self, link: Link, streams: SessionStreams) -> None:
        self._link, self._folder = link, SessionFolder.open(streams.path)
        self._lock = threading.Lock()
        self._spec: StreamSpec | None = None
        self._loop: Predictor | CursorLoop | None = None
        self._wishes: dict[str, Message] = {}
        self._model: str | None = None
        self._newest_stamp = 0.0
        self._watch = EegWatch()
        self._host = socket.gethostname()
        self._outlets = {
            kind: lsl.Outlet(streams.spec(role))
            for kind, role in (("prediction", "predictions"), ("control", "control"))
            if role in streams.own
        }
        self._eeg = Subscription(streams.selector("eeg"), self._on_eeg, on_open=self._on_open)
        self._markers = Subscription(streams.selector("markers"), self._on_markers)

    def serve(self) -> None:
        self._link.report(self._status)
        while not self._link.should_stop():
            self._wishes |= {wish["kind"]: wish for wish in self._link.receive(TICK_S)}
            if self._loop and self._spec:
                self._grant_wishes(self._loop)
                for text in self._watch.news(self._view, self._spec.rate_hz):
                    self._link.send("notice", text=text)
                with self._lock:
                    self._loop.tick(lsl.now())

    def _status(self) -> Message:
        return {
            "uids": {"eeg": self._eeg.uid, "markers": self._markers.uid},
            "publishes": self._outlets["prediction"].uid,
            "problem": self._eeg.problem,
            "model": self._model,
            "channels": self._view.labels if self._loop else (),
            "faults": dict(self._watch.faults),
            "newest_stamp": self._newest_stamp,
        }

    def _grant_wishes(self, loop: Predictor | CursorLoop) -> None:
        if wish := self._wishes.pop("bad_channels", None):
            with self._lock:
                loop.set_bad_channels(wish["labels"])
        if wish := self._wishes.pop("load", None):
            try:
                if isinstance(loop, Predictor):  # It goes on predicting while it loads.
                    loop.load(wish["path"], wish["recipe"])
                else:
                    with self._lock:
                        loop.load(wish["path"])
                self._model = wish["path"].stem
            except (DecoderError, OSError) as error:
                self._link.send("model_refused", name=wish["path"].stem, text=str(error))

    def _on_open(self, inlet: lsl.Inlet) -> None:
        if self._spec is None:
            clock = lsl.now if self._folder.rig else None
            self._view, self._loop = make_loop(
                self._folder, inlet.spec, self._publish, clock=clock, timer=time.perf_counter
            )
            self._spec = inlet.spec
            gc.freeze()  # A full collection over the imported libraries would stall a prediction.
        inlet.spec.check_same_as(self._spec)

    def _on_eeg(self, inlet: lsl.Inlet, samples: NDArray[Any], stamps: NDArray[np.float64]) -> None:
        arrived, offset_s = time.perf_counter(), inlet.latest_offset_s()
        if abs(offset_s) < SAME_CLOCK_S and inlet.spec.host == self._host:
            offset_s = 0.0
        volts = self._view.volts(samples)
        with self._lock:
            if isinstance(self._loop, Predictor):
                self._loop.feed_eeg(volts, stamps, offset_s, arrived)
            elif self._loop:
                self._loop.feed_eeg(volts, stamps, offset_s)
        self._newest_stamp = float(stamps[-1])
        if self._folder.rig:  # A replay has gaps between its files, and no amplifier.
            self._watch.add(samples, stamps)

    def _on_markers(self, _: lsl.Inlet, samples: NDArray[Any], stamps: NDArray[np.float64]) -> None:
        with self._lock:
            for time_s, marker in lsl.json_messages(samples, stamps):
                if self._loop:
                    self._loop.feed_marker(time_s, marker)

    def _publish(self, kind: str, time_s: float, message: dict[str, Any]) -> None:
        self._outlets[kind].push_json(time_s, message)
        if kind == "prediction":
            self._link.send("prediction", fields={**message, "time_s": time_s})


def main(link: Link, streams: SessionStreams) -> None:
    sys.setswitchinterval(0.001)
    with threadpool_limits(1):  # Waking a thread pool takes longer than one trial's arithmetic.
        _Service(link, streams).serve()
