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

from analysis.selection import Selection
from analysis.session_folder import SessionFolder
from analysis.trial_rows import Row
from hardware import lsl
from reachlab.session.children import Link, Message
from reachlab.session.tape import Tape
from reachlab.session.wiring import Wiring

STEP_S = 0.01
# Never further ahead of what recorder and decoder have taken, so that no speed overruns them.
AHEAD_S = 6.0
BETWEEN_S = 10.0

Marker = tuple[float, dict[str, Any]]


class _Player:
    def __init__(self, link: Link, wiring: Wiring, selection: Selection, first: Path) -> None:
        self._link, self._selection = link, selection
        self._decoding = SessionFolder.open(wiring.path).decoding
        spec = self._load(first).spec(wiring.source_id("eeg"), simulated=wiring.simulated)
        self._eeg, self._markers = lsl.Outlet(spec), lsl.Outlet(wiring.spec("markers"))
        self._end_s = self._taken_s = 0.0
        self._n_trials, self._paused = 0, False

    def serve(self, speed: float) -> None:
        self._link.report(lambda: {"uids": {"eeg": self._eeg.uid, "markers": self._markers.uid}})
        while not self._link.should_stop():
            for message in self._link.receive(1.0):
                if message["kind"] == "play":
                    self._play(self._load(message["path"]), message["block"], speed)

    def _load(self, path: Path) -> Tape:
        return Tape.load(path, self._selection, self._decoding)

    def _play(self, tape: Tape, block: int, speed: float) -> None:
        shift_s = max(lsl.now(), self._end_s + BETWEEN_S) - tape.eeg.times[0]
        stamps = tape.eeg.times + shift_s
        reached, volts = np.fmax.accumulate(stamps), tape.eeg.volts().astype(np.float32)
        markers, results = self._script(tape.rows, block, shift_s)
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


def main(link: Link, wiring: Wiring, selection: Selection, first: Path, speed: float) -> None:
    _Player(link, wiring, selection, first).serve(speed)
