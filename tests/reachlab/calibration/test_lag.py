import pytest

from hardware.errors import DeviceError
from reachlab.calibration import lag
from tests.hardware.rigging import rig_of
from tests.reachlab.calibration.lagging import RATE_HZ, WIRINGS, stored_lag_ms


@pytest.mark.realtime
@pytest.mark.parametrize("source", WIRINGS)
def test_a_lag_is_measured_and_stored(source, tmp_path):
    """A busy computer adds to it. `benchmarks/alignment.py` shows how little is added.

    A pulse that a stalled terminal holds back can pass for the next event's, and so look early.
    The trimmed mean drops it, but only with ten events seen or more.
    """
    assert stored_lag_ms(source, 0.06, tmp_path, n_events=12) > 60 - 1000 / RATE_HZ


@pytest.mark.parametrize(("source", "key"), [("screen", "eeg.photodiode"), ("trigger", "triggers")])
def test_what_the_rig_lacks_is_named(source, key):
    with pytest.raises(DeviceError, match=key):
        lag.measure(rig_of(), source, print)
