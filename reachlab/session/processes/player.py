"""The player's process: it takes the place of amplifier and task in a replay.

Stamps keep the recording's own spacing, whatever the speed, so nothing downstream needs to know.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.session.folder import SessionFolder
from analysis.trials.labelling import Row
from analysis.trials.selection import Selection
from hardware import lsl
from reachlab.session.processes.child import Link, Message
from reachlab.session.runners.playback import Playback
from reachlab.session.streams import SessionStreams

STEP_S = 0.01
# Never further ahead of what recorder and decoder have taken, so that no speed overruns them.
AHEAD_S = 6.0
BETWEEN_S = 10.0

Marker = tuple[float, dict[str, Any]]


class _Player:
    def __init__(
        self, link: Link, streams: SessionStreams, selection: Selection, first: Path
    ) -> None:
        self._link, self._selection = link, selection
        self._decoding = SessionFolder.open(streams.path).decoding
        spec = self._load(first).spec(streams.source_id("eeg"), simulated=streams.simulated)
        self._eeg, self._markers = lsl.Outlet(spec), lsl.Outlet(streams.spec("markers"))
        self._end_s = self._taken_s = 0.0
        self._n_trials, self._paused = 0, False

    def serve(self, speed: float) -> None:
        self._link.report(lambda: {"uids": {"eeg": self._eeg.uid, "markers": self._markers.uid}})
        while not self._link.should_stop():
            for message in self._link.receive(1.0):
                if message["kind"] == "play":
                    self._play(self._load(message["path"]), message["block"], speed)

    def _load(self, path: Path) -> Playback:
        return Playback.load(path, self._selection, self._decoding)

    def _play(self, playback: Playback, block: int, speed: float) -> None:
        shift_s = max(lsl.now(), self._end_s + BETWEEN_S) - playback.eeg.times[0]
        stamps = playback.eeg.times + shift_s
        reached, volts = np.fmax.accumulate(stamps), playback.eeg.volts().astype(np.float32)
        markers, results = self._script(playback.rows, block, shift_s)
        at_s = self._taken_s = stamps[0]
        sent, ticked = 0, time.monotonic()
        while sent < len(stamps) and not self._link.should_stop():
            self._take(self._link.receive(STEP_S))
            passed_s, ticked = time.monotonic() - ticked, time.monotonic()
            waiting = sent and stamps[sent - 1] > self._taken_s + AHEAD_S
            if self._paused or waiting:
                continue
            at_s = max(at_s + min(passed_s * speed, AHEAD_S / 2), reached[sent] - AHEAD_S / 2)
            due = int(np.searchsorted(reached, at_s, side="right"))
            self._send_markers(markers, results, math.inf if due == len(stamps) else at_s)
            self._eeg.push(volts[sent:due], stamps[sent:due])
            sent = due
        self._end_s = float(reached[-1])
        self._link.send("played", last_stamp=float(stamps[-1]))

    def _take(self, messages: list[Message]) -> None:
        for message in messages:
            self._taken_s, self._paused = max(self._taken_s, message["taken_s"]), message["paused"]

    def _script(
        self, rows: Sequence[Row], block: int, shift_s: float
    ) -> tuple[deque[Marker], dict[int, Message]]:
        """The markers in time order, and each trial's entry for the journal."""
        markers, results = [], {}
        for number, row in enumerate(rows, self._n_trials + 1):
            names = {"block": block, "trial": number, "practice": row.practice}
            times = {event: time_s + shift_s for event, time_s in row.events.items()}
            for event, time_s in times.items():
                ending = {"outcome": row.outcome} if event == "trial_end" else {}
                markers.append((time_s, row.conditions | names | {"event": event} | ending))
            results[number] = names | {
                "conditions": row.conditions,
                "outcome": row.outcome,
                "events": times,
                "start_s": times["trial_start"],
                "end_s": times["trial_end"],
            }
        self._n_trials += len(rows)
        return deque(sorted(markers, key=lambda marker: marker[0])), results

    def _send_markers(
        self, markers: deque[Marker], results: dict[int, Message], until_s: float
    ) -> None:
        while markers and markers[0][0] <= until_s:
            time_s, marker = markers.popleft()
            self._markers.push_json(time_s, marker)
            if marker["event"] in ("trial_start", "trial_end"):
                self._link.send(marker["event"], fields=results[marker["trial"]])


def main(
    link: Link, streams: SessionStreams, selection: Selection, first: Path, speed: float
) -> None:
    _Player(link, streams, selection, first).serve(speed)
