"""The supervisor's side of retraining: asking for models, and which of them is in use."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from reachlab.errors import SessionError
from reachlab.session.decoding.jobs import Job, may_replace, report_of
from reachlab.session.processes.child import Message
from reachlab.session.processes.group import ProcessGroup
from reachlab.session.storage.store import Store

# A training that takes this long is taken to be stuck, and is stopped.
GIVE_UP_S = 900.0


class Retraining:
    """A new model is adopted as soon as it is ready, unless the operator keeps the old one."""

    def __init__(self, processes: ProcessGroup, store: Store, tell: Callable[[str], None]) -> None:
        self.job: Job | None = None
        self.candidate: str | None = None
        self._processes, self._store, self._history, self._tell = (
            processes,
            store,
            store.history,
            tell,
        )
        self._asked_at = 0.0
        self._retried: Job | None = None
        self._keep_old = False
        self._replaced: str | None = None

    @property
    def in_place(self) -> bool:
        """The decoder has loaded the model that is meant to be in use."""
        return self._processes.status("decoder").get("model", "") == self._history.model

    def request(self, files: Sequence[Path]) -> None:
        """Train on these files. The trainer passes over a request that a later one has replaced."""
        self.job = Job.next(self._store, files)
        self._asked_at, self._keep_old, self.candidate = time.monotonic(), False, None
        self._processes.send("trainer", "train", job=self.job)

    def brief_trainer(self) -> None:
        if self.job:
            self._processes.send("trainer", "train", job=self.job)

    def trainer_died(self, why: str, *, failed: bool) -> None:
        """A job gets one more try after a kill. A second kill may well be for its memory."""
        if self.job and (failed or self.job is self._retried):
            self.failed(f"the trainer ended ({why}).")
        self._retried = self.job

    def brief_decoder(self) -> None:
        self._processes.send("decoder", "bad_channels", labels=self._history.bad_channels)
        if name := self._history.model:
            path, recipe = self._store.folder.model_path(name), self._history.models[name]["recipe"]
            self._processes.send("decoder", "load", path=path, recipe=recipe)

    def tick(self) -> None:
        if self.job and time.monotonic() - self._asked_at > GIVE_UP_S:
            self.failed(f"it took over {GIVE_UP_S / 60:g} minutes")
            if "trainer" in self._processes.children:
                self._processes.bury("trainer")

    def trained(self, result: Message) -> None:
        name = result["name"]
        self._store.record("model", **result)
        if self.job and self.job.out.stem == name:
            self.job, self.candidate = None, name
        self._replaced = self._history.model
        self._tell(report_of(result))
        if self._keep_old:
            self._tell(f"Keeping {self._replaced}, as asked.")
        elif objection := may_replace(self._history, name):
            self._tell(objection)
        else:
            self.adopt(name)

    def compared(self, result: Message) -> None:
        self._store.record("model", **result)
        self._tell(result["comparison"]["sentence"])

    def failed(self, why: str, name: str | None = None) -> None:
        if self.job and name in (None, self.job.out.stem):
            self.job = None
        self._store.record("training_failed", text=why)
        kept = (
            f"{self._history.model} stays in use"
            if self._history.model
            else "there is no model yet"
        )
        self._tell(f"No new model, so {kept}: {why}")

    def refused(self, name: str, why: str) -> None:
        earlier = [model for model in self._history.adopted if model != name]
        if not earlier:
            raise SessionError(why)
        self._tell(f"The decoder refused {name}: {why}")
        self.adopt(earlier[-1])

    def adopt(self, name: str) -> str:
        if name not in self._history.models:
            known = ", ".join(self._history.models) or "none yet"
            raise SessionError(f"There is no model {name!r}. This session's models: {known}.")
        if name != self._history.model:
            self._store.record("model_adopted", name=name)
            self.brief_decoder()
        return f"{name} is in use from the next trial."

    def accept(self) -> str:
        self._keep_old = False
        if self.job:
            return "The new model will be used as soon as it is ready."
        if not self.candidate:
            raise SessionError("There is no new model to accept.")
        return self.adopt(self.candidate)

    def keep(self) -> str:
        old = self._history.model if self.job or not self.candidate else self._replaced
        if not old:
            raise SessionError("There is no older model to keep.")
        self._keep_old = True
        return self.adopt(old)

    def roll_back(self, name: str | None) -> str:
        """To the model named, or else to the one made before the one in use."""
        older = [model for model in self._history.models if model < (self._history.model or "")]
        if not name and not older:
            raise SessionError("There is no earlier model to roll back to.")
        answer = self.adopt(name or older[-1])
        self._keep_old = True
        return answer

    def state(self) -> dict[str, Any]:
        return {
            "model": self._history.model,
            "candidate": self.candidate,
            "training": self.job is not None,
            "models": list(self._history.models.values()),
            "recipe": self._history.recipe or self._history.decoding.recipe,
            "excluded_blocks": self._history.excluded_blocks,
        }
