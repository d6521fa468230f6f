"""Each trial's reach, from the best record of the hand: a tracker, a touchpad or the markers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.kinematics.geometry import plane_of
from analysis.kinematics.reach import (
    EARLY,
    MIN_REACTION_S,
    NO_MOVEMENT,
    Reach,
    find_reach,
    find_reaches,
    fingertip,
    frames_by_trial,
)
from analysis.recording import GOAL_MARKERS, Floats, Motion, Recording, Track
from analysis.session.journal import TrialRecord
from analysis.trials.cue_names import RESPONSE_FIELDS, with_usual_names
from decoder.directions import Point
from hardware.rig.schema import Rig
from paradigms.engine.rhythm import ON_BEAT
from paradigms.protocol.decoding import Decoding
from paradigms.script.watches import ONSET
from reachlab_base.input_events import HOME_KEY

_BEFORE_S = 0.2
# The hand is still slowing when a task says that it has arrived.
_AFTER_S = 0.5
# An outside event has no end marker. A reach is over within this time.
_OUTSIDE_TRIAL_S = 3.0
_SLIDE_RATE_HZ = 100.0
# A touchpad reports only while the finger moves; after this long a silence, it was at rest.
_SLIDE_PAUSE_S = 0.05
_MIN_SLIDE_EVENTS = 8
# The touch stream's codes.
_PRESS = 1
_RELEASE = 2
# A press this close to the marker `touch` is the landing that caused it.
_SAME_MOMENT_S = 0.05


@dataclass(frozen=True)
class Movement:
    """The reach's times count from `cue_s`, when the target reached the eye; so does `go_s`.

    `plane_m` (frames, 2) is the reach's path in the plane in which it is measured, or None without
    a path. `landing_m` is where a lifted finger came down on the screen. `goal_m` is given only if
    it is in the same axes as the end. `stimuli_s` are the stimulus markers after the go cue.
    """

    reach: Reach
    cue_s: float
    go_s: float
    measured_by: str
    plane_m: Floats | None = None
    landing_m: Point | None = None
    goal_m: Point | None = None
    stimuli_s: tuple[float, ...] = ()


class ReachFinder:
    """Finds the reaches in one recording. `targets` are their places on the screen, by name."""

    def __init__(
        self,
        recording: Recording,
        *,
        lag_s: float,
        rig: Rig | None = None,
        targets: Mapping[str, Point] | None = None,
        decoding: Decoding | None = None,
    ) -> None:
        self._decoding = decoding
        self._motion = recording.motion
        self._touch = recording.touch
        self._lag_s = lag_s
        self._targets = targets or {}
        self._marker = fingertip(self._motion) if self._motion else 0
        self._to_screen = _tracker_to_screen(rig)
        self._plane = plane_of(self._motion.positions_m[:, self._marker]) if self._motion else []

    def movement(self, row: TrialRecord) -> Movement | None:
        """None if the trial ended before its target showed."""
        row = with_usual_names(row, self._decoding)
        events = row.events
        if events.keys() == {"cue"}:
            events = events | {"trial_end": events["cue"] + _OUTSIDE_TRIAL_S}
        shown_s = events.get("cue", events.get("go"))
        if shown_s is None:
            return None
        if ONSET not in events and "touch" in events:  # Earlier releases sent no marker for it.
            lifted_s = lift_s(row, self._touch)
            events = events | {ONSET: lifted_s} if math.isfinite(lifted_s) else events
        cue_s = shown_s + self._lag_s
        since_cue = {name: time_s - cue_s for name, time_s in events.items()}
        # A delayed trial that was broken off has no go cue: whatever moved in it was early.
        no_go_s = math.inf if "abort" in events and row.outcome != "timeout" else 0.0
        go_s = since_cue.get("go", no_go_s - self._lag_s) + self._lag_s
        arrival_s = since_cue.get("arrival", since_cue.get("touch", math.nan))
        last_s = arrival_s + _AFTER_S
        if math.isnan(arrival_s):
            last_s = since_cue.get("trial_end", max(since_cue.values()))
        timing = _Timing(cue_s, go_s, arrival_s, last_s)

        reach, measured_by = self._reach(timing, since_cue)
        is_timed = row.details.get("go", {}).get(ON_BEAT) and row.outcome != "early"
        if is_timed and reach.flag == EARLY and math.isfinite(reach.onset_s):
            reach = replace(reach, flag="")  # A go cue on a beat is meant to be anticipated.
        landing_m = _landing_m(self._touch, events.get("touch"))
        is_on_screen = measured_by != "motion" or self._to_screen is not None or landing_m
        return Movement(
            reach,
            cue_s,
            go_s,
            measured_by,
            plane_m=self._in_plane(reach, measured_by),
            landing_m=landing_m,
            goal_m=self._goal_m(row) if is_on_screen else None,
            stimuli_s=tuple(
                since_cue[name] + self._lag_s
                for name, fields in row.details.items()
                if not fields.keys() & RESPONSE_FIELDS
                if go_s < since_cue.get(name, -math.inf) + self._lag_s < arrival_s
            ),
        )

    def _reach(self, timing: "_Timing", since_cue: dict[str, float]) -> tuple[Reach, str]:
        if self._motion:
            return _tracked(self._motion, self._marker, timing), "motion"
        slid = _slid(self._touch, timing) if self._touch else None
        return (slid, "touch") if slid else (_marked(since_cue, timing), "markers")

    def _in_plane(self, reach: Reach, measured_by: str) -> Floats | None:
        if measured_by != "motion":
            return reach.positions_m if measured_by == "touch" else None
        if self._to_screen is None:
            return reach.positions_m[:, self._plane]
        return reach.positions_m @ self._to_screen[:2, :3].T + self._to_screen[:2, 3]

    def _goal_m(self, row: TrialRecord) -> Point | None:
        """As the task judged it, which follows a jump; or else the target's usual place."""
        for name in ("arrival", "touch"):
            fields = row.details.get(name, {})
            if "goal_x_m" in fields:
                return fields["goal_x_m"], fields["goal_y_m"]
        return self._targets.get(str(row.conditions.get("target")))


