"""What the console and the terminal see of a session, and what the operator may ask for."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from reachlab.errors import SessionError
from reachlab.session.processes.mirror import SubjectView

MAX_NOTE_CHARS = 2000
ANSWER_S = 10.0
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Action(BaseModel):
    """A request from the console or the terminal. Which fields it needs depends on `do`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    do: Literal[
        "start",
        "pause",
        "resume",
        "stop",
        "repeat_block",
        "bad_channel",
        "good_channel",
        "note",
        "message",
        "accept",
        "keep",
        "roll_back",
        "retrain",
    ]
    channel: Name | None = None
    text: Annotated[str, Field(max_length=MAX_NOTE_CHARS)] | None = None
    model: Name | None = None
    recipe: Name | None = None
    exclude_blocks: Annotated[list[int], Field(max_length=1000)] | None = None


class Operator:
    """Any thread may read `state` and `submit`. Only the supervisor replaces `state`, whole."""

    def __init__(self) -> None:
        self.state: Mapping[str, Any] = {"phase": "starting"}
        #: What the subject sees, from the supervisor. None while there is no task to show it.
        self.screen: SubjectView | None = None
        #: The electrodes, the amplifier and the blinks, from the console's thread.
        self.eeg_health: Mapping[str, Any] | None = None
        self._waiting: SimpleQueue[tuple[Action, str, Future[str]]] = SimpleQueue()

    def submit(self, request: Any, *, by: str) -> str:
        """Have an action carried out and return what came of it, or raise `SessionError`."""
        try:
            action = Action.model_validate(request)
        except ValidationError as error:
            problem = error.errors()[0]
            where = ".".join(map(str, problem["loc"]))[:80] or "action"
            raise SessionError(f"{where}: {problem['msg']}.") from None
        answer: Future[str] = Future()
        self._waiting.put((action, by, answer))
        try:
            return answer.result(ANSWER_S)
        except TimeoutError:
            if answer.cancel():
                raise SessionError("The session is not taking commands just now.") from None
            return answer.result()

    def serve(self, carry_out: Callable[[Action, str], str]) -> None:
        """Carry out the waiting actions. The supervisor calls this on its own thread."""
        while True:
            try:
                action, by, answer = self._waiting.get_nowait()
            except Empty:
                return
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(carry_out(action, by))
                except SessionError as error:
                    answer.set_exception(error)
