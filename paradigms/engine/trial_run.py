"""One trial, frame by frame: counts frames, judges events and stamps markers."""

import itertools
import math
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from paradigms.engine.apparatus import Apparatus
from paradigms.engine.cursor_path import DrawnPaths
from paradigms.engine.onset import DepartureDetector
from paradigms.engine.overlays import FLASH_S, PREDICTION_S, photodiode_patch, prediction_shape
from paradigms.engine.prompter import Foresight, Prompter
from paradigms.engine.results import PhaseTiming, Step, TrialResult
from paradigms.engine.rhythm import ON_BEAT, beat_interval_s
from paradigms.engine.schedule import INTERRUPTED
from paradigms.script.mistakes import script_lines
from paradigms.script.phases import TIMEOUT, Attempt, Epilogue, Phase, Response, show
from paradigms.script.scene import Light, Picture, Point, Scene, Shape, Sound
from paradigms.script.task import Task
from paradigms.script.watches import FRAME, ONSET, STATE, Watch
from reachlab_base.input_events import InputEvent

#: An interrupted `after` is run on, undrawn, for at most this many phases: it may be a loop.
_MAX_UNDRAWN_PHASES = 1000

Material = TypeVar("Material", bound=Shape | Sound)


class _TrialOver(Exception):
    """Carries an outcome out of a script that has not finished."""


