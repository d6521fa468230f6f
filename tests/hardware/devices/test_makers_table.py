"""One test for each row of the table of other makers in docs/reference/devices.md."""

from contextlib import nullcontext

import numpy as np
import pytest

from analysis.readers import read_recording
from hardware.devices.amplifier import EegView
from hardware.devices.brainflow import library
from hardware.devices.gaze import StreamGaze
from hardware.devices.motion import HandWatcher
from hardware.errors import DeviceError
from hardware.lsl.subscription import Cadence
from hardware.rig.device_schema import BrainFlow
from hardware.rig.listening import Capture
from hardware.xdf.writer import XdfWriter
from reachlab.preflight.streams import judge
from tests.hardware import makers
from tests.hardware.rigging import eeg_spec, rig_of
from tests.hardware.senders import by_arrival, deliveries, stamps_of

NAN = np.nan
SCREEN = {"width_cm": 100, "height_cm": 100}


def gaze_m(spec, rows, **table):
    gaze = StreamGaze(rig_of(gaze=table, screen=SCREEN))
    gaze.open(spec)
    events = gaze.feed(np.array(rows, float), np.arange(len(rows), dtype=float))
    return {int(event.time_s): (round(event.x_m, 3), round(event.y_m, 3)) for event in events}


def checks_of(spec, sent, *, role="eeg", row=None, **tables):
    stamps = stamps_of(sent)
    samples = np.random.default_rng(0).normal(0, 15, (len(stamps), len(spec.channels)))
    samples = samples if row is None else np.tile(row, (len(stamps), 1))
    ages = np.array([(each.arrival_s, each.arrival_s - each.stamps[-1]) for each in sent])
    capture = Capture(spec, samples, stamps, ages, 0.0)
    return {check.name: check for check in judge(rig_of(**tables), role, capture)}


def failed(checks):
    return [name for name, check in checks.items() if check.status == "fail"]


def sent_at(rate_hz, seconds=10, **habits):
    return deliveries(100 + np.arange(seconds * rate_hz) / rate_hz, rate_hz, **habits)


def recorded(tmp_path, spec, samples, rate_hz=100):
    with XdfWriter(tmp_path / "run.xdf") as writer:
        writer.write(writer.add_stream(spec), samples, np.arange(len(samples)) / rate_hz)
    return read_recording(tmp_path / "run.xdf")


def test_tobii_has_its_origin_at_the_upper_left_and_either_eye_will_do(tmp_path):
    spec = makers.tobii_pro()
    both = [0.2, 0.1, 3, 0.4, 0.1, 3]
    left = [0.2, 0.1, 3]
    right = [0.4, 0.9, 3]
    rows = [both, left + [NAN] * 3, [NAN] * 3 + right, [NAN] * 6]
    assert gaze_m(spec, rows) == {0: (-0.2, 0.4), 1: (-0.3, 0.4), 2: (-0.1, -0.4)}
    assert rig_of(gaze={}).selectors()["gaze"].matches(spec)
    xy = recorded(tmp_path, spec, rows).gaze.xy
    np.testing.assert_allclose(xy, [[0.3, 0.1], [0.2, 0.1], [0.4, 0.9], [NAN, NAN]], rtol=1e-6)
    sent = sent_at(60, 3, chunk_s=0)
    assert failed(checks_of(spec, sent, role="gaze", row=both, gaze={})) == []


@pytest.mark.parametrize("spec", [makers.pupil_capture(), makers.pupil_relay()])
def test_pupils_gaze_in_the_head_cameras_frame_is_not_taken_for_the_screens(spec):
    row = [0.9] * len(spec.channels)
    checks = checks_of(spec, sent_at(120, 3, chunk_s=0), role="gaze", row=row, gaze={})
    assert failed(checks) == ["gaze channels"]
    assert "camera on the head" in str(checks["gaze channels"])


def test_pupils_gaze_at_low_confidence_is_no_gaze(tmp_path):
    rows = [[0.0, 0.7, 0.5], [0.3, 0.7, 0.5], [0.9, 0.7, 0.5]]
    assert gaze_m(makers.pupil_capture(), rows, corners=(0, 0, 1, 1)) == {2: (0.2, 0.0)}
    xy = recorded(tmp_path, makers.pupil_capture(), rows).gaze.xy
    assert np.isnan(xy[:, 0]).tolist() == [True, True, False]


def test_eyelinks_polling_rate_only_warns_and_its_missing_eye_is_left_out():
    corners = {"corners": (0, 1000, 1000, 0)}
    right_only = [0, 0, 750, 250, 0, 900, 30, 30, 1, 1]
    blink = [0, 0, -32768, -32768, 0, 0, 30, 30, 1, 1]
    assert gaze_m(makers.eyelink(), [right_only, blink], **corners) == {0: (0.25, 0.25)}
    sent = sent_at(460, 3, chunk_s=0, jitter_s=0.0005, stamping="chunk")
    checks = checks_of(makers.eyelink(), sent, role="gaze", row=right_only, gaze=corners)
    assert failed(checks) == []
    assert checks["gaze rate"].detail.startswith("460.0 Hz; declared 500 Hz")
    with pytest.raises(DeviceError, match=r"in pixels.*--calibrate gaze"):
        gaze_m(makers.eyelink(), [right_only])