def table_movements(motion: Motion) -> Iterator[tuple[np.ndarray, Movement]]:
    """The frames and the movement of each trial in a motion table.

    Columns such as target_x and target_y give the goal: their last value in the trial.
    """
    hand = fingertip(motion)
    plane = plane_of(motion.positions_m[:, hand])
    goals = [at for at, name in enumerate(motion.markers) if name.lower() in GOAL_MARKERS]
    frames = frames_by_trial(motion)
    for trial, reach in find_reaches(motion).items():
        goal_m = None
        jumps_s: list[float] = []
        if goals and goals[0] != hand:
            places = motion.positions_m[frames[trial], goals[0]][:, plane]
            times_s = motion.times[frames[trial]] - np.nanmin(motion.times[frames[trial]])
            is_known = np.isfinite(places).all(axis=1)
            goal_m = tuple(places[is_known][-1].tolist()) if is_known.any() else None
            jumps_s = times_s[is_known][1:][np.diff(places[is_known], axis=0).any(axis=1)].tolist()
        path_m = reach.positions_m[:, plane]
        movement = Movement(reach, 0.0, 0.0, "motion", path_m, None, goal_m, tuple(jumps_s[:1]))
        yield frames[trial], movement


@dataclass(frozen=True)
class _Timing:
    """`cue_s` is on the recording's clock, and the others count from it."""

    cue_s: float
    go_s: float
    arrival_s: float
    last_s: float


def _tracker_to_screen(rig: Rig | None) -> Floats | None:
    """The rig's calibration (3, 4). A tracker that steers, or is simulated, needs none."""
    if rig is None or rig.tracker is None:
        return None
    if rig.tracker.calibration:
        return np.array(rig.tracker.calibration, float)
    return np.eye(3, 4) if rig.hand.device == "tracker" or rig.simulated else None


def lift_s(row: TrialRecord, touch: Track | None) -> float:
    """When the hand first left the screen or the home key after the go cue; NaN if it did not."""
    go_s = row.events.get("go", row.events.get("cue", math.inf))
    end_s = row.events.get("touch", row.end_s or go_s)
    lifts = [] if touch is None else touch.times[touch.kinds == _RELEASE].tolist()
    if row.details.get("key_up", {}).get("key") == HOME_KEY:
        lifts.append(row.events["key_up"])
    return min((time_s for time_s in lifts if go_s < time_s < end_s), default=math.nan)


def _landing_m(touch: Track | None, touch_s: float | None) -> Point | None:
    if touch is None or touch_s is None:
        return None
    presses = np.flatnonzero(
        (touch.kinds == _PRESS) & (abs(touch.times - touch_s) < _SAME_MOMENT_S)
    )
    return tuple(touch.xy[presses[0]].tolist()) if len(presses) else None


def _tracked(motion: Motion, marker: int, timing: _Timing) -> Reach:
    times = motion.times - timing.cue_s
    inside = np.flatnonzero((times >= -_BEFORE_S) & (times <= timing.last_s))
    steps = np.diff(times[inside])
    measured_hz = 1 / np.median(steps[steps > 0]) if (steps > 0).any() else 1.0
    rate_hz = motion.rate_hz or float(measured_hz)
    path_m = motion.positions_m[inside, marker]
    return find_reach(times[inside], path_m, rate_hz, go_s=timing.go_s, arrival_s=timing.arrival_s)


def _slid(touch: Track, timing: _Timing) -> Reach | None:
    """None unless the finger slid to the target, as opposed to lifting and landing."""
    times = touch.times - timing.cue_s
    during = (times >= 0) & (times <= np.fmin(timing.arrival_s, timing.last_s))
    if during.sum() < _MIN_SLIDE_EVENTS or touch.kinds[during].any():
        return None
    grid = np.arange(-_BEFORE_S, timing.last_s, 1 / _SLIDE_RATE_HZ)
    path_m = _resting_between(times, touch.xy, grid)
    return find_reach(grid, path_m, _SLIDE_RATE_HZ, go_s=timing.go_s, arrival_s=timing.arrival_s)


def _resting_between(times: Floats, xy: Floats, grid: Floats) -> Floats:
    """The positions on `grid`, held still wherever the touchpad was silent."""
    paused = np.flatnonzero(np.diff(times) > _SLIDE_PAUSE_S) + 1
    times = np.insert(times, paused, times[paused] - 1 / _SLIDE_RATE_HZ)
    xy = np.insert(xy, paused, xy[paused - 1], axis=0)
    return np.column_stack([np.interp(grid, times, axis) for axis in xy.T])


def _marked(events: dict[str, float], timing: _Timing) -> Reach:
    aborted_s = events.get("abort", math.nan) if timing.go_s == math.inf else math.nan
    onset_s = events.get("movement_onset", aborted_s)
    flag = ""
    if math.isnan(onset_s):
        flag = NO_MOVEMENT
    elif onset_s < timing.go_s + MIN_REACTION_S:
        flag = EARLY
    return Reach(np.empty(0), np.empty((0, 2)), np.empty(0), onset_s, timing.arrival_s, flag=flag)
