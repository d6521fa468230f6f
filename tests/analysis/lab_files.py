"""A made-up recording with a planted wave, and the lines that labs record beside their EEG."""

from dataclasses import dataclass, field

import mne
import numpy as np
from scipy.signal import lfilter

SITES = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")


@dataclass
class Lab:
    """`microvolts` is (channels, samples). A cue comes every 2.5 s, and its class is 1 or 2."""

    rate_hz: float = 100.0
    n_cues: int = 40
    wave_uv: float = 0.0
    seed: int = 0
    lines: dict = field(default_factory=dict)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.cues = np.round((3 + 2.5 * np.arange(self.n_cues)) * self.rate_hz).astype(int)
        self.codes = self.rng.permutation(np.resize([1, 2], self.n_cues))
        self.n_samples = round(np.ceil(4 + 2.5 * self.n_cues) * self.rate_hz)
        noise = lfilter([1], [1, -0.8], self.rng.normal(size=(9, self.n_samples)))
        self.microvolts = 3 * noise[1:] + 4 * noise[0]
        self.microvolts[[2, 4]] += np.outer([1, -1], self.wave(self.wave_uv * (2 * self.codes - 3)))

    @property
    def classes(self):
        return ["left" if code == 1 else "right" for code in self.codes]

    def pulses(self, heights=None, *, n_samples=5, after=0):
        line = np.zeros(self.n_samples)
        heights = self.codes if heights is None else np.broadcast_to(heights, self.n_cues)
        for at, height in zip(self.cues + after, heights, strict=True):
            line[at : at + n_samples] = height
        return line

    def wave(self, heights):
        shape = np.hanning(round(0.4 * self.rate_hz))
        return np.convolve(self.pulses(heights, n_samples=1), shape)[: self.n_samples]

    def raw(self, *, stim=(), names=None):
        """`lines` go in as EEG and `stim` as stimulus channels; `names` are the annotations."""
        stim = dict(stim)
        labels = [*SITES, *self.lines, *stim]
        kinds = ["eeg"] * (len(labels) - len(stim)) + ["stim"] * len(stim)
        volts = 1e-6 * np.vstack([self.microvolts, *self.lines.values()])
        info = mne.create_info(labels, self.rate_hz, kinds)
        raw = mne.io.RawArray(np.vstack([volts, *stim.values()]), info, verbose="ERROR")
        names = self.classes if names is None else names
        return raw.set_annotations(
            mne.Annotations(self.cues[: len(names)] / self.rate_hz, 0, names)
        )

    def fif(self, folder, name="run", **options):
        self.raw(**options).save(
            path := folder / f"{name}_raw.fif", overwrite=True, verbose="ERROR"
        )
        return path
