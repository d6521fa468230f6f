"""The course of a replay: each recording is a block, and each retraining is waited for."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.session.folder import SessionFolder
from analysis.trials.selection import Selection
from reachlab.errors import SessionError
from reachlab.session.runners.live import Attendance, supervised
from reachlab.session.runners.result import conclude
from reachlab.session.supervision.supervisor import PERFORMER, Stopped, Supervisor


def replay_session(
    folder: SessionFolder,
    files: Sequence[Path],
    selection: Selection,
    attendance: Attendance,
    *,
    speed: float,
) -> dict[str, Any]:
    with supervised(folder, attendance) as s:
        s.processes.add(PERFORMER, "processes.player:main", s.streams, selection, files[0], speed)
        s.start_children()
        s.facts |= {"n_blocks": len(files), "n_done": 0}
        try:
            s.wait(lambda: s.decoder_ready and not s.alarms)
            s.running = True
            s.enter("waiting")
            s.wait(lambda: s.controls.started)
            for block, file in enumerate(files, 1):
                _replay_block(s, block, file)
            s.store.record("ended", ending="complete")
        except Stopped:
            s.store.record("ended", ending="stopped")
    return conclude(folder, attendance.say)


def _replay_block(s: Supervisor, block: int, file: Path) -> None:
    history = s.store.history
    s.recording.record(block)
    s.wait(lambda: s.decoder_ready and s.retraining.in_place and s.recording.is_on and not s.alarms)
    s.enter("running", block=block)
    s.tell(f"Block {block} of {s.facts['n_blocks']}: {file.name}")
    s.processes.send(PERFORMER, "play", path=file, block=block)
    last_stamp = _follow_player(s)
    s.wait(lambda: _taken_s(s) >= last_stamp, timeout_s=30.0)
    s.wait(lambda: history.trials.keys() <= history.predictions.keys(), timeout_s=3.0)
    s.enter("break", trial=None)
    s.close_block(None)
    s.retraining.request(s.recording.finished_files())
    s.wait(lambda: not s.retraining.job and not s.controls.paused)


def _follow_player(s: Supervisor) -> float:
    """Journal its trials until the recording is over, and return the last sample's stamp."""
    told = None
    while True:
        s.wait(lambda told=told: s.inbox or _pace(s) != told)  # type: ignore[misc]
        s.processes.send(PERFORMER, "pace", **(told := _pace(s)))
        while s.inbox:
            message = s.inbox.popleft()
            match message["kind"]:
                case "played":
                    return float(message["last_stamp"])
                case "trial_start":
                    fields = message["fields"]
                    s.facts["trial"] = {
                        "number": fields["trial"],
                        "conditions": fields["conditions"],
                    }
                case "trial_end":
                    file = s.recording.file
                    s.store.record("trial", **message["fields"], file=file and file.name)
                    s.facts["n_done"] += 1
                case "died" if message["role"] == PERFORMER:
                    raise SessionError("The player was ended. Run the replay again.")


def _pace(s: Supervisor) -> dict[str, Any]:
    held = s.controls.paused or bool(s.alarms) or not s.decoder_ready
    return {"taken_s": _taken_s(s), "paused": held}


def _taken_s(s: Supervisor) -> float:
    """The last stamp that both recorder and decoder have. A new decoder does not hold things up."""
    written = s.recording.status.get("written", {}).get("eeg", ("", 0.0))[1]
    return float(min(written, s.processes.status("decoder").get("newest_stamp") or written))
