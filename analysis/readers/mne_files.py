"""The formats that MNE reads: EDF, BDF, GDF, BrainVision, EEGLAB, CNT and FIF."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from analysis.errors import SourceError
from analysis.readers.channels import VOLTS, Signals, tidy_labels, to_eeg, unit_named
from analysis.readers.cnt import sample_bits
from analysis.readers.options import ReadOptions
from analysis.readers.triggers import trigger_events
from analysis.recording import Event, Floats, Recording, StreamSummary

FORMATS = {".edf": "EDF", ".bdf": "BDF", ".gdf": "GDF", ".vhdr": "BrainVision", ".set": "EEGLAB"}
FORMATS |= {".cnt": "CNT", ".fif": "FIF", ".gz": "FIF"}
#: MEG in tesla (or T/m) times these has the size of EEG in volts, which the decoders expect.
MEG_SCALES = {"mag": 1e8, "grad": 4e6}
# Longer files are read an epoch at a time.
_PRELOAD_VALUES = 20_000_000
_BAD_SPANS = ("bad", "boundary", "edge", "new segment")
_HARMLESS = ["naming conventions", "meas date", "Online software filter", "pass filter", "preload"]
_HARMLESS += ["head radius", "Not setting position", "No coordinate information", "Fiducial"]
# Between the epochs of an epochs file, so that no window can span two.
_PAUSE_S = 2.0


def read(path: Path, options: ReadOptions) -> Recording:
    recording = Recording(path, FORMATS[path.suffix.lower()], [])
    with guarded(recording):
        if _holds_epochs(path):
            opener = mne.read_epochs_eeglab if recording.format == "EEGLAB" else mne.read_epochs
            _fill_from_epochs(recording, opener(path), options)
        else:
            fill_from_raw(recording, _open_raw(recording, options), options)
    return recording


@contextmanager
def guarded(recording: Recording) -> Iterator[None]:
    """Turn MNE's warnings into notes, and its failures on a bad file into a plain error."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"):
        warnings.simplefilter("always")
        try:
            yield
        except SourceError:
            raise
        except Exception as error:  # Its parsers fail with whatever the bad byte happens to cause.
            raise SourceError(
                f"{recording.path} cannot be read as {recording.format}: "
                f"{str(error).rstrip('.') or type(error).__name__}. Check that the file is whole "
                "and that those which belong to it are in the same folder."
            ) from error
    said = (str(each.message) for each in caught if each.category is RuntimeWarning)
    wanted = (text for text in said if not any(part in text for part in _HARMLESS))
    recording.notes += [" ".join(text.split()) for text in dict.fromkeys(wanted)]


def _holds_epochs(path: Path) -> bool:
    if path.suffix.lower() == ".set":
        from pymatreader import read_mat

        fields = read_mat(path, variable_names=["trials", "EEG"])
        return int(fields.get("EEG", fields).get("trials", 1)) > 1
    return FORMATS[path.suffix.lower()] == "FIF" and mne.what(path) == "epochs"


def _open_raw(recording: Recording, options: ReadOptions) -> mne.io.BaseRaw:
    if recording.format != "CNT":
        return mne.io.read_raw(recording.path)
    bits = options.sample_bits or sample_bits(recording.path)
    if not options.sample_bits:
        recording.notes.append(f"CNT does not state its sample width; the data are {bits}-bit.")
    return mne.io.read_raw_cnt(recording.path, data_format=f"int{bits}")


def fill_from_raw(recording: Recording, raw: mne.io.BaseRaw, options: ReadOptions) -> None:
    if raw.n_times * len(raw.ch_names) <= _PRELOAD_VALUES:
        raw.load_data()
    times = raw.times

    def samples(where: slice) -> NDArray[Any]:
        return raw.get_data(start=where.start, stop=where.stop, verbose="ERROR").T

    stated = getattr(raw, "_orig_units", None) or {}
    _fill(recording, raw.info, samples, times, stated, options)
    marks = raw.annotations
    for at, span_s, name in zip(marks.onset, marks.duration, marks.description, strict=True):
        # An EEGLAB boundary's duration is that of the data cut out, not of any that is left.
        event = Event(
            float(at - raw.first_time), str(name), {}, float(span_s) * (name != "boundary")
        )
        is_bad = event.name.lower().startswith(_BAD_SPANS)
        (recording.bad_spans if is_bad else recording.events).append(event)
    lines = mne.pick_types(raw.info, stim=True, exclude=())
    summed = [index for index in lines if raw.ch_names[index] in ("STI101", "STI 014")]
    for index in summed[:1] or lines:
        recording.events += trigger_events(raw.get_data([index])[0], times)
    recording.events.sort(key=lambda event: event.time_s)
    if recording.format == "BDF" and "Status" in raw.ch_names:
        recording.notes += _biosemi_warnings(recording.path, raw.ch_names.index("Status"))


