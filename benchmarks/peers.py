"""The usual pipelines from MNE, pyRiemann and scikit-learn, which `auto` is measured against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.decoding import CSP
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

SLOW_HZ, RHYTHMS_HZ = (0.5, 20.0), (8.0, 30.0)
Band = tuple[float, float]

mne.set_log_level("ERROR")


@dataclass(frozen=True)
class Peer:
    band_hz: Band
    steps: Callable[[], list[Any]]

    def build(self) -> Pipeline:
        return make_pipeline(*self.steps())


def _binned(epochs: np.ndarray) -> np.ndarray:
    edges = np.array([part[0] for part in np.array_split(np.arange(epochs.shape[-1]), 10)])
    means = np.add.reduceat(epochs, edges, axis=-1) / np.diff(edges, append=epochs.shape[-1])
    return means.reshape(len(epochs), -1)


def _in_tangent_space(covariances: Any) -> list[Any]:
    return [covariances, TangentSpace(), LogisticRegression(max_iter=500)]


PEERS = {
    "bins+LDA": Peer(
        SLOW_HZ, lambda: [FunctionTransformer(_binned), LinearDiscriminantAnalysis("lsqr", "auto")]
    ),
    "xDAWN+TS+LR": Peer(
        SLOW_HZ,
        lambda: _in_tangent_space(XdawnCovariances(3, estimator="oas", xdawn_estimator="oas")),
    ),
    "CSP+LDA": Peer(RHYTHMS_HZ, lambda: [CSP(6, reg="oas"), LinearDiscriminantAnalysis()]),
    "TS+LR": Peer(RHYTHMS_HZ, lambda: _in_tangent_space(Covariances("oas"))),
}


def filtered_runs(
    files: Sequence[Path], events: Sequence[str], window_s: tuple[float, float], band_hz: Band
) -> np.ndarray:
    """Epochs in microvolts, from runs that were filtered whole and forwards only."""
    parts = []
    for file in files:
        raw = mne.io.read_raw(file, preload=True).filter(*band_hz, method="iir", phase="forward")
        cut = mne.Epochs(raw, None, list(events), *window_s, baseline=None)
        parts.append(cut.get_data(units="uV"))
    return np.concatenate(parts)


def filtered_epoch_files(files: Sequence[Path], band_hz: Band) -> np.ndarray:
    """Epochs in units of the first file's spread. They are too short for a 0.5 Hz high-pass."""
    parts = [mne.read_epochs(file) for file in files]
    spread, low_hz = parts[0].get_data().std(), None if band_hz == SLOW_HZ else band_hz[0]
    filtered = [part.filter(low_hz, band_hz[1], method="iir").get_data() for part in parts]
    return np.concatenate(filtered) / spread
