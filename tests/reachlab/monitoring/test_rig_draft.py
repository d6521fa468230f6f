import pytest

from hardware.devices.amplifier import EegView
from hardware.devices.biosemi import holder_labels
from hardware.errors import DeviceError
from hardware.lsl.streams import json_spec
from reachlab.monitoring.rig_draft import eeg_table
from tests.hardware.rigging import eeg_spec, rig_of


def labels_decoded(spec):
    return EegView.of(spec, rig_of(eeg=eeg_table(spec)).eeg).labels


def test_a_biosemi_gets_its_cap_and_channels_of_an_odd_type_are_listed():
    decoded = labels_decoded(eeg_spec(["Trig1", *holder_labels(64), "EX1"]))
    assert (len(decoded), decoded[0], decoded[47]) == (64, "Fp1", "Cz")
    assert labels_decoded(eeg_spec(["C3", "C4", "Counter"], type="Voltage")) == ("C3", "C4")


def test_markers_make_no_rig():
    with pytest.raises(DeviceError, match="not a sampled signal"):
        eeg_table(json_spec("events", "Markers"))