def test_unicorns_bursts_pass_at_their_true_rate():
    sent = sent_at(250, chunk_s=0.064, jitter_s=0.004, stamping="burst")
    checks = checks_of(makers.unicorn(), sent)
    assert failed(checks) == []
    assert checks["eeg rate"].detail.startswith("250.0 Hz")
    assert 'clock = "arrival"' in checks["eeg stamps"].fix


def test_a_cytons_half_second_chunks_are_reported_by_their_oldest_sample():
    checks = checks_of(eeg_spec(rate_hz=250), sent_at(250, chunk_s=0.48, stamping="chunk"))
    assert checks["eeg clock"].status == "warn"
    assert "oldest sample is 476 ms late" in checks["eeg clock"].detail


def test_stamps_too_uneven_for_the_decoder_fail_and_pass_by_arrival():
    sent = sent_at(250, chunk_s=0.3, jitter_s=0.25, stamping="chunk")
    checks = checks_of(eeg_spec(rate_hz=250), sent)
    assert "eeg stamps" in failed(checks)
    assert 'clock = "arrival"' in checks["eeg stamps"].fix
    assert failed(checks_of(eeg_spec(rate_hz=250), by_arrival(sent, 250))) == []


@pytest.mark.parametrize(
    ("reply", "refusal"),
    [
        (b"Success: Channel set for 3$$$", None),
        (b"\xa0\xff\x00\xc0", None),
        (b"Failure: too few chars$$$", "said 'Failure: too few chars'"),
        (b"\xa0\xffFailure: 9th char not X$$$", "said 'Failure: 9th char not X'"),
    ],
)
def test_a_brainflow_boards_refusal_reaches_the_operator(reply, refusal, monkeypatch):
    shim = library.library().BoardShim
    monkeypatch.setattr(shim, "config_board", lambda *_: reply.decode("utf-8"))
    refused = pytest.raises(DeviceError, match=f"refused the command 'x102000X', and {refusal}")
    settings = BrainFlow(board="synthetic", commands=("x102000X",))
    with refused if refusal else nullcontext(), library.streaming(settings) as board:
        assert board.is_prepared()


@pytest.mark.parametrize("hidden", [[0, 0, 0, -1], [0, 0, 0, 5], [0.5, 0.1, 0.9, 0]])
def test_phasespaces_hidden_frames_are_no_movement(hidden, tmp_path):
    rows = np.tile([0.3, 0.1, 0.9, 5.0], (480, 1))
    rows[200:220] = hidden
    watcher = HandWatcher(rig_of(tracker={"driver": "lsl", "markers": ["Marker0"]}))
    watcher.open(makers.phasespace())
    assert watcher.feed(rows, np.arange(480) / 480) == []
    positions_m = recorded(tmp_path, makers.phasespace(), rows).motion.positions_m
    assert np.flatnonzero(np.isnan(positions_m[:, 0, 0])).tolist() == list(range(200, 220))


@pytest.mark.parametrize("spec", [makers.qualisys(), makers.pupil_capture(), makers.pupil_relay()])
def test_a_tracker_that_declares_no_rate_is_missed_after_a_second(spec):
    assert spec.rate_hz == 0
    assert Cadence(spec, 0.0).max_silence_s == 1.0


def test_egis_counts_are_scaled_by_their_conversion(tmp_path):
    counts = np.random.default_rng(0).normal(0, 1e5, (2000, 5)).astype(np.int32)
    counts[:, 4] = 0
    volts = counts[:, :4] * 0.000155e-6
    np.testing.assert_allclose(EegView.of(makers.egi_native()).volts(counts), volts)
    np.testing.assert_allclose(recorded(tmp_path, makers.egi_native(), counts).eeg.volts(), volts)


def test_emotivs_interpolate_flag_is_no_electrode():
    assert EegView.of(makers.emotiv()).labels == ("AF3", "T7", "Pz")


def test_neuroelectrics_channels_have_their_names_and_unit():
    view = EegView.of(makers.neuroelectrics())
    assert view.labels == ("C3", "Cz", "C4")
    assert view.unit_stated


def test_a_muse_on_unix_time_fails_with_the_way_out_and_then_passes():
    sent = sent_at(256, chunk_s=12 / 256, jitter_s=0.02, clock="unix")
    checks = checks_of(makers.muse_lsl(), sent)
    assert failed(checks) == ["eeg clock"]
    assert 'clock = "arrival" under [eeg]' in checks["eeg clock"].fix
    assert failed(checks_of(makers.muse_lsl(), by_arrival(sent, 256))) == []
