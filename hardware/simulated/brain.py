"""What the task does to the brain: evoked peaks, slow potentials and the strength of rhythms.

Every term that depends on a trial's conditions, or on whether and when the person moves, is
multiplied by `effect`, or by `flash` or `plan` where those are set. At 0 only the response that
any cue evokes is left. Latencies and sizes are judgements; `docs/reference/simulation.md` says how
the default effect was chosen.
"""

import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from hardware.simulated.head import SOURCES, Head
from hardware.simulated.imagery import Imagery
from hardware.simulated.settings import SimulatedSubject
from hardware.simulated.track import Trajectory

ALPHA_SOURCES = ("parietal_left", "parietal_right", "parietal", "occipital")
MOTOR_SOURCES = ("motor_left", "motor_right", "motor_feet")
#: (low_hz, high_hz, n_sources) of alpha, mu and beta.
BANDS = [(8.5, 11.5, 4), (10.0, 13.5, 3), (19.0, 26.0, 3)]
_RHYTHM_UV = np.array([5.0, 5.0, 4.0, 8.0, 8.0, 8.0, 6.0, 6.0, 6.0, 6.0])

# Sizes at an effect of 1: microvolts right above the source, and changes of log amplitude.
_PEAK_UV = 5.4
_SLOW_UV = 2.7
_ALPHA_CHANGE = 0.3
_CATEGORY_UV = 4.5
_MOVEMENT_UV = 3.0
#: Up and down tell this much of what left and right do.
_VERTICAL = 0.7
_MAX_ALPHA_CHANGE = 0.7
_MAX_LOG_CHANGE = 1.5
_TYPICAL_REACH_M = 0.15


