"""What each of the operator's actions does. All of them go into the journal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from decoder.errors import DecoderError
from decoder.recipes import check_names
from reachlab.errors import SessionError
from reachlab.session.streams import is_cursor
from reachlab.session.supervision.operator import Action

if TYPE_CHECKING:
    from reachlab.session.supervision.supervisor import Supervisor


class Controls:
    """Holds the operator's wishes until the session's course acts on them."""

    def __init__(self, supervisor: Supervisor) -> None:
        self.started = self.paused = self.stopping = False
        self.cut_break_short = self.repeat_wanted = False
        self._supervisor, self._store = supervisor, supervisor.store

    def carry_out(self, action: Action, by: str) -> str:
        asked = action.model_dump(exclude_none=True)
        try:
            answer = self._do(action)
        except SessionError as error:
            self._store.record("action", by=by, **asked, refused=str(error))
            raise
        self._store.record("action", by=by, **asked, answer=answer)
        self._supervisor.tell(answer)
        return answer

    def stop(self, *, by: str) -> None:
        if not self.stopping:
            self.carry_out(Action(do="stop"), by)

    def _do(self, action: Action) -> str:
        models = self._supervisor.retraining
        match action.do:
            case "start" | "resume":
                return self._go_on()
            case "pause":
                self.paused = True
                return "Paused. A trial under way will be repeated."
            case "stop":
                self.stopping = True
                return "Stopping."
            case "repeat_block":
                return self._repeat_block()
            case "bad_channel" | "good_channel":
                return self._mark_channel(action.channel or "", bad=action.do == "bad_channel")
            case "note":
                return self._note(action.text or "")
            case "accept":
                return models.accept()
            case "keep":
                return models.keep()
            case "roll_back":
                return models.roll_back(action.model)
            case "retrain":
                return self._retrain(action)

    def _go_on(self) -> str:
        was_paused, was_started = self.paused, self.started
        self.started, self.paused = True, False
        if not was_started or was_paused:
            return "Going on." if was_started else "Starting."
        if self._supervisor.facts["phase"] != "break":
            return "The session is already running."
        self.cut_break_short = True
        return "Ending the break."

    def _repeat_block(self) -> str:
        if not self._store.folder.protocol:
            raise SessionError("A replay cannot repeat a block. Name the recording twice instead.")
        if not (self._store.history.trials or self._store.history.begun):
            raise SessionError("No block has begun, so there is none to repeat.")
        self.repeat_wanted = True
        return "The latest block will be run once more when it is over."

    def _mark_channel(self, name: str, *, bad: bool) -> str:
        channels = self._supervisor.processes.status("decoder").get("channels")
        if not channels:
            raise SessionError("The EEG channels are not known yet. Try again in a moment.")
        label = next((c for c in channels if c.casefold() == name.strip().casefold()), None)
        if label is None:
            raise SessionError(f"There is no channel {name!r}. Channels: {', '.join(channels)}.")
        others = [other for other in self._store.history.bad_channels if other != label]
        self._store.record("bad_channels", labels=[*others, label] if bad else others)
        self._supervisor.retraining.brief_decoder()
        return f"{label} is marked {'bad; it is still recorded' if bad else 'good again'}."

    def _note(self, text: str) -> str:
        if not text.strip():
            raise SessionError("The note is empty.")
        trial = self._supervisor.facts.get("trial") or {}
        block = self._supervisor.facts.get("block")
        self._store.record("note", text=text, block=block, trial=trial.get("number"))
        return "Note saved."

    def _retrain(self, action: Action) -> str:
        """The recipe and the blocks left out hold for later breaks too."""
        history, files = self._store.history, self._supervisor.recording.finished_files()
        if not files:
            raise SessionError("No block is finished yet, so there is nothing to train on.")
        recipe = action.recipe or history.recipe or history.decoding.recipe
        self._check_recipe(recipe)
        left_out = (
            history.excluded_blocks if action.exclude_blocks is None else action.exclude_blocks
        )
        blocks = sorted({trial["block"] for trial in history.trials.values()})
        if unknown := sorted(set(left_out) - set(blocks)):
            raise SessionError(f"There is no block {unknown[0]}. Blocks so far: {blocks}.")
        self._store.record("training_settings", recipe=recipe, exclude_blocks=sorted(set(left_out)))
        self._supervisor.retraining.request(files)
        without = f" without block {', '.join(map(str, history.excluded_blocks))}" * bool(left_out)
        return f"Retraining {recipe}{without}."

    def _check_recipe(self, recipe: str) -> None:
        if recipe == self._store.history.decoding.recipe:
            return
        if is_cursor(self._store.folder):
            raise SessionError("A cursor task has only the recipe 'cursor'.")
        try:
            check_names(recipe, "none")
        except DecoderError as error:
            raise SessionError(str(error)) from None
