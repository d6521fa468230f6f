"""From earlier days' class means to classifiers of today's trials, aligned without labels.

Each day is whitened by its own covariance, as in Zanini et al. (2018) and pyRiemann's re-centring.
What then sets the classes apart is alike enough between people to be averaged. In whitened noise
that average is also the best linear filter, so it serves as each class's template.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoder.epochs import Window
from decoder.filters import Floats
from decoder.lazy_trials import along_end
from decoder.matrices import TINY, matrix_function
from decoder.prior.classifier import TransferredClassifier
from decoder.prior.shared_channels import SharedChannels
from decoder.prior.views import summed_covariance, whitening_axes

# These were chosen on the four design subjects of eegmmidb (docs/methods/accuracy.md).
# In today's covariance, that of the earlier days counts as this many trials.
_SOURCE_COVARIANCE_TRIALS = 5
# A day of n trials has the weight n / (n + this).
_HALF_WEIGHT_TRIALS = 100
# The share of a margin found within one day that is expected to hold on another.
_BETWEEN_DAYS_SHARE = 0.7
# The share of the margin that is left before today's trials have aligned the classifier.
_UNALIGNED_SHARE = 0.6
# Scores have this many times the standard deviation in EEG that they have in white noise.
_COLOURED_NOISE_FACTOR = 1.5
# Bounds on the correlation that scores are expected to have with the class.
_MIN_CORRELATION = 0.01
_MAX_CORRELATION = 0.85
# A part of the class means on which the subjects do not agree keeps this weight.
_MIN_AGREEMENT = 0.01
# Less padding than this holds too few cycles to measure band power in.
_MIN_PADDING_S = 0.25


def aligned_classifiers(
    data: Floats, shared: SharedChannels, classes: Sequence[str], window: Window, rate_hz: float
) -> tuple[TransferredClassifier, ...]:
    """A classifier for each view, whitened on today's cleaned epochs, `data`."""
    classifiers = []
    for number, view in enumerate(shared.days[0].views):
        basis = view.basis(window, rate_hz)
        terms = shared.from_today @ along_end(data, basis)
        common_response = view.common_response(terms)
        covariance = summed_covariance(terms - common_response)
        covariance += _SOURCE_COVARIANCE_TRIALS * shared.source_covariance(number)
        classifier, margin = _unscaled(shared, number, classes, basis, covariance, common_response)
        score_sd = float(np.sqrt(classifier.scores(data).var(axis=0).mean()))
        classifiers.append(_calibrated(classifier, margin, score_sd))
    return tuple(classifiers)


def unaligned_classifiers(
    shared: SharedChannels, classes: Sequence[str], window: Window, rate_hz: float
) -> tuple[TransferredClassifier, ...]:
    """A classifier for each view before today's first trial, whitened as earlier days were."""
    classifiers = []
    for number, view in enumerate(shared.days[0].views):
        responses = [
            from_day @ day.statistics[number].common_response
            for day, from_day in zip(shared.days, shared.from_days, strict=True)
        ]
        common_response = np.median(responses, axis=0)
        basis = view.basis(window, rate_hz)
        covariance = shared.source_covariance(number)
        classifier, margin = _unscaled(shared, number, classes, basis, covariance, common_response)
        if view.kind == "covariance" and window.lead_s >= _MIN_PADDING_S:
            padding_basis = view.cosines(window.n_lead(rate_hz), window.lead_s, rate_hz)
            classifier = replace(classifier, padding_basis=padding_basis)
        classifiers.append(_calibrated(classifier, _UNALIGNED_SHARE * margin))
    return tuple(classifiers)


def _unscaled(
    shared: SharedChannels,
    view_number: int,
    classes: Sequence[str],
    basis: Floats,
    covariance: Floats,
    common_response: Floats,
) -> tuple[TransferredClassifier, float]:
    """One view's classifier in the space that whitens `covariance`, and its margin.

    The margin is the mean score that a trial of an unseen subject gives its own class. Each
    group's class means are scored by templates made from the other groups. Only the two weights of
    `_weighted_by_agreement` come from all of them.
    """
    view = shared.days[0].views[view_number]
    axes, sds = whitening_axes(covariance)
    group_sums, total_weight = _class_means_by_group(shared, view_number, classes, axes)
    mirrored = view.rotate(group_sums, axes @ shared.mirror @ axes.T)
    reliable = _weighted_by_agreement(group_sums, mirrored)
    total = reliable.sum(axis=0)

    summed_margin = 0.0
    for own_part, own_means in zip(reliable, group_sums, strict=True):
        summed_margin += np.vdot(_templates(total - own_part), own_means)
    margin = float(summed_margin / (len(classes) * total_weight))
    if len(shared.days) == 1:
        margin *= _BETWEEN_DAYS_SHARE

    whitening = axes / sds
    classifier = TransferredClassifier(
        view=view,
        basis=basis,
        spatial_filters=whitening @ shared.from_today,
        common_response=whitening @ common_response,
        templates=_templates(total),
        expected_weight=0.0,
    )
    return classifier, margin


