"""Functions of symmetric matrices, one at a time or stacked."""

from collections.abc import Callable

import numpy as np

from decoder.filters import Floats

_TINY = 1e-200


def scatter(signals: Floats) -> Floats:
    """The sum over trials of X Xᵀ, for `signals` (trials, rows, columns)."""
    flat = signals.swapaxes(0, 1).reshape(signals.shape[1], -1)
    return flat @ flat.T


def shrunk(matrices: Floats, share: float) -> Floats:
    """Moved by `share` towards the multiple of the identity that has the same trace."""
    size = matrices.shape[-1]
    level = np.trace(matrices, axis1=-2, axis2=-1)[..., np.newaxis, np.newaxis] / size
    return (1 - share) * matrices + (share * level + _TINY) * np.eye(size)


def of_eigenvalues(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., np.newaxis, :]) @ vectors.mT


def power(matrices: Floats, exponent: float) -> Floats:
    return of_eigenvalues(matrices, lambda values: values**exponent)


def principal_axes(matrix: Floats, most: int) -> Floats:
    """(axes, rows): the strongest axes, without those that referencing or cleaning emptied."""
    values, vectors = np.linalg.eigh(matrix)
    rank = max(int((values > 1e-10 * values[-1]).sum()), 1)
    return vectors[:, ::-1][:, : min(most, rank)].T


def unit_size(signals: Floats) -> Floats:
    """Each trial scaled to the same norm, so that a wild one counts no more than the rest."""
    return signals / (np.linalg.norm(signals, axis=(1, 2), keepdims=True) + _TINY)


def whitening_axes(spread: Floats, most: int, shrinkage: float) -> tuple[Floats, Floats]:
    """The principal axes (axes, rows), and the shrunk variance along each."""
    axes = principal_axes(spread, most)
    return axes, shrunk(axes @ spread @ axes.T, shrinkage).diagonal()


def tamed(white: Floats) -> Floats:
    """Each trial (axes, terms) at unit size, with whatever is strong in it turned down."""
    if white.shape[-1] > white.shape[-2]:
        return tamed(white.mT).mT
    white, n_terms = unit_size(white), white.shape[-1]
    gains = of_eigenvalues(white.mT @ white, lambda values: (np.abs(values) * n_terms + 1) ** -0.5)
    return unit_size(white @ gains)
