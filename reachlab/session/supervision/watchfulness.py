"""Warnings about the subject, the cap and the amplifier. Unlike alarms, they pause nothing."""

import math
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

from analysis.session.behaviour import Behaviour, behaviour_of
from analysis.session.history import History
from decoder.errors import some
from reachlab_base.electrodes.rule import FAULTS

# An electrode must be faulty for this long, so that a scratch or a cough raises no warning.
LASTING_S = 10.0
# A warning that comes back within this time is the same one, and is not told again.
QUIET_S = 60.0


class Watchfulness:
    """Says what is amiss now, and tells each thing once, when it begins.

    Without `has_outcomes`, as in another program's experiment, trials tell nothing of the subject.
    """

    def __init__(
        self,
        tell: Callable[[str], None],
        *,
        has_outcomes: bool,
        lag_s: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._tell = tell
        self._has_outcomes = has_outcomes
        self._lag_s = lag_s
        self._clock = clock
        self._behaviour = Behaviour({}, {})
        self._n_trials = -1
        self._faulty_since: dict[str, float] = {}
        self._last_seen_at: dict[str, float] = {}

    def update(
        self, history: History, eeg_health: Mapping[str, Any] | None, *, is_resting: bool
    ) -> dict[str, Any]:
        """The keys `behaviour` and `eeg_warnings` of the operator's state."""
        if self._n_trials != len(history.trials):
            self._n_trials = len(history.trials)
            judged = history if self._has_outcomes else History(history.decoding)
            self._update_behaviour(behaviour_of(judged, self._lag_s))
        health = eeg_health or {}
        amplifier = health.get("warnings", [])
        for text in amplifier:  # Its figures change, and its words do not.
            if self._is_new("".join(filter(str.isalpha, text))):
                self._tell(text)
        faults = self._lasting_faults(health.get("channels", []), history.bad_channels, is_resting)
        new_faults = {label: fault for label, fault in faults.items() if self._is_new(label)}
        for text in _electrode_warnings(new_faults):
            self._tell(text)
        return {
            "behaviour": {
                **self._behaviour.measures,
                "blinks_per_min": health.get("blinks_per_min"),
                "warnings": list(self._behaviour.warnings.values()),
            },
            "eeg_warnings": [*amplifier, *_electrode_warnings(faults)],
        }

    def _update_behaviour(self, behaviour: Behaviour) -> None:
        """A subject who stops again is worth a word each time. A decline comes and goes."""
        for topic, text in behaviour.warnings.items():
            is_new = self._is_new(f"behaviour: {topic}") or topic == "stopped"
            if is_new and topic not in self._behaviour.warnings:
                self._tell(text)
        self._behaviour = behaviour

    def _lasting_faults(
        self, channels: Collection[Mapping[str, Any]], marked: Collection[str], is_resting: bool
    ) -> dict[str, str]:
        """By electrode. A resting subject moves and talks, so new noise does not count then."""
        now = self._clock()
        faults = {
            channel["label"]: channel["fault"]
            for channel in channels
            if channel.get("fault") and channel["label"] not in marked
        }
        self._faulty_since = {
            label: self._faulty_since.get(label, now)
            for label, fault in faults.items()
            if label in self._faulty_since or not (is_resting and fault in ("Noisy", "Drifting"))
        }
        return {
            label: faults[label]
            for label, since in self._faulty_since.items()
            if now - since >= LASTING_S
        }

    def _is_new(self, topic: str) -> bool:
        now = self._clock()
        is_new = now - self._last_seen_at.get(topic, -math.inf) > QUIET_S
        self._last_seen_at[topic] = now
        return is_new


def _electrode_warnings(faults: Mapping[str, str]) -> list[str]:
    """One sentence for each kind of fault, with what to try."""
    warnings = []
    for fault, (_, advice) in FAULTS.items():
        labels = [label for label, found in faults.items() if found == fault]
        if labels:
            warnings.append(f"{fault}: {some(labels, 8)}. {advice}")
    return warnings
