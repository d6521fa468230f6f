"""A prior: the lessons of earlier days, and the rules for when they may be used."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder.epochs import Epochs, Layout, Window
from decoder.errors import DecoderError, some
from decoder.filters import Floats
from decoder.prior.borrowing import Borrowed, aligned_to
from decoder.prior.caps import SharedCap
from decoder.prior.lessons import Lesson, fingerprints
from decoder.prior.views import View
from decoder.state import pack, stored

RECIPE, MAX_DAYS = "auto", 200


@stored("prior")
@dataclass(frozen=True, eq=False)
class Prior:
    """One lesson for each earlier day, all of the window `window_s`."""

    window_s: tuple[float, float]
    lessons: tuple[Lesson, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.lessons) <= MAX_DAYS:
            raise DecoderError(
                f"A prior holds 1 to {MAX_DAYS} days, not {len(self.lessons)}. Train it on fewer."
            )

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(each.subject for each in self.lessons))

    @property
    def simulated(self) -> bool:
        return any(each.simulated for each in self.lessons)

    @property
    def views(self) -> tuple[View, ...]:
        return self.lessons[0].views

    @property
    def trials(self) -> tuple[str, ...]:
        return tuple(name for each in self.lessons for name in each.ids.tolist())

    @property
    def is_eye_free(self) -> bool:
        return all(each.clean == "eog" for each in self.lessons)

    def facts(self) -> dict[str, Any]:
        """What a result says about its prior."""
        n_trials = sum(len(each.ids) for each in self.lessons)
        sizes = {"n_days": len(self.lessons), "n_trials": n_trials}
        return {"subjects": self.subjects, **sizes, "simulated": self.simulated}

    def __repr__(self) -> str:
        """It names the content, since a study's cache goes by it."""
        arrays: dict[str, NDArray[Any]] = {}
        digest = hashlib.sha256(repr(pack(self, arrays)).encode())
        for array in arrays.values():
            digest.update(array.tobytes())
        return f"Prior({digest.hexdigest()[:16]})"

    def __str__(self) -> str:
        facts, n = self.facts(), len(self.subjects)
        trials = f"{facts['n_trials']}{' simulated' * self.simulated} trials"
        return f"{trials} of {n} subject{'s' * (n > 1)} ({some(self.subjects, 8)})"

    def check(
        self, *, recipe: str, clean: str, window_s: tuple[float, float], classes: Collection[str]
    ) -> None:
        """Refuse a use for which it has nothing to teach, or would bring the eyes back in."""
        if recipe != RECIPE:
            raise DecoderError(
                f"A prior works with the recipe {RECIPE}, not {recipe}. Drop --prior, or add "
                f"--recipe {RECIPE}."
            )
        if not np.allclose(window_s, self.window_s, rtol=0, atol=0.02):
            (start, end), (first, last) = window_s, self.window_s
            raise DecoderError(
                f"The prior uses the window {first:g} to {last:g} s, and these trials {start:g} to "
                f"{end:g} s. Give --window {first:g} {last:g}, or train it with --window "
                f"{start:g} {end:g}."
            )
        if clean != "none" and (others := {each.clean for each in self.lessons} - {clean, "eog"}):
            raise DecoderError(
                f"The prior was trained with --clean {min(others)}, so it may have learned the "
                f"eyes, which --clean {clean} is meant to keep out. Train it with --clean {clean}."
            )
        self.teaching(classes)

    def check_is_real(self) -> None:
        if self.simulated:
            raise DecoderError(
                "The prior comes from a simulated subject, and this EEG is real. Train one on "
                "real recordings."
            )

    def teaching(self, classes: Collection[str]) -> list[Lesson]:
        """The lessons that have all of these classes."""
        if found := [each for each in self.lessons if set(classes) <= set(each.classes)]:
            return found
        known = max((each.classes for each in self.lessons), key=len)
        raise DecoderError(
            f"The prior tells {some(known, 12)} apart, but the classes here are "
            f"{some(sorted(classes), 12)}. Use a prior of the same task and contrast, or name the "
            "classes alike with --events."
        )

    def holds(self, epochs: Epochs) -> NDArray[np.bool_]:
        """Which of these trials it learned from."""
        prints = fingerprints(epochs.data)
        return np.any([each.holds(epochs.ids, prints) for each in self.lessons], axis=0)

    def check_is_new(self, epochs: Epochs) -> None:
        if n_held := int(self.holds(epochs).sum()):
            raise DecoderError(
                f"The prior was trained on {n_held} of these trials, so any score "
                "would flatter. Train it without them. A study of several subjects leaves each "
                "out of the prior by itself."
            )

    def without(self, subject: str, epochs: Epochs) -> Prior:
        """Without this subject, and without whoever gave these trials; whole if none is left."""
        prints = fingerprints(epochs.data)
        own = {each.subject for each in self.lessons if each.holds(epochs.ids, prints).any()}
        rest = tuple(each for each in self.lessons if each.subject not in {subject, *own})
        return replace(self, lessons=rest or self.lessons)

    def borrowing(
        self, layout: Layout, window: Window, classes: tuple[str, ...]
    ) -> Callable[[Floats], tuple[Borrowed, ...]]:
        """What aligns it to cleaned trials of this layout."""
        cap = SharedCap.of(layout, self.teaching(classes))
        return partial(aligned_to, cap=cap, classes=classes, window=window, rate_hz=layout.rate_hz)
