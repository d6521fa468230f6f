"""What every recipe is: a scikit-learn classifier over epochs, in two halves."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin

from decoder.epochs import Layout, Window

Floats = NDArray[np.float64]


class Recipe(ClassifierMixin, BaseEstimator):
    """A classifier of cleaned EEG, (trials, channels, samples) in volts, padding included.

    The first half, `fit_features` and `features`, never sees a label, so a permutation test runs
    it once a fold. The second, `fit_classifier` and `probabilities`, is repeated for every
    shuffle: it must leave its input unchanged and replace all that it learned before.

    Options are keyword arguments of `__init__`, as JSON types. Attributes that end in "_" are
    what a model file holds: arrays, JSON types and `decoder.state.stored` dataclasses.
    """

    classes_: NDArray[Any]
    #: Whether it is robust enough to train on cleaned trials that held a blink or an eye movement.
    learns_from_eye_artifacts: ClassVar[bool] = False

    def __init__(self, *, layout: Layout, window: Window, seed: int = 0) -> None:
        self.layout, self.window, self.seed = layout, window, seed

    def fit_features(self, data: Floats) -> Any:
        """Learn what needs no labels, and return whatever `fit_classifier` takes."""
        return self.features(data)

    def features(self, data: Floats) -> Any:
        """Whatever `probabilities` takes. A trial's features depend on that trial alone."""
        return data

    def fit_classifier(self, features: Any, codes: NDArray[np.intp]) -> None:
        """Learn from `codes`, which index `classes_`. Every class has at least two trials."""
        raise NotImplementedError

    def probabilities(self, features: Any) -> Floats:
        """(trials, classes), in the order of `classes_`."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        """Sentences that must stand beside this recipe's results."""
        return []

    def fit_labels(self, features: Any, labels: ArrayLike) -> Self:
        self.classes_, codes = np.unique(np.asarray(labels), return_inverse=True)
        self.fit_classifier(features, codes)
        return self

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        return self.fit_labels(self.fit_features(np.asarray(X, dtype=np.float64)), y)

    def predict_proba(self, X: ArrayLike) -> Floats:
        return self.probabilities(self.features(np.asarray(X, dtype=np.float64)))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def state(self) -> dict[str, Any]:
        """What was learned."""
        return {name: value for name, value in vars(self).items() if is_learned(name)}

    def restore(self, state: dict[str, Any]) -> None:
        for name in filter(is_learned, state):
            setattr(self, name, state[name])


def is_learned(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")
