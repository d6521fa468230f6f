"""What each of the operator's actions does. All of them go into the journal."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from analysis.session.journal import ActionTaken, Note, TrainingSettings
from decoder.errors import DecoderError
from hardware.devices.channel_names import channels_named
from reachlab.errors import SessionError
from reachlab.session.decoding.kinds import kind_of
from reachlab.session.decoding.policy import ModelPolicy
from reachlab.session.storage.store import Store
from reachlab.session.supervision.operator import Action

MAX_MESSAGE_CHARS = 500
MAX_MESSAGE_LINES = 12


class Session(Protocol):
    """What the controls act on, be it live or virtual."""

    store: Store
    models: ModelPolicy
    facts: dict[str, Any]

    @property
    def tell(self) -> Callable[[str], None]: ...

    def channels(self) -> Sequence[str]: ...

    def finished_files(self) -> list[Path]: ...


class Controls:
    """Holds the operator's requests as flags, until the runner acts on them."""

    def __init__(self, session: Session) -> None:
        self.started = self.paused = self.stopping = False
        self.cut_break_short = self.repeat_wanted = False
        #: Start or Resume was the latest action, and the subject's window may take the focus.
        self.focus_offered = True
        #: The protocol's font, in which a message is drawn.
        self.font: str | None = None
        self._session = session
        self._store = session.store

    def carry_out(self, action: Action, by: str) -> str:
        """Do and journal the action, and return the answer. `by` says where it came from."""
        asked = action.model_dump(exclude_none=True)
        try:
            answer = self._do(action)
        except SessionError as error:
            self._store.record(ActionTaken(by=by, **asked, refused=str(error)))
            raise
        self._store.record(ActionTaken(by=by, **asked, answer=answer))
        self._session.tell(answer)
        return answer

    def stop(self, *, by: str) -> None:
        if not self.stopping:
            self.carry_out(Action(do="stop"), by)

    def escape(self, *, doubtful: bool) -> None:
        """Escape in the subject's window stops, or pauses if it may have been for the console."""
        if not doubtful:
            self.stop(by="Escape key")
            return
        self._session.tell(
            "Escape reached the subject's window, which had taken the keyboard from you, so it "
            "only pauses. To end the session, press Stop or type stop."
        )
        self.carry_out(Action(do="pause"), "Escape key")

    def end_break_for_subject(self) -> None:
        """As the operator's End break, except that the keyboard stays where it is."""
        answer = "The subject ended the break."
        self.cut_break_short = True
        asked = Action(do="resume").model_dump(exclude_none=True)
        self._store.record(ActionTaken(by="subject", **asked, answer=answer))
        self._session.tell(answer)

    def _do(self, action: Action) -> str:
        self.focus_offered = action.do in ("start", "resume")
        models = self._session.models
        match action.do:
            case "start" | "resume":
                return self._start_or_resume()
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
            case "message":
                return self._message((action.text or "").strip())
            case "accept":
                return models.accept()
            case "keep":
                return models.keep()
            case "roll_back":
                return models.roll_back(action.model)
            case "retrain":
                return self._retrain(action)

    def _start_or_resume(self) -> str:
        was_paused = self.paused
        was_started = self.started
        self.started = True
        self.paused = False
        if not was_started:
            return "Starting."
        if was_paused:
            return "Going on."
        if self._session.facts.get("page"):
            self.cut_break_short = True
            return "Skipping the instructions."
        if self._session.facts["phase"] == "paused":
            return "Going on once the alarm has cleared."
        if self._session.facts["phase"] != "break":
            return "The session is already running."
        self.cut_break_short = True
        return "Ending the break."

    def _repeat_block(self) -> str:
        if not self._store.folder.protocol:
            raise SessionError("Only a task that reachlab runs can repeat a block.")
        if not (self._store.history.trials or self._store.history.begun):
            raise SessionError("No block has begun, so there is none to repeat.")
        self.repeat_wanted = True
        return "The latest block will be run once more when it is over."

    def _mark_channel(self, name: str, *, bad: bool) -> str:
        channels = self._session.channels()
        if not channels:
            raise SessionError("The EEG channels are not known yet. Try again in a moment.")
        labels = [channels[at] for at in channels_named(name, channels)]
        if not labels:
            raise SessionError(f"There is no channel {name!r}. Channels: {', '.join(channels)}.")
        if len(labels) > 1:
            raise SessionError(f"{name!r} could be {' or '.join(labels)}. Give the whole label.")
        (label,) = labels
        others = [other for other in self._store.history.bad_channels if other != label]
        self._session.models.mark_channels([*others, label] if bad else others)
        return f"{label} is marked {'bad; it is still recorded' if bad else 'good again'}."

    def _note(self, text: str) -> str:
        if not text.strip():
            raise SessionError("The note is empty.")
        trial = self._session.facts.get("trial") or {}
        block = self._session.facts.get("block")
        self._store.record(Note(text=text, block=block, trial=trial.get("number")))
        return "Note saved."

    def _message(self, text: str) -> str:
        facts = self._session.facts
        if not text:
            facts["message"] = None
            return "The subject's screen shows no message."
        if facts["phase"] == "starting":
            raise SessionError("The subject's screen is not open yet. Try again in a moment.")
        if not facts.get("display"):
            raise SessionError("This session draws no screen for the subject to read a message on.")
        if facts["phase"] == "finishing":
            raise SessionError("The session is over, so no message can be shown.")
        if not (self.paused or facts["phase"] in ("waiting", "break", "paused")):
            raise SessionError("A message cannot be shown during trials. Pause first.")
        if len(text) > MAX_MESSAGE_CHARS or len(text.splitlines()) > MAX_MESSAGE_LINES:
            raise SessionError(
                f"A message holds up to {MAX_MESSAGE_CHARS} characters in up to "
                f"{MAX_MESSAGE_LINES} lines. Shorten it."
            )
        from paradigms.drawing.fonts import missing_characters, named

        missing = missing_characters(text, self.font)
        if missing:
            raise SessionError(f"No font on this computer has {named(missing)}. Use other words.")
        facts["message"] = text
        return f"The subject's screen says: {text}"

    def _retrain(self, action: Action) -> str:
        """The recipe and the blocks left out hold for later breaks too."""
        history = self._store.history
        files = self._session.finished_files()
        if not history.decoding.enabled:
            raise SessionError("This session's protocol has no [decoding], so it trains no model.")
        if not files:
            raise SessionError("No block is finished yet, so there is nothing to train on.")
        recipe = action.recipe or history.recipe
        self._check_recipe(recipe)
        left_out = (
            history.excluded_blocks if action.exclude_blocks is None else action.exclude_blocks
        )
        blocks = sorted({trial.block for trial in history.trials.values()})
        unknown = sorted(set(left_out) - set(blocks))
        if unknown:
            raise SessionError(f"There is no block {unknown[0]}. Blocks so far: {blocks}.")
        self._store.record(TrainingSettings(recipe=recipe, exclude_blocks=sorted(set(left_out))))
        self._session.models.request(files)
        if not left_out:
            return f"Retraining {recipe}."
        return f"Retraining {recipe} without block {', '.join(map(str, history.excluded_blocks))}."

    def _check_recipe(self, recipe: str) -> None:
        if recipe == self._store.history.decoding.recipe:
            return
        try:
            kind_of(self._store.history.decoding.recipe).check_names(recipe, None)
        except DecoderError as error:
            raise SessionError(str(error)) from None
