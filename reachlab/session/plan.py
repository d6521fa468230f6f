"""Planning a session: everything is checked before its folder is made."""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.session.folder import SessionFolder, is_session
from decoder.epochs import LEAD_S
from decoder.recipes import check_names
from hardware.rig.schema import Rig
from paradigms.engine.schedule import Schedule
from paradigms.preview.rehearsal import rehearse
from paradigms.protocol.decoding import Decoding
from paradigms.protocol.file import Protocol
from paradigms.protocol.loading import make_task
from paradigms.script.screen import Screen
from paradigms.script.task import Task
from paradigms.window import display_available
from reachlab.errors import SessionError
from reachlab.session.storage.store import Store, check_subject, create_session


@dataclass(frozen=True)
class Choices:
    """What the command line may change about a session's decoding."""

    recipe: str | None = None
    clean: str | None = None
    window_s: tuple[float, float] | None = None
    model: Path | None = None

    def changes(self, decoding: Decoding) -> dict[str, Any]:
        recipe, clean = self.recipe or decoding.recipe, self.clean or decoding.clean
        check_names("auto" if recipe == "cursor" else recipe, clean)
        changes: dict[str, Any] = {"recipe": recipe, "clean": clean}
        if recipe != decoding.recipe:
            changes["options"] = {}
        if self.window_s:
            changes |= {"live_window_s": self.window_s, "offline_window_s": self.window_s}
        return changes


def new_seed() -> int:
    return secrets.randbits(32)


def screen_of(rig: Rig) -> Screen:
    return Screen(rig.screen.width_cm, rig.screen.height_cm, rig.screen.distance_cm)


def needs_window(task: Task, rig: Rig) -> bool:
    """Only a task on the rig's own LEDs can do without, and then only if there is no display."""
    scenes = (scene for rehearsal in rehearse(task) for scene in rehearsal.scenes.values())
    return display_available() or not (rig.arduino and any(scene.lights for scene in scenes))


def task_of(folder: SessionFolder) -> Task:
    assert folder.protocol is not None and folder.rig is not None
    return make_task(folder.protocol, screen_of(folder.rig))


@dataclass(frozen=True)
class Plan:
    """A session that has passed its checks, and has no folder yet."""

    subject: str
    info: dict[str, Any]
    carried: tuple[Path, dict[str, Any]] | None

    @classmethod
    def of_task(
        cls, kind: str, protocol: Protocol, rig: Rig, subject: str, seed: int, choices: Choices
    ) -> Plan:
        if (choices.recipe == "cursor") != (
            protocol.decoding.recipe == "cursor"
        ) and choices.recipe:
            raise SessionError(
                "The recipe 'cursor' and a cursor task, such as cube, need each other."
            )
        protocol = protocol.changed(decoding=choices.changes(protocol.decoding))
        schedule = Schedule(make_task(protocol, screen_of(rig)), seed)
        first = schedule.peek()
        steers_first = first and first.conditions.get("stage") != "screening"
        if protocol.decoding.recipe == "cursor" and steers_first and not choices.model:
            raise SessionError(
                "This session steers from its first block, so it needs a controller. Give --model "
                'an earlier cube or imagery-screening session, or put "screening" first in '
                "settings.stages."
            )
        classes = schedule.classes(protocol.decoding.contrast)
        info = {
            "kind": kind,
            "simulated": rig.simulated is not None,
            "seed": seed,
            "lead_s": LEAD_S,
            "protocol": protocol.model_dump(mode="json"),
            "rig": rig.model_dump(mode="json"),
        }
        return cls.of(subject, protocol.decoding, classes, choices.model, info)

    @classmethod
    def of(
        cls,
        subject: str,
        decoding: Decoding,
        classes: Sequence[str],
        model: Path | None,
        info: dict[str, Any],
    ) -> Plan:
        if decoding.recipe == "cursor":
            from reachlab.session.decoding.cursor_training import check_cursor

            check_cursor(decoding, classes)
        info = info | {"decoding": decoding.model_dump(mode="json"), "classes": list(classes)}
        subject = check_subject(subject)
        return cls(subject, info, _carried(model, subject, decoding, info) if model else None)

    def create(self, out: Path, **more: Any) -> SessionFolder:
        folder = create_session(out, self.subject, self.info | more)
        if self.carried:
            path, entry = self.carried
            with Store.locked(folder, float) as store:
                shutil.copyfile(path, folder.model_path(entry["name"]))
                store.record("model", **entry)
                store.record("model_adopted", name=entry["name"])
        return folder


def _carried(
    path: Path, subject: str, decoding: Decoding, info: dict[str, Any]
) -> tuple[Path, dict[str, Any]]:
    """An earlier model's file, and its entry for the new journal."""
    entry = {"name": "model-000", "recipe": decoding.recipe, "carried_from": str(path.absolute())}
    if decoding.recipe == "cursor":
        from reachlab.session.decoding.cursor import carried_controller

        return carried_controller(path, simulated=info["simulated"]), entry
    from decoder.model import Model

    path = _last_model(path) if is_session(path) else path
    model = Model.load(path, recipe=decoding.recipe)
    if sorted(model.classes) != sorted(info["classes"]):
        raise SessionError(
            f"{path} tells {', '.join(model.classes)} apart, but this session's classes are "
            f"{', '.join(info['classes'])}. Use a model of the same task and contrast."
        )
    if (model.window.start_s, model.window.end_s) != tuple(decoding.live_window_s):
        start, end = decoding.live_window_s
        raise SessionError(
            f"{path} uses the window {model.window.start_s:g} to {model.window.end_s:g} s, and "
            f"this session {start:g} to {end:g} s. Train it with --window {start:g} {end:g}."
        )
    if model.about.get("simulated") and not info["simulated"]:
        raise SessionError(f"{path} was trained on a simulated subject. Use a real one's model.")
    foreign = model.subject not in ("", subject)
    notes = [f"It was trained on subject {model.subject}, not {subject}."] * foreign
    return path, entry | {"recipe": model.recipe, "n_trials": len(model.trials), "notes": notes}


def _last_model(path: Path) -> Path:
    folder = SessionFolder.open(path)
    name = folder.history().model
    if name is None:
        raise SessionError(f"{path} ended with no model. Make one with `reachlab train`.")
    return folder.model_path(name)
