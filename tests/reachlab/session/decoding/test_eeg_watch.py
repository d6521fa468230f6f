import numpy as np

from hardware.devices.amplifier import EegView
from hardware.lsl.streams import Channel, StreamSpec
from hardware.rig.device_schema import EegStream
from reachlab.session.decoding.eeg_watch import EegWatch

CHANNELS = (Channel("Cz", "EEG", "microvolts"), Channel("Packet Counter", "EEG", "microvolts"))
VIEW = EegView.of(StreamSpec("CGX", "EEG", CHANNELS, 500.0), EegStream(profile="cognionics"))


def warnings_for(watch, numbers, held=slice(0)):
    warnings = []
    signal = np.random.default_rng(0).normal(0, 10, numbers.max() + 1)
    signal[held] = 3.0
    for chunk in np.array_split(numbers, len(numbers) // 25):
        watch.add(np.column_stack([signal[chunk], chunk]), chunk / 500)
        warnings += watch.new_warnings(VIEW, 500.0)
    return warnings


def test_an_intact_stream_gives_no_warning():
    assert warnings_for(EegWatch(), np.arange(5000)) == []


def test_held_values_are_reported():
    (warning,) = warnings_for(EegWatch(), np.arange(5000), held=slice(1200, 1300))
    assert "filler in the data" in warning


def test_lost_samples_are_counted_live_and_reported_once():
    watch = EegWatch()
    warnings = warnings_for(watch, np.delete(np.arange(5000), np.r_[300:304, 3300:3307]))
    assert watch.faults == {"gap in the data": 2}
    (warning,) = warnings
    assert "gap in the data" in warning
