"""A replay: each recording is a block, and each retraining is waited for."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.session.folder import SessionFolder
from analysis.session.journal import Ended, TrialRecord
from analysis.trials.selection import Selection
from reachlab.errors import SessionError
from reachlab.session.decoding.channels import needed_channels
from reachlab.session.processes.messages import Died, Pace, Play, Played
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
    selection = replace(selection, read=replace(selection.read, needed=needed_channels(folder)))
    with supervised(folder, attendance) as s:
        s.processes.add(PERFORMER, "player:main", s.streams, selection, files[0], speed)
        s.start_children()
        s.facts |= {"n_blocks": len(files), "n_done": 0}
        try:
            s.wait(lambda: s.decoder_ready and not s.alarms)
            s.running = True
            s.enter("waiting")
            if not s.controls.started:
                s.tell("Ready. Type start, or press Start in the console.")
            s.wait(lambda: s.controls.started)
            for block, file in enumerate(files, 1):
                _replay_block(s, block, file)
            s.store.record(Ended(ending="complete"))
        except Stopped:
            s.store.record(Ended(ending="stopped"))
    return conclude(folder, attendance.say)


def _replay_block(s: Supervisor, block: int, file: Path) -> None:
    history = s.store.history
    s.recording.record(block)
    s.wait(lambda: s.decoder_ready and s.model_in_place and s.recording.is_on and not s.alarms)
    s.enter("running", block=block)
    s.tell(f"Block {block} of {s.facts['n_blocks']}: {file.name}")
    s.processes.send(PERFORMER, Play(file, block))
    last_stamp = _follow_player(s)
    s.wait(lambda: _taken_s(s) >= last_stamp, timeout_s=30.0)
    s.wait(lambda: history.trials.keys() <= history.predictions.keys(), timeout_s=3.0)
    s.enter("break", trial=None)
    s.close_block(None)
    s.models.request(s.finished_files(), is_last=block == s.facts["n_blocks"])
    s.wait(lambda: not s.models.job and not s.controls.paused)


def _follow_player(s: Supervisor) -> float:
    """Journal its trials until the recording is over, and return the last sample's stamp."""
    told = None
    while True:
        s.wait(lambda told=told: s.inbox or _pace(s) != told)  # type: ignore[misc]
        s.processes.send(PERFORMER, told := _pace(s))
        while s.inbox:
            match message := s.inbox.popleft():
                case Played(last_stamp):
                    return last_stamp
                case TrialRecord(end_s=None):
                    s.facts["trial"] = {"number": message.trial, "conditions": message.conditions}
                case TrialRecord():
                    message.file = s.recording.file.name if s.recording.file else None
                    s.store.record(message)
                    s.facts["n_done"] += 1
                case Died(role) if role == PERFORMER:
                    raise SessionError("The player was ended. Run the replay again.")


def _pace(s: Supervisor) -> Pace:
    return Pace(_taken_s(s), s.controls.paused or bool(s.alarms) or not s.decoder_ready)


def _taken_s(s: Supervisor) -> float:
    """The last stamp that both recorder and decoder have. A new decoder does not hold things up."""
    written = s.recording.status.written.get("eeg", ("", 0.0))[1]
    return float(min(written, s.processes.status("decoder").newest_stamp or written))
