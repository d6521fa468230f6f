"""Blinks, the small wanderings of fixation, saccades, and glances that give the target away."""

import math
from collections import deque

import numpy as np

from hardware.simulated.head import Head
from hardware.simulated.track import Track

VIEWING_DISTANCE_M = 0.5
#: At a `gaze` of 1 the eyes slip this far toward a cued target.
_GLANCE_DEG = 1.0
_BLINK_EVERY_S, _BLINK_UV = 4.0, 220.0
# People hold back most blinks for a while after a cue.
_HELD_S, _NOT_HELD = 2.5, 0.08
_WANDER_EVERY_S, _WANDER_DEG = 1.0, 0.25


class Eyes:
    """Blinks and wanderings come at random. They never follow a response, whose time could tell."""

    def __init__(
        self, head: Head, *, gaze: float, start_s: float, rng: np.random.Generator
    ) -> None:
        self._gaze = gaze
        self._rng, self._blink_rng, self._wander_rng = rng.spawn(3)
        self._maps = np.vstack([head.gaze, head.blink])
        self._saccades, self._glances, self._wandering = (Track((0, 0)) for _ in range(3))
        self._lids = Track([0])
        self._cues_s: deque[float] = deque()
        self._blink_s = start_s + self._blink_rng.exponential(_BLINK_EVERY_S)
        self._wander_s = start_s

    def attend(self, time_s: float, x_m: float = 0.0, y_m: float = 0.0) -> None:
        """A cue shows, for a target that lies this way."""
        self._cues_s.append(time_s)
        size = self._gaze * _GLANCE_DEG * self._rng.lognormal(0, 0.3) / (math.hypot(x_m, y_m) or 1)
        self._glances.move_to((size * x_m, size * y_m), time_s + self._rng.uniform(0.12, 0.2), 0.03)

    def look(self, time_s: float, x_m: float, y_m: float) -> float:
        """Make a saccade to a point on the screen, and return the time at which it lands."""
        goal_deg = np.degrees(np.arctan2((x_m, y_m), VIEWING_DISTANCE_M))
        duration_s = 0.025 + 0.0022 * float(np.linalg.norm(goal_deg - self._saccades.goal))
        start_s = time_s + 0.14 + self._rng.gamma(4, 0.02)
        self._saccades.move_to(goal_deg, start_s, duration_s)
        return start_s + duration_s

    def relax(self, time_s: float) -> None:
        self._glances.move_to((0, 0), time_s + 0.1, 0.03)

    def microvolts(self, times_s: np.ndarray) -> np.ndarray:
        """What the eyes add to each channel, (n, n_channels)."""
        self._blink_until(times_s[-1])
        self._wander_until(times_s[-1])
        degrees = sum(
            each.read(times_s) for each in (self._saccades, self._glances, self._wandering)
        )
        return np.hstack([degrees, self._lids.read(times_s)]) @ self._maps

    def _blink_until(self, until_s: float) -> None:
        while self._blink_s < until_s:
            while self._cues_s and self._cues_s[0] + _HELD_S < self._blink_s:
                self._cues_s.popleft()
            is_held = bool(self._cues_s) and self._cues_s[0] <= self._blink_s
            chance, size = self._blink_rng.random(), self._blink_rng.lognormal(0, 0.2)
            if chance < (_NOT_HELD if is_held else 1):
                self._lids.pulse([_BLINK_UV * size], self._blink_s, 0.09, 0.18)
            self._blink_s += 0.4 + self._blink_rng.exponential(_BLINK_EVERY_S)

    def _wander_until(self, until_s: float) -> None:
        while self._wander_s < until_s:
            self._wandering.move_to(
                self._wander_rng.normal(0, _WANDER_DEG, 2), self._wander_s, 0.02
            )
            self._wander_s += 0.2 + self._wander_rng.exponential(_WANDER_EVERY_S)