def _class_means_by_group(
    shared: SharedChannels, view_number: int, classes: Sequence[str], axes: Floats
) -> tuple[Floats, float]:
    """Each group's weighted sum of class means in today's `axes`, and the sum of all weights.

    The sums are (groups, classes, *features), less their mean over the classes. The groups are the
    subjects; for one subject, the days; and for one day, its two halves.
    """
    view = shared.days[0].views[view_number]
    means = []
    weights = []
    subjects = []
    for day, from_day in zip(shared.days, shared.from_days, strict=True):
        statistics = day.statistics[view_number]
        parts = statistics.half_means[:, [day.classes.index(name) for name in classes]]
        if len(shared.days) > 1:
            parts = parts.mean(axis=0, keepdims=True)
        parts = parts - parts.mean(axis=1, keepdims=True)
        rotation = axes @ _orthogonal_factor(from_day @ statistics.patterns)
        for part in view.rotate(parts, rotation):
            means.append(part)
            weights.append(len(day.ids) / (len(day.ids) + _HALF_WEIGHT_TRIALS))
            subjects.append(day.subject)
    if len(set(subjects)) > 1:
        is_member = np.equal.outer(np.unique(subjects), subjects)
    else:
        is_member = np.eye(len(means), dtype=bool)
    sums = np.tensordot(is_member * np.array(weights), means, 1)
    return np.asarray(sums, np.float64), sum(weights)


def _orthogonal_factor(patterns: Floats) -> Floats:
    """U Vᵀ of P = U S Vᵀ, the map from a day's whitened components to whitened shared channels.

    P (shared, components) turns those components back into EEG, whose covariance is P Pᵀ. Whitening
    that symmetrically leaves (P Pᵀ)^−½ P = U Vᵀ. Directions that the day lacks are dropped.
    """
    left, singular_values, right = np.linalg.svd(patterns, full_matrices=False)
    has_signal = singular_values > 1e-6 * singular_values[0]
    return (left * has_signal) @ right


def _weighted_by_agreement(means: Floats, mirrored: Floats) -> Floats:
    """The bilateral and the lateralised part of the class means, each times its reliability.

    For the groups' parts m_g, that is 1 − Σ‖m_g‖² / ‖Σ m_g‖²: about 0 for independent noise, and
    near 1 for many groups that agree. Left against right is nearly all lateralised, so its
    bilateral part would only add noise. The arrays are (groups, classes, *features).
    """
    bilateral = means + mirrored
    lateralised = means - mirrored
    weighted = np.zeros_like(means)
    for part in (bilateral, lateralised):
        agreement = 1 - np.sum(part**2) / (np.sum(part.sum(axis=0) ** 2) + TINY)
        weighted += max(agreement, _MIN_AGREEMENT) * part
    return weighted


def _templates(means: Floats) -> Floats:
    """(Σₖ Mₖ Mₖᵀ)^½ Mₖ for the class means M (classes, *features), at a mean squared norm of 1.

    This multiplies each spatial pattern by its own amplitude, so the weak, noisy ones count less.
    """
    between_classes = (means @ means.mT).sum(axis=0)
    root = matrix_function(between_classes, lambda eigenvalues: np.sqrt(np.abs(eigenvalues)))
    templates = root @ means
    return templates * np.sqrt(len(means)) / (np.linalg.norm(templates) + TINY)


def _noise_sd(classifier: TransferredClassifier) -> float:
    """The standard deviation of the scores of a unit template, on EEG with no class difference.

    A waveform's features have unit norm, so in white noise each has the variance
    1 / (components × terms). Their covariance's entries have 2 / components times that.
    """
    n_components = len(classifier.spatial_filters)
    n_terms = classifier.basis.shape[1]
    variance = 1 / (n_components * n_terms)
    if classifier.view.kind == "covariance":
        variance *= 2 / n_components
    return _COLOURED_NOISE_FACTOR * float(np.sqrt(variance))


def _calibrated(
    classifier: TransferredClassifier, margin: float, measured_sd: float | None = None
) -> TransferredClassifier:
    """Scale the scores to a standard deviation of 1, and set the weight that makes them log odds.

    With K classes, a score's mean is the margin m for the true class and −m / (K − 1) for the
    others, so the class accounts for a standard deviation of m / √(K − 1). Its share r of the total
    standard deviation is the correlation of score and class. For Gaussian noise, linear
    discriminant analysis then gives standardised scores the weight r √(K − 1) / (1 − r²).

    `measured_sd` is that of today's scores. Without it, the predicted one is used.
    """
    root_contrasts = np.sqrt(len(classifier.templates) - 1)
    signal_sd = max(margin, 0.0) / root_contrasts
    predicted_sd = float(np.hypot(signal_sd, _noise_sd(classifier)))
    correlation = min(max(signal_sd / predicted_sd, _MIN_CORRELATION), _MAX_CORRELATION)
    weight = correlation * root_contrasts / (1 - correlation**2)
    # A few alike trials must not blow the scores up.
    score_sd = predicted_sd if measured_sd is None else max(measured_sd, predicted_sd / 10)
    return replace(
        classifier,
        templates=classifier.templates / score_sd,
        expected_weight=float(classifier.view.independent_share * weight),
    )
