"""A session for an experiment that another program runs, and which cannot be made to wait."""

from collections.abc import Sequence
from typing import Any

from analysis.session.folder import SessionFolder
from analysis.session.journal import INTERRUPTED, Ended, Entry, TrialBegun, TrialRecord
from reachlab.session.attachment.settings import Attachment
from reachlab.session.processes.messages import BlockOver, Died, ExperimentOver, Follow, Listen
from reachlab.session.runners.live import Attendance, start_sources, supervised
from reachlab.session.runners.result import conclude
from reachlab.session.storage.resume import recover_trial
from reachlab.session.supervision.supervisor import PERFORMER, Stopped, Supervisor

# How long to wait for a decoder that is connecting, before going on without.
DECODER_S = 30.0
#: The role of the other program's marker stream, which is recorded as it comes.
OUTSIDE = "experiment"


def attach_session(
    folder: SessionFolder, attendance: Attendance, *, preflight: Sequence[dict[str, Any]] = ()
) -> dict[str, Any]:
    """Record and decode until the experiment is over or the operator stops."""
    with supervised(folder, attendance) as s:
        follower = _Follower(s, Attachment.of(folder))
        start_sources(s, preflight)
        try:
            follower.run()
            s.store.record(Ended(ending="complete"))
        except Stopped:
            follower.wind_up()
            s.store.record(Ended(ending="stopped"))
    return conclude(folder, attendance.say)


class _Follower:
    """The relay makes the trials; this journals them, and retrains as each block ends."""

    def __init__(self, supervisor: Supervisor, settings: Attachment) -> None:
        self._s, self._settings, self._history = supervisor, settings, supervisor.store.history
        entries = map(Entry.read, supervisor.store.folder.journal())
        self._begun = {entry.trial: entry for entry in entries if isinstance(entry, TrialBegun)}
        self._settle_open_trials(from_files=True)
        self._block = self._block_to_resume()
        self._briefed: dict[str, object] = {}
        self._is_over = self._n_done >= (settings.n_trials or float("inf"))
        self._is_connected = False

    def run(self) -> None:
        s = self._s
        s.processes.add(PERFORMER, "relay:main", s.streams)
        s.start_children()
        s.recording.record(self._block)
        s.wait(lambda: s.recording.is_on and not s.alarms)
        s.wait(lambda: s.decoder_ready and s.model_in_place, timeout_s=DECODER_S)
        # A program that waits for a listener may give its first cue as soon as it has one.
        s.wait(lambda: False, timeout_s=s.store.folder.lead_s)
        s.running = True
        if self._block > 1 + max((m.last_block for m in self._history.models.values()), default=0):
            self._retrain()  # It was ended before it had trained on its last block.
        source = f"markers of {self._settings.stream}" if self._settings.stream else "triggers"
        what = "Decoding" if self._settings.events else "Only recording, with no --events,"
        s.tell(f"Ready. {what} from the {source}. Start the experiment; type stop when it is over.")
        while not self._is_over:
            self._show()
            s.wait(lambda: s.inbox, timeout_s=0.1)
            self._take_news()
        s.enter("finishing", trial=None)
        s.close_block(None)
        self._retrain(is_last=True)
        s.running = False
        s.wait(lambda: not s.models.job or s.controls.stopping, stoppable=False)

    def wind_up(self) -> None:
        """After a stop, the trials under way still get their moment to end."""
        s = self._s

        def all_ended() -> bool:
            self._take_news()
            return self._begun.keys() <= self._history.trials.keys()

        s.controls.paused = True
        self._show()
        s.wait(all_ended, timeout_s=self._history.decoding.live_window_s[1] + 0.5, stoppable=False)
        self._settle_open_trials(from_files=False)
        s.close_block(None)

    def _take_news(self) -> None:
        s = self._s
        while s.inbox:
            match news := s.inbox.popleft():
                case TrialBegun():
                    self._begun[news.trial] = news
                    s.facts["trial"] = {"number": news.trial, "conditions": news.conditions}
                case TrialRecord() if news.trial not in self._history.trials:
                    news.file = self._begun[news.trial].file
                    s.store.record(news)
                case BlockOver(block):
                    self._block = block + 1
                    s.close_block(self._block)
                    s.tell(f"Block {block} is over.")
                    self._retrain()
                case ExperimentOver():
                    self._is_over = True
                case Died(role) if role == PERFORMER:
                    self._settle_open_trials(from_files=False)
                    self._block = max(self._block, self._block_to_resume())
                    s.recording.record(self._block)

    def _show(self) -> None:
        """Keep the relay and the operator up to date."""
        s, is_paused = self._s, self._s.controls.paused or not self._s.controls.started
        children = s.processes.children
        if stream := self._settings.stream:
            for role in ("recorder", "standby"):
                self._brief(role, children.get(role), Listen(OUTSIDE, stream))
        # A new relay's markers would reach nobody before the recorder has found it.
        relay = s.processes.status(PERFORMER)
        if relay and s.recording.hears(relay.uids):
            number = max(self._begun, default=0) + 1
            order = Follow(self._block, number, self._n_in(self._block), self._n_done, is_paused)
            self._brief(PERFORMER, (children[PERFORMER], is_paused), order)
        is_connected = bool(s.recording.status.streams.get(OUTSIDE, {}).get("uid"))
        if is_connected != self._is_connected:
            self._is_connected = is_connected
            s.tell(f"The marker stream {'is connected' if is_connected else 'has gone'}.")
        phase = "paused" if s.controls.paused else "waiting" if is_paused else "running"
        counts = {"n_done": self._n_done, "n_planned": self._settings.n_trials}
        s.facts |= {"phase": phase, "block": self._block, **counts}

    def _brief(self, role: str, state: object, order: Follow | Listen) -> None:
        """Send the order if `state` has changed, as it does with each new process."""
        if self._briefed.get(role) != state:
            self._briefed[role] = state
            self._s.processes.send(role, order)

    def _retrain(self, *, is_last: bool = False) -> None:
        if self._n_done:
            self._s.models.request(self._s.finished_files(), is_last=is_last)

    def _settle_open_trials(self, *, from_files: bool) -> None:
        store = self._s.store
        for number in sorted(self._begun.keys() - self._history.trials.keys()):
            begun = self._begun[number]
            record = recover_trial(store, begun) if from_files else None
            record = record or TrialRecord(**begun.model_dump(exclude={"time_s", "at"}))
            store.record(record.model_copy(update={"file": begun.file}))

    def _block_to_resume(self) -> int:
        opened = (e["block"] for e in self._s.store.folder.journal() if e["kind"] == "file")
        block = max([1, *opened, *(begun.block for begun in self._begun.values())])
        return block + (self._n_in(block) >= (self._settings.trials_a_block or float("inf")))

    def _n_in(self, block: int) -> int:
        return sum(
            t.block == block and t.outcome != INTERRUPTED for t in self._history.trials.values()
        )

    @property
    def _n_done(self) -> int:
        return sum(trial.outcome != INTERRUPTED for trial in self._history.trials.values())
