"""Small XDF files and sessions whose EEG is a sample counter, so that any slip shows."""

import json

import numpy as np

from hardware.lsl.streams import Channel, StreamSpec, json_spec
from hardware.xdf.writer import XdfWriter

RATE_HZ = 100.0
LABELS = ("C3", "Cz", "C4", "Pz")
DECODING = {"event": "cue", "go_event": "go", "live_window_s": [0, 0.3]}
DECODING |= {"offline_window_s": [0, 0.5], "contrasts": ["target", "side"]}
TEXT_MARKERS = StreamSpec("stimuli", "Markers", (Channel("marker"),), 0.0, "string")
OWN_MARKERS = json_spec("reachlab-markers", "Markers")


def eeg_spec(labels=LABELS, *, name="amp", rate_hz=RATE_HZ, unit="microvolts", source_id=""):
    channels = tuple(Channel(label, "EEG", unit) for label in labels)
    return StreamSpec(name, "EEG", channels, rate_hz, "float32", source_id)


def counter(n_samples, n_channels=4, *, first=0):
    """Channel k holds the sample's number plus k/8, in microvolts."""
    return np.arange(first, first + n_samples)[:, None] + np.arange(n_channels) / 8


def sample_numbers(epochs):
    """The number of each epoch's last sample."""
    return np.round(epochs.data[:, 0, -1] * 1e6).astype(int).tolist()


def write_xdf(path, *streams):
    """Each stream is (spec, samples, stamps) or (spec, samples, stamps, offsets)."""
    with XdfWriter(path) as writer:
        for spec, samples, stamps, *offsets in streams:
            number = writer.add_stream(spec)
            writer.write(number, samples, stamps)
            for at_s, offset_s in offsets[0] if offsets else ():
                writer.write_offset(number, at_s, offset_s)
    return path


def text_markers(events, spec=TEXT_MARKERS):
    return spec, [[name] for _, name in events], [at for at, _ in events]


def json_stream(spec, messages):
    messages = sorted(messages, key=lambda message: message[0])
    return spec, [[json.dumps(each)] for _, each in messages], [at for at, _ in messages]


def trial_markers(number, cue_s, target, *, block=1, outcome="hit", times=(), ending=(), **more):
    """A trial from half a second before its cue to 1.5 s after; `outcome=None` has no end."""
    names = {"block": block, "trial": number, "practice": False, "target": target} | more
    since_cue = {"trial_start": -0.5, "cue": 0.0, "go": 0.6} | dict(times)
    markers = [(cue_s + at, {"event": e} | names) for e, at in since_cue.items() if at is not None]
    end = {"event": "trial_end", "outcome": outcome} | names | dict(ending)
    return markers + [(cue_s + 1.5, end)] * (outcome is not None)


def make_session(folder, *, rig=None, journal=(), decoding=(), simulated=True, subject="S01"):
    path = folder / f"sub-{subject}" / "ses-01"
    path.mkdir(parents=True)
    info = {"format_version": 1, "kind": "run", "simulated": simulated, "subject": subject}
    info |= {
        "seed": 0,
        "lead_s": 1.5,
        "decoding": DECODING | dict(decoding),
        "rig": rig,
        "protocol": None,
    }
    (path / "session.json").write_text(json.dumps(info), encoding="utf-8")
    lines = "".join(json.dumps(entry) + "\n" for entry in journal)
    (path / "journal.jsonl").write_text(lines, encoding="utf-8")
    return path


def write_block(session, name, span_s, markers, *others):
    """EEG over `span_s`, whose sample k is stamped k / 100 s."""
    first, stop = (round(at * RATE_HZ) for at in span_s)
    eeg = eeg_spec(), counter(stop - first, first=first), np.arange(first, stop) / RATE_HZ
    return write_xdf(session / name, eeg, json_stream(OWN_MARKERS, markers), *others)


def minimum_jerk(times_s, start_s, duration_s):
    """The share of the way covered."""
    t = np.clip((times_s - start_s) / duration_s, 0, 1)
    return 10 * t**3 - 15 * t**4 + 6 * t**5


#: A minimum-jerk reach passes 5% of its peak speed after this share of its duration.
ONSET_AT = (1 - np.sqrt(1 - np.sqrt(0.05))) / 2


def there_and_back(times_s, start_s, duration_s, goal_m=(0.2, 0.1, 0.2), hold_s=0.1):
    back = minimum_jerk(times_s, start_s + duration_s + hold_s, duration_s)
    return np.outer(minimum_jerk(times_s, start_s, duration_s) - back, goal_m)


def motion_stream(times_s, fingertip_m, rate_hz=250.0):
    channels = tuple(Channel(f"fingertip_{axis}", f"Position{axis}", "meters") for axis in "xyz")
    return StreamSpec("tracker", "Mocap", channels, rate_hz), fingertip_m, times_s