class Stepper:
    """Runs one attempt on a stage."""

    def __init__(
        self,
        stage: Apparatus,
        task: Task,
        attempt: Attempt,
        interrupt: Callable[[], object],
        foresight: Foresight,
    ) -> None:
        self._stage = stage
        self._task = task
        self._attempt = attempt
        self._interrupt = interrupt
        self._display = stage.display
        self._options = task.protocol.display
        self._patches = [photodiode_patch(task, lit=lit) for lit in (False, True)]
        self._prompter = Prompter(task, attempt, foresight)
        self._onsets = DepartureDetector(attempt.hand.at)
        self._is_settled = False
        self._n_frames = 0
        self._dropped_frames = 0
        self._flash_frames = 0
        # The latest scene, and what each of the phase's functions gave for it.
        self._scene = Scene()
        self._drawn: list[tuple[object, Shape]] = []
        self._overlay: tuple[Shape, ...] = ()
        self._kept: tuple[Watch, ...] = ()
        self._phases: list[PhaseTiming] = []
        self._open_phase: PhaseTiming | None = None
        self._paths = DrawnPaths()
        self._steps: list[Step] = []
        self._sounds_s: list[float] = []
        self._locate = cache(task.protocol.locate)

    def run(self) -> TrialResult:
        outcome = self._run_script(self._task.trial(self._attempt))
        if not isinstance(outcome, str):
            raise TypeError(f'trial() must return an outcome such as "hit", not {outcome!r}')
        if outcome != INTERRUPTED:
            self._kept = ()
            self._is_settled = True
            # The outcome stands even if what follows it is cut short.
            self._run_script(self._epilogue(outcome), to_the_end=self._attempt.kept is not None)
        if outcome == INTERRUPTED or not self._n_frames:
            # Leaves no target on the screen and no LED lit.
            self._overlay = ()
            self._flash_frames = 0
            self._flip(self._compose(show()))
        return self._end(outcome)

    def _epilogue(self, outcome: str) -> Epilogue:
        """A prediction is shown only now, so that it cannot steer the reach."""
        attempt = self._attempt
        settled_at = self._n_frames
        prediction = attempt.prediction if self._options.show_prediction else None
        if prediction and prediction.get("predicted"):
            self._overlay = (prediction_shape(self._task, str(prediction["predicted"])),)
            attempt.measures["prediction_shown"] = prediction["predicted"]
        yield from self._task.after(attempt, outcome)
        if self._options.show_prediction:
            n_left = round(PREDICTION_S * self._display.refresh_hz) - self._n_frames + settled_at
            yield show(seconds=max(0, n_left) / self._display.refresh_hz, mark="prediction")

    def _end(self, outcome: str) -> TrialResult:
        attempt = self._attempt
        self._close_phase(attempt.now_s + 1 / self._display.refresh_hz)
        for name, path in self._paths.markers(attempt.events["trial_start"]):
            self._mark(name, attempt.now_s, **path)
        counts = {"n_frames": self._n_frames, "dropped_frames": self._dropped_frames}
        self._mark("trial_end", attempt.now_s, **{**attempt.measures, **counts, "outcome": outcome})
        self._stage.intend(attempt.now_s, {"do": "rest"})
        return TrialResult(
            outcome=outcome,
            start_s=attempt.events["trial_start"],
            end_s=attempt.now_s,
            events=attempt.events,
            n_frames=self._n_frames,
            dropped_frames=self._dropped_frames,
            measures=attempt.measures,
            phases=self._phases,
            steps=self._steps,
            columns_read=attempt.columns_read,
            feedback_read=attempt.feedback_read,
        )

    def _run_script(
        self, script: Generator[Phase, Response, Any], *, to_the_end: bool = False
    ) -> object:
        """`to_the_end` runs the rest of an interrupted script unseen, for the state's sake."""
        if not isinstance(script, Generator):
            raise TypeError("a script must yield its phases, as in: yield show(...)")
        try:
            phase = next(script)
            while True:
                if not isinstance(phase, Phase):
                    raise TypeError(f"a script must yield show(...), not {phase!r}")
                self._steps.append(Step(phase, tuple(script_lines(script)), self._is_settled))
                phase = script.send(self._run_phase(phase))
        except StopIteration as end:
            return end.value.outcome if isinstance(end.value, Response) else end.value
        except _TrialOver as over:
            if to_the_end and over.args[0] == INTERRUPTED:
                with suppress(StopIteration):
                    for _ in range(_MAX_UNDRAWN_PHASES):
                        script.send(Response(TIMEOUT, self._attempt.now_s))
            script.close()
            return over.args[0]

    def _run_phase(self, phase: Phase) -> Response:
        asked_s = None if phase.seconds is None else self._attempt.draw(phase.seconds)
        if asked_s == 0:
            return Response(TIMEOUT, self._attempt.now_s)
        n_frames = self._count_frames(phase, asked_s)
        onset_s = self._begin(phase, asked_s, n_frames)
        moves = any(callable(item) for item in phase.items)
        self._onsets.begin_phase(self._attempt.hand.at)
        state = InputEvent(onset_s, STATE, *self._attempt.hand.at)
        response = self._judge(phase, state, onset_s)
        for n_shown in itertools.count(1):
            self._stage.poll()
            response = response or self._respond(phase, onset_s)
            if response or n_shown >= n_frames:
                break
            self._check_interrupt()
            time_s = self._flip(self._compose(phase) if moves else self._scene)
            self._update_followed(phase)
            for intent in self._prompter.frame(time_s, self._drawn):
                self._stage.intend(time_s, intent)
        return self._finish(phase, response)

    def _count_frames(self, phase: Phase, asked_s: float | None) -> float:
        if asked_s is None:
            return math.inf if phase.until or phase.done else 1
        return max(1, round(asked_s * self._display.refresh_hz))

    def _begin(self, phase: Phase, asked_s: float | None, n_frames: float) -> float:
        """Show the first frame, then send what must carry its time."""
        self._check_interrupt()
        extras = dict(phase.extras)
        if self._options.photodiode and phase.mark == self._task.protocol.decoding.event:
            self._flash_frames = math.ceil(FLASH_S * self._display.refresh_hz)
            extras["photodiode"] = True
        if phase.sound:
            self._display.play(self._located(phase.sound))
        before = self._scene
        onset_s = self._flip(self._compose(phase))
        if phase.sound:
            self._sounds_s.append(onset_s)
            if beat_interval_s(self._sounds_s) and ON_BEAT not in self._attempt.plan.conditions:
                extras.setdefault(ON_BEAT, True)
        heard_s = self._display.sound_onset_s() if phase.sound else None
        if heard_s is not None:
            extras["sound_lag_s"] = round(heard_s - onset_s, 5)
        planned_s = None if asked_s is None else n_frames / self._display.refresh_hz
        self._close_phase(onset_s)
        if phase.mark:
            extras |= {} if planned_s is None else {"planned_s": round(planned_s, 6)}
            self._mark(phase.mark, onset_s, **extras)
            span_s = phase.seconds if isinstance(phase.seconds, Sequence) else None
            self._open_phase = PhaseTiming(phase.mark, onset_s, asked_s, planned_s, 0.0, span_s)
        self._update_followed(phase)
        for intent in self._prompter.begin(phase, planned_s, before, self._scene, self._drawn):
            self._stage.intend(onset_s, intent)
        if phase.centre_pointer:
            self._display.centre_pointer()
        self._display.preload([self._located(item) for item in phase.preload])
        return onset_s

    def _update_followed(self, phase: Phase) -> None:
        for shape in phase.moving:
            shape.update(self._attempt.now_s, self._drawn)

    def _respond(self, phase: Phase, onset_s: float) -> Response | None:
        while event := self._stage.next_event():
            if event.kind in {"key_down", "key_up"}:
                self._mark(event.kind, event.time_s, key=event.key)
            self._onsets.observe(event)
            response = self._judge(phase, event, onset_s)
            if response:
                return response
        if phase.moving:  # A shape can run into a hand that is still, or away from it.
            frame = InputEvent(self._attempt.now_s, FRAME, *self._attempt.hand.at)
            response = self._judge(phase, frame, onset_s)
            if response:
                return response
        verdict = phase.done() if phase.done else None
        if verdict:
            return Response(verdict if isinstance(verdict, str) else "hit", self._attempt.now_s)
        return None

    def _judge(self, phase: Phase, event: InputEvent, onset_s: float) -> Response | None:
        attempt = self._attempt
        # What was done before this phase appeared is held to the rules of the one before.
        for watch in phase.keep if event.time_s >= onset_s else (*self._kept, *phase.keep):
            outcome = watch.judge(event, attempt.hand)
            if outcome:
                self._ended_by_subject()
                self._steps[-1].ending = "abort"
                self._mark("abort", event.time_s, outcome=outcome)
                raise _TrialOver(outcome)
        self._mark_onset(phase, event)
        for watch in phase.notice:
            if watch.mark not in attempt.responses and event.time_s >= onset_s:
                self._try_watches([watch], event)
        return self._try_watches(phase.until, event)

    def _mark_onset(self, phase: Phase, event: InputEvent) -> None:
        """A watch with no marker may only be for taking up the start, unless the cue has come."""
        if ONSET in self._attempt.events:
            return
        is_responding = self._prompter.is_cued and not self._is_settled
        watches = (*phase.until, *phase.notice)
        kinds = {
            watch.awaits for watch in watches if watch.awaits and (watch.mark or is_responding)
        }
        if not kinds:
            return
        start = self._onsets.onset(event, self._attempt.hand, hovers="cursor" in kinds)
        if start:
            at = start.at if start.kind == "move" else self._attempt.hand.at
            self._mark_response(ONSET, Response("moved", start.time_s, at))

    def _try_watches(self, watches: Sequence[Watch], event: InputEvent) -> Response | None:
        """The first that fires. Where several targets are on offer, a hit on any is no miss."""
        hand = self._attempt.hand
        fired: tuple[Watch, str] | None = None
        for watch in watches:
            outcome = watch.judge(event, hand)
            if outcome is not None and (fired is None or outcome == "hit"):
                fired = watch, outcome
                if outcome not in ("miss", "wrong_target"):
                    break
        if fired is None:
            return None
        watch, outcome = fired
        at = event.at if event.kind == "gaze" else hand.at
        response = Response(outcome, event.time_s, at, watch.choice if outcome == "hit" else None)
        if watch.mark and not (watch.mark == ONSET and ONSET in self._attempt.responses):
            # The goal as it was judged, after any jump. A choice that missed had none.
            has_goal = watch.mark != ONSET and (watch.choice is None or outcome == "hit")
            goal = watch.follows[0].shape.at if watch.follows and has_goal else None
            self._mark_response(watch.mark, response, goal)
        return response

    def _mark_response(self, mark: str, response: Response, goal: Point | None = None) -> None:
        self._attempt.responses.setdefault(mark, response)
        details = {} if response.choice is None else {"choice": response.choice}
        if goal:
            details |= {"goal_x_m": round(goal[0], 5), "goal_y_m": round(goal[1], 5)}
        conditions = self._attempt.plan.conditions  # A lab's own column of such a name comes first.
        details = {name: value for name, value in details.items() if name not in conditions}
        x_m, y_m = response.at
        self._mark(mark, response.time_s, x_m=round(x_m, 5), y_m=round(y_m, 5), **details)

    def _finish(self, phase: Phase, response: Response | None) -> Response:
        self._kept = () if response else phase.keep
        if phase.keep:
            self._onsets.held(self._attempt.hand.at)
        elif response and phase.until:
            self._onsets.arrived()
        if response:
            self._ended_by_subject()
            self._steps[-1].ending = "response"
            return response
        if phase.otherwise:
            self._steps[-1].ending = "otherwise"
            raise _TrialOver(phase.otherwise)
        return Response(TIMEOUT, self._attempt.now_s, self._attempt.hand.at)

    def _check_interrupt(self) -> None:
        if self._stage.stop_requested or self._interrupt():
            self._ended_by_subject()
            raise _TrialOver(INTERRUPTED)

    def _compose(self, phase: Phase) -> Scene:
        shapes: list[Shape] = []
        self._drawn = []
        for item in phase.items:
            if isinstance(item, Shape):
                shapes.append(item)
            elif callable(item):
                drawn = item()
                if isinstance(drawn, Shape):
                    self._drawn.append((item, drawn))
                shapes += [drawn] if isinstance(drawn, Shape) else drawn
        lights = frozenset(item.index for item in phase.items if isinstance(item, Light))
        return Scene(
            (*map(self._located, shapes), *self._overlay), lights, self._options.background
        )

    def _located(self, item: Material) -> Material:
        if not isinstance(item, Picture | Sound) or not item.file:
            return item
        return replace(item, file=self._locate(str(item.file)))

    def _flip(self, scene: Scene) -> float:
        self._scene = scene
        if self._options.photodiode:
            scene = scene._replace(shapes=(*scene.shapes, self._patches[self._flash_frames > 0]))
            self._flash_frames -= 1
        time_s = self._display.flip(scene)
        if self._n_frames:
            periods = (time_s - self._attempt.now_s) * self._display.refresh_hz
            self._dropped_frames += max(0, round(periods) - 1)
        else:
            self._mark("trial_start", time_s)
        self._paths.note(time_s, scene, self._drawn, self._attempt.hand.at)
        self._n_frames += 1
        self._attempt.now_s = time_s
        return time_s

    def _ended_by_subject(self) -> None:
        if self._open_phase:
            self._open_phase = self._open_phase._replace(asked_s=None, planned_s=None)

    def _close_phase(self, time_s: float) -> None:
        phase = self._open_phase
        if phase:
            self._phases.append(phase._replace(measured_s=time_s - phase.start_s))
        self._open_phase = None

    def _mark(self, event: str, time_s: float, /, **extras: Any) -> None:
        plan = self._attempt.plan
        self._attempt.events.setdefault(event, time_s)
        names = {"event": event, "block": plan.block, "trial": plan.number}
        marker = names | {"practice": plan.practice} | plan.conditions
        for name in extras.keys() & marker.keys():
            if extras[name] != marker[name]:
                raise ValueError(f"markers already hold '{name}'; give your value another name")
        self._stage.mark(time_s, marker | extras)
