"""A made-up recording with a planted wave, and the lines that labs record beside their EEG."""

from dataclasses import dataclass, field

import mne
import numpy as np
from scipy.io import savemat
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


def write_edf(path, signals, rate_hz, *, events=(), starts_s=None, status=None, unit="uV"):
    """EDF or BDF in records of a second, at 0.1 `unit` a step, written from the specification.

    `signals` maps labels to values. With `starts_s` it is EDF+D, and `events` are on that clock.
    """
    width, n_each = 3 if path.suffix == ".bdf" else 2, round(rate_hz)
    kind, top = path.suffix[1:].upper(), 2 ** (8 * width - 1) - 8
    rows = {label: np.round(10 * values) for label, values in signals.items()}
    rows |= {} if status is None else {"Status": status}
    n_records = len(next(iter(rows.values()))) // n_each
    starts = np.arange(n_records) if starts_s is None else starts_s
    texts = [f"+{start:.6f}\x14\x14\0" for start in starts]
    for at_s, name in events:
        texts[np.searchsorted(starts, at_s, "right") - 1] += f"+{at_s:.6f}\x14{name}\x14\0"

    def fields(size, *values):
        return "".join(f"{value!s:{size}}" for value in values).encode("latin-1")

    count, labels = len(rows) + 1, [*rows, f"{kind} Annotations"]
    header = (b"\xffBIOSEMI" if width == 3 else fields(8, 0)) + fields(80, "X X X X", "Startdate X")
    header += fields(8, "01.01.20", "00.00.00", 256 * (count + 1))
    header += fields(44, f"{kind}+{'C' if starts_s is None else 'D'}") + fields(8, n_records, 1)
    header += fields(4, count) + fields(16, *labels) + fields(80, *[""] * count)
    for value in (unit, -top // 10, top // 10, -top, top):
        header += fields(8, *[value] * count)
    header += fields(80, *[""] * count) + fields(8, *[n_each] * len(rows), 60)
    words = np.array(list(rows.values()), "<i4")[:, : n_records * n_each]
    words = words.reshape(len(rows), n_records, n_each, 1).view(np.uint8)[..., :width]
    body = (
        words[:, at].tobytes() + text.encode("latin-1").ljust(60 * width, b"\0")
        for at, text in enumerate(texts)
    )
    path.write_bytes(header + fields(32, *[""] * count) + b"".join(body))
    return path


def write_brainvision(path, signals, rate_hz, markers):
    """`markers` are (sample, type, description)."""
    channels = "".join(f"Ch{n}={label},,1,µV\n" for n, label in enumerate(signals, 1))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(signals)}\n"
        f"SamplingInterval={1e6 / rate_hz}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    marks = (f"Mk{n}={m[1]},{m[2]},{m[0] + 1},1,0\n" for n, m in enumerate(sorted(markers), 1))
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(marks),
        encoding="utf-8",
    )
    np.array(list(signals.values()), "<f4").T.tofile(path.with_suffix(".eeg"))
    return path


def write_eeglab(path, labels, microvolts, rate_hz, events, *, first_s=0.0):
    """`microvolts` is (channels, samples) or (channels, samples, epochs); `events` are dicts."""

    def structs(rows):
        return np.array([tuple(row.values()) for row in rows], [(key, object) for key in rows[0]])

    n_channels, n_each, n_epochs = (*microvolts.shape, 1)[:3]
    fields = {"data": microvolts.astype("f4"), "nbchan": n_channels, "pnts": n_each}
    fields |= {"trials": n_epochs, "srate": rate_hz, "xmin": first_s}
    fields |= {"xmax": first_s + (n_each - 1) / rate_hz, "event": structs(events)}
    savemat(path, fields | {"chanlocs": structs([{"labels": label} for label in labels])})
    return path