class Brain:
    """Turns intents into the activity of the head's named sources."""

    def __init__(
        self, head: Head, settings: SimulatedSubject, *, start_s: float, rng: np.random.Generator
    ) -> None:
        self._effect = settings.effect
        self._flash = settings.effect if settings.flash is None else settings.flash
        self._plan = settings.effect if settings.plan is None else settings.plan
        self._rng = rng
        self._maps = head.sources
        rows = [list(SOURCES).index(name) for name in (*ALPHA_SOURCES, *MOTOR_SOURCES * 2)]
        self._rhythm_maps = _RHYTHM_UV[:, None] * head.sources[rows]
        self._potentials = Trajectory(np.zeros(len(SOURCES)))
        self._rhythms = Trajectory(np.zeros(len(_RHYTHM_UV)))
        self.imagery = Imagery(settings, start_s=start_s, rng=rng)

    def plan(self, time_s: float, intent: Mapping[str, Any]) -> None:
        """Respond to the cue, which lies toward `cue` or else at the goal, and plan the reach."""
        onset_s = self._see(time_s)
        attention = self._attention()
        right, up = intent.get("cue") or tuning(intent)[:2]
        self._respond_to_place(onset_s, right, up, self._flash * attention)
        self._prepare(onset_s, intent, self._plan * attention)

    def _respond_to_place(self, onset_s: float, right: float, up: float, strength: float) -> None:
        """Negative peaks contralateral to the cue, at 130 and 200 ms. Both are over by 270 ms."""
        visual = _sources(occipital_left=right, occipital_right=-right, occipital=_VERTICAL * up)
        peak_uv = _PEAK_UV * strength
        self._potentials.pulse(-0.8 * peak_uv * visual, onset_s + 0.07, 0.06, 0.06)
        self._potentials.pulse(-peak_uv * _parietal(right, up), onset_s + 0.13, 0.07, 0.07)

    def _prepare(self, onset_s: float, intent: Mapping[str, Any], strength: float) -> None:
        """Contralateral to the reach: a peak at 320 ms, then a slow potential and less alpha.

        The last two stay until `relax`.
        """
        right, up, far = tuning(intent)
        effector = intent.get("effector", "hand")
        hand = float(effector != "eye")
        eye = float(effector != "hand")
        parietal = _parietal(right, up)
        frontal = _sources(premotor=far - hand, motor_left=-hand, frontal=-eye)
        peak_uv = _PEAK_UV * strength
        self._potentials.pulse(peak_uv * (parietal + frontal / 2), onset_s + 0.23, 0.09, 0.12)
        self._potentials.move_to(_SLOW_UV * strength * (frontal - parietal), onset_s + 0.35, 0.4)
        alpha = [-right, right, -_VERTICAL * up, _VERTICAL * up]
        depth = min(_ALPHA_CHANGE * strength, _MAX_ALPHA_CHANGE)
        change = depth * np.array([*alpha, -hand, 0, 0, -hand, 0, 0])
        self._rhythms.move_to(change, onset_s + 0.3, 0.15)

    def categorise(self, time_s: float, *, is_target: bool) -> None:
        """From 150 ms a target is more positive over the front than a distractor, then a P300."""
        onset_s = self._see(time_s)
        height_uv = _CATEGORY_UV * self._effect * self._attention() * (1 if is_target else -1)
        early = _sources(frontal=1, occipital_left=-0.5, occipital_right=-0.5)
        self._potentials.pulse(height_uv * early, onset_s + 0.14, 0.09, 0.1)
        self._potentials.pulse(height_uv * _sources(parietal=is_target), onset_s + 0.26, 0.12, 0.2)

    def move(self, onset_s: float) -> None:
        """The motor potential and the loss of mu and beta that come with a right-hand movement."""
        share = min(self._effect, 1.0)
        potential_uv = -_MOVEMENT_UV * share * _sources(motor_left=1, premotor=0.6)
        self._potentials.pulse(potential_uv, onset_s - 0.08, 0.15, 0.35)
        loss = -0.5 * share * np.array([0, 0, 0, 0, 1, 0.5, 0, 1, 0.5, 0])
        self._rhythms.pulse(loss, onset_s - 0.08, 0.25, 0.5)

    def relax(self, time_s: float) -> None:
        """The plan is carried out or given up."""
        for track in (self._potentials, self._rhythms):
            track.move_to(np.zeros_like(track.goal), time_s + 0.1, 0.3)

    def microvolts(self, times_s: np.ndarray, carriers: np.ndarray) -> np.ndarray:
        """What the sources add to each channel, (n, n_channels)."""
        changes = self._rhythms.read(times_s)
        changes[:, len(ALPHA_SOURCES) :] += self.imagery.log_changes(times_s)
        rhythms = carriers * np.exp(changes.clip(-2 * _MAX_LOG_CHANGE, _MAX_LOG_CHANGE))
        return self._potentials.read(times_s) @ self._maps + rhythms @ self._rhythm_maps

    def _see(self, time_s: float) -> float:
        """The P1 and N1 that any cue evokes. Returns this trial's jittered time zero."""
        onset_s = time_s + self._rng.uniform(-0.015, 0.015)
        visual = _sources(occipital_left=1, occipital_right=1, occipital=0.5)
        self._potentials.pulse(3 * visual, onset_s + 0.06, 0.04, 0.04)
        self._potentials.pulse(-4 * visual, onset_s + 0.12, 0.05, 0.07)
        return onset_s

    def _attention(self) -> float:
        """This trial's gain on all that depends on its conditions."""
        return self._rng.lognormal(0, 0.25)


def _sources(**weights: float) -> np.ndarray:
    return np.array([weights.get(name, 0.0) for name in SOURCES], dtype=float)


def _parietal(right: float, up: float) -> np.ndarray:
    return _sources(parietal_left=right, parietal_right=-right, parietal=_VERTICAL * up)


def tuning(intent: Mapping[str, Any]) -> tuple[float, float, float]:
    """The cosine and sine of the goal's direction, and how much further it is than usual.

    A goal with no place gets a direction from its label, so that any task can be decoded.
    """
    x_m = intent.get("x_m", 0.0)
    y_m = intent.get("y_m", 0.0)
    distance_m = math.hypot(x_m, y_m)
    if distance_m:
        return x_m / distance_m, y_m / distance_m, min(distance_m / _TYPICAL_REACH_M - 1, 2.0)
    code = zlib.crc32(str(intent.get("label", "")).encode())
    right, up, far = np.random.default_rng(code).normal(size=3)
    length = math.hypot(right, up, far) / 1.4
    return right / length, up / length, far / length