def _biosemi_warnings(path: Path, channel: int) -> list[str]:
    """MNE drops the status word's top byte, which holds the amplifier's state."""
    with path.open("rb") as file:
        n_channels = int(file.read(256)[252:])
        file.seek(256 + 216 * n_channels)
        sizes = [3 * int(file.read(8)) for _ in range(n_channels)]
    body = np.memmap(path, np.uint8, "r", 256 * (n_channels + 1))
    records = body[: len(body) // sum(sizes) * sum(sizes)].reshape(-1, sum(sizes))
    state = np.array(records[:, sum(sizes[:channel]) + 2 : sum(sizes[: channel + 1]) : 3])
    faults = {"CMS was out of range": state & 0x10 == 0, "the battery was low": state & 0x40 > 0}
    return [
        f"The amplifier says that {fault} for {during.mean():.0%} of the recording."
        for fault, during in faults.items()
        if during.any() and (state & 0xFE).any()
    ]


def _fill_from_epochs(recording: Recording, epochs: mne.BaseEpochs, options: ReadOptions) -> None:
    data, rate_hz = epochs.get_data(copy=False), epochs.info["sfreq"]
    step = data.shape[2] + round(_PAUSE_S * rate_hz)
    starts = np.arange(len(data)) * step / rate_hz
    times = (starts[:, None] + np.arange(data.shape[2]) / rate_hz).ravel()
    flat = data.transpose(0, 2, 1).reshape(len(times), -1)
    _fill(recording, epochs.info, flat.__getitem__, times, {}, options)
    names = {code: name for name, code in epochs.event_id.items()}
    rows = [{}] * len(data) if epochs.metadata is None else epochs.metadata.to_dict("records")
    recording.events = [
        Event(float(at - epochs.tmin), names[code], {str(k).lower(): v for k, v in row.items()})
        for at, code, row in zip(starts, epochs.events[:, 2], rows, strict=True)
    ]
    recording.format += " epochs"
    recording.epoch_span_s = (float(epochs.tmin), float(epochs.tmax))
    details = {"n_epochs": len(data), "epoch_span_s": recording.epoch_span_s}
    recording.streams = [replace(recording.streams[0], details=details)]


def _fill(
    recording: Recording,
    info: mne.Info,
    samples: Callable[[slice], NDArray[Any]],
    times: Floats,
    stated: dict[str, str],
    options: ReadOptions,
) -> None:
    names, types = info["ch_names"], info.get_channel_types()
    is_meg = "eeg" not in types and any(kind in MEG_SCALES for kind in types)
    if is_meg:
        units = ["V"] * len(names)
        scales = np.array([MEG_SCALES.get(kind, 1.0) for kind in types])
        recording.notes.append("MEG is decoded as if it were EEG, with 10 fT standing for 1 µV.")
    else:
        # MNE has converted to volts; undoing that lets a wrong or missing unit be put right.
        units = [_unit(recording.format, stated.get(name)) for name in names]
        scales = np.array([1 / VOLTS.get(unit, 1.0) for unit in units])
    types = ["eeg" if is_meg and kind in MEG_SCALES else kind for kind in types]
    positions_m = None if is_meg or recording.format == "CNT" else _positions(info)
    rate_hz = info["sfreq"]
    signals = Signals(
        names, types, units, rate_hz, times, times, lambda at: samples(at) * scales, positions_m
    )
    recording.eeg = to_eeg(signals, options, recording.notes)
    labels = dict(zip(names, tidy_labels(names), strict=True))
    recording.bad_channels = tuple(labels[name] for name in info["bads"])
    recording.simulated = "simulated" in (info["description"] or "").lower()
    unit = "T" if is_meg else Counter(units).most_common(1)[0][0]
    shape = len(names), float(rate_hz), len(times)
    details = {"duration_s": len(times) / rate_hz}
    kind = "MEG" if is_meg else "EEG" if recording.eeg else "Other"
    recording.streams = [StreamSummary(recording.path.stem, kind, *shape, unit, details)]


def _unit(format: str, stated: str | None) -> str:
    if format == "FIF":
        return "V"
    return "µV" if stated is None else unit_named(stated) or ""


def _positions(info: mne.Info) -> Floats:
    """Positions that can lie on a head; formats pad the unknown with zeros or a unit sphere."""
    positions_m = np.array([channel["loc"][:3] for channel in info["chs"]], dtype=float)
    radius_m = np.linalg.norm(positions_m, axis=1)
    positions_m[~((radius_m > 0.03) & (radius_m < 0.2))] = np.nan
    return positions_m
