"""The `auto` recipe: a linear classifier on each of several views of a trial, stacked.

1. `views.py` turns a trial into two sets of features of potentials, and up to five of band power.
2. Each view gets a ridge classifier (`ridge.py`). The potentials also get one of reduced rank
   (`reduced_rank.py`). A prior adds classifiers transferred from earlier days (`decoder/prior`).
3. A logistic regression on their held-out scores weights them (`stacking.py`). Where classes are
   places, neighbouring ones share their trials in this step (`tuning.py`).
4. If the classes mirror each other, the left-right mirrored epoch is scored too (`mirror.py`).

All of 2 and 3 is linear, so a model keeps one matrix: P = softmax(features · weights + offsets).
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from decoder.auto import tuning, views
from decoder.auto.band_power import LatePower
from decoder.auto.mirror import Mirror, hemisphere_swap, mirror_classes, mirror_weight
from decoder.auto.potentials import Potentials
from decoder.auto.reduced_rank import fit_reduced_rank
from decoder.auto.ridge import LinearFit, Ridge, class_targets
from decoder.auto.stacking import fit_stacking
from decoder.directions import angles_of
from decoder.lazy_trials import LazyTrials, Signals
from decoder.prior.classifier import TransferredClassifier
from decoder.recipe import Floats, Recipe

#: Makes a prior's classifiers, aligned to the cleaned training trials that it is given.
Transfer = Callable[[Floats], tuple[TransferredClassifier, ...]]

_PRIOR = "prior"
# Ridge penalties, as multiples of a trial's mean squared norm, and the least standard deviation of
# a view's scores. Ridge shrinks the scores of a view with many features, which would then start
# with less weight than the others. All were chosen on the design recordings
# (docs/methods/accuracy.md).
_PENALTY = 1.0
_FILTER_BANK_PENALTY = 3.0
_MIN_SCORE_SD = 0.3
# A permutation test solves ridge for this many columns of targets in one product.
_COLUMNS_A_BATCH = 128


class TrainingFeatures(NamedTuple):
    """Each view's centred features, ready for ridge, and each transferred classifier's scores."""

    ridges: dict[str, Ridge]
    transferred_scores: list[Floats]


class Auto(Recipe):
    """The default recipe. It has one configuration for all data.

    A model predicts with the views that it stores, so a change of views leaves old models alone.

    Attributes
    ----------
    potentials_, rhythms_, late_power_
        The fitted views of the potentials and of band power, by name, and of late band power.
    transferred_
        A prior's classifiers. Their scores are further features.
    means_
        The training mean of each view's features, and then of each transferred classifier's.
    weights_, offsets_
        (features, classes) and (classes,).
    mirror_
        How the mirrored epoch counts, if it does.
    shares_
        How much each view, and the prior, contributes to the logits. They sum to 1.
    is_tuned_
        Whether neighbouring classes shared their trials.
    """

    learns_from_eye_artifacts = True
    takes_lazy_trials = True
    #: Set before `fit_features` to train with a prior.
    transfer: Transfer | None = None
    #: Set before `fit_features` if the classes mirror each other.
    uses_mirror = False
    transferred_: tuple[TransferredClassifier, ...] = ()
    #: Set before fitting, if the classes' names do not say their directions exactly.
    angles_deg: Mapping[str, float] | None = None
    is_tuned_ = False
    potentials_: dict[str, Potentials]
    rhythms_: dict[str, views.BandPower]
    late_power_: LatePower | None = None
    mirror_: Mirror | None = None

    def fit_features(self, data: Signals) -> TrainingFeatures:
        features = self._fit_potentials(data) | self._fit_rhythms(data)
        self.late_power_ = views.fit_late_power(data, self.window, self.layout.rate_hz)
        if self.late_power_:
            features[views.LATE_POWER] = self.late_power_.features(data)

        self.transferred_ = ()
        transferred_scores = []
        if self.transfer:
            epochs = np.asarray(data)
            self.transferred_ = self.transfer(epochs)
            transferred_scores = [classifier.scores(epochs) for classifier in self.transferred_]

        self.means_ = []
        for columns in [*features.values(), *transferred_scores]:
            self.means_.append(columns.mean(axis=0))
            columns -= self.means_[-1]

        ridges = {}
        for name, centred in features.items():
            penalty = _FILTER_BANK_PENALTY if name == views.FILTER_BANK else _PENALTY
            ridges[name] = Ridge.factorise(centred, relative_penalty=penalty)
        self.mirror_ = self._fit_mirror(data) if self.uses_mirror else None
        return TrainingFeatures(ridges, transferred_scores)

    def features(self, data: Floats) -> Floats:
        """(trials, features), centred; with a mirror, those of the mirrored epochs follow."""
        features = self._uncentred_features(data) - np.concatenate(self.means_)
        if not self.mirror_:
            return features
        mirrored = self._uncentred_features(self.mirror_.swap @ data) - self.mirror_.mean
        return np.hstack([features, mirrored])

    def fit_classifier(self, features: TrainingFeatures, codes: NDArray[np.intp]) -> None:
        (ridge_fits,) = _fit_ridges(features.ridges, [codes])
        self._stack(features, codes, ridge_fits)

    def fit_each(
        self, features: TrainingFeatures, labellings: Sequence[NDArray[Any]]
    ) -> Iterator[Self]:
        """As `fit_labels` for each labelling, with their ridge regressions solved in batches."""
        coded = [np.unique_inverse(labels) for labels in labellings]
        batch_size = max(_COLUMNS_A_BATCH // len(coded[0].values), 1)
        for start in range(0, len(coded), batch_size):
            batch = coded[start : start + batch_size]
            solved = _fit_ridges(features.ridges, [codes for _, codes in batch])
            for (classes, codes), ridge_fits in zip(batch, solved, strict=True):
                fitted = copy.copy(self)
                fitted.classes_ = classes
                fitted._stack(features, codes, ridge_fits)
                yield fitted

    def use_prior_alone(
        self, classifiers: tuple[TransferredClassifier, ...], classes: tuple[str, ...]
    ) -> None:
        """Predict before there is a trial to learn from: each classifier at its expected weight."""
        n_classes = len(classes)
        self.classes_ = np.array(classes)
        self.potentials_ = {}
        self.rhythms_ = {}
        self.transferred_ = classifiers
        self.means_ = [np.zeros(n_classes) for _ in classifiers]
        self.weights_ = np.vstack([c.expected_weight * np.eye(n_classes) for c in classifiers])
        self.offsets_ = np.zeros(n_classes)
        self.shares_ = {_PRIOR: 1.0}

    def probabilities(self, features: Floats) -> Floats:
        own, *mirrored = np.hsplit(features, 2 if self.mirror_ else 1)
        logits = own @ self.weights_ + self.offsets_
        if self.mirror_:
            mirrored_logits = mirrored[0] @ self.weights_
            logits += (
                self.mirror_.weight * mirrored_logits[:, mirror_classes(self.classes_.tolist())]
            )
        return softmax(logits, axis=1)

    def notes(self) -> list[str]:
        if not self.transferred_ or not self.potentials_:
            return []
        return [f"The prior has {self.shares_[_PRIOR]:.0%} of the weight."]

    def state(self) -> dict[str, Any]:
        """Model files know `transferred_` as `borrowed_`."""
        state = super().state()
        state["borrowed_"] = state.pop("transferred_")
        return state

    def restore(self, state: dict[str, Any]) -> None:
        state = dict(state)
        state["transferred_"] = state.pop("borrowed_", ())
        super().restore(state)

    def _fit_potentials(self, data: Signals) -> dict[str, Floats]:
        """Fit the views of the potentials, and give each one's features of `data`."""
        fitted = views.fit_potential_views(data, self.window, self.layout.rate_hz)
        self.potentials_ = {name: view for name, (view, _) in fitted.items()}
        return {name: features for name, (_, features) in fitted.items()}

    def _fit_rhythms(self, data: Signals) -> dict[str, Floats]:
        """Fit the views of band power, and give each one's features of `data`."""
        spectra, frequencies_hz = views.cosine_spectra(data, self.window, self.layout.rate_hz)
        self.rhythms_ = views.fit_band_power_views(spectra, frequencies_hz)
        return {name: view.features(spectra) for name, view in self.rhythms_.items()}

    def _uncentred_features(self, data: Floats) -> Floats:
        spectra, _ = views.cosine_spectra(data, self.window, self.layout.rate_hz)
        columns = [view.features(data) for view in self.potentials_.values()]
        columns += [view.features(spectra) for view in self.rhythms_.values()]
        if self.late_power_:
            columns.append(self.late_power_.features(data))
        columns += [classifier.scores(data) for classifier in self.transferred_]
        return np.hstack(columns)

    def _fit_mirror(self, data: Signals) -> Mirror | None:
        swap = hemisphere_swap(self.layout)
        weight = mirror_weight(len(data))
        if swap is None or not weight:
            return None
        mirrored = np.asarray(LazyTrials.of(data).mix(swap))
        return Mirror(swap, weight, self._uncentred_features(mirrored).mean(axis=0))

    def _stack(
        self, features: TrainingFeatures, codes: NDArray[np.intp], ridge_fits: dict[str, LinearFit]
    ) -> None:
        """Weight all the classifiers, and fold those weights into `weights_`."""
        # Each classifier, with the name of the features that it reads. A view may have two.
        classifiers: list[tuple[str, LinearFit]] = []
        for name, ridge in features.ridges.items():
            fits = [ridge_fits[name]]
            if name in self.potentials_:
                shape = len(codes), self.potentials_[name].n_components, -1
                fits.append(fit_reduced_rank(ridge.features.reshape(shape), codes))
            score_sd = max(ridge_fits[name].held_out_scores.std(), _MIN_SCORE_SD)
            classifiers += [(name, _with_score_sd(fit, score_sd)) for fit in fits]
        # A transferred classifier's features are its scores. They never saw today's labels.
        identity = np.eye(len(self.classes_))
        for number, scores in enumerate(features.transferred_scores):
            classifiers.append((f"{_PRIOR} {number}", LinearFit(identity, scores)))

        held_out_scores = np.array([fit.held_out_scores for _, fit in classifiers])
        expected_weights = [classifier.expected_weight for classifier in self.transferred_]
        mixings, self.offsets_ = self._mixings(held_out_scores, codes, expected_weights)

        weights: dict[str, Any] = defaultdict(float)
        logit_sds: dict[str, float] = defaultdict(lambda: 1e-300)
        for mixing, (name, fit) in zip(mixings, classifiers, strict=True):
            weights[name] += fit.weights @ mixing
            source = name if name in features.ridges else _PRIOR
            logit_sds[source] += float((fit.held_out_scores @ mixing).std())
        self.weights_ = np.vstack(list(weights.values()))
        total = sum(logit_sds.values())
        self.shares_ = {name: sd / total for name, sd in logit_sds.items()}

    def _mixings(
        self, scores: Floats, codes: NDArray[np.intp], expected_weights: list[float]
    ) -> tuple[Floats, Floats]:
        """For each classifier, the matrix from its scores to the logits; and the intercepts."""
        angles = angles_of(self.classes_.tolist(), self.angles_deg)
        self.is_tuned_ = len(angles or ()) >= tuning.MIN_CLASSES
        if angles and self.is_tuned_:
            return tuning.fit_tuned_stacking(scores, codes, expected_weights, [*angles.values()])
        weights, intercepts = fit_stacking(scores, codes, expected_weights)
        return np.multiply.outer(weights, np.eye(len(self.classes_))), intercepts


def _with_score_sd(fit: LinearFit, sd: float) -> LinearFit:
    """Scaled so that its held-out scores have this standard deviation, unless they are flat."""
    return fit.scaled(sd / max(fit.held_out_scores.std(), 1e-3))


def _fit_ridges(
    ridges: dict[str, Ridge], labellings: Sequence[NDArray[np.intp]]
) -> list[dict[str, LinearFit]]:
    """For each labelling, each view's ridge classifier. All their targets are solved together."""
    targets = [class_targets(codes) for codes in labellings]
    boundaries = np.cumsum([each.shape[1] for each in targets])[:-1]
    by_labelling: list[dict[str, LinearFit]] = [{} for _ in labellings]
    for name, ridge in ridges.items():
        together = ridge.fit(np.hstack(targets))
        weights = np.hsplit(together.weights, boundaries)
        scores = np.hsplit(together.held_out_scores, boundaries)
        for number, fits in enumerate(by_labelling):
            fits[name] = LinearFit(weights[number], scores[number])
    return by_labelling
