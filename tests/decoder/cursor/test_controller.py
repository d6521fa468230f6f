import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.readers.controller import read_controller
from decoder.cleaning.channels import find_bad_electrodes
from decoder.cursor.controller import Axis, Controller, Feature, Options
from decoder.cursor.selection import lasso, p_to_enter, stepwise
from decoder.cursor.spectra import BANDS_HZ, Spectra, neighbours, sensorimotor_sites
from decoder.cursor.targets import places
from decoder.epochs import Layout
from decoder.errors import DecoderError
from decoder.montage import directions
from hardware.simulated.head import make_head
from paradigms.errors import ProtocolError

LABELS = [channel.label for channel in make_head(64).channels[:64]]


def layout(rate_hz=160, labels=LABELS):
    return Layout.of(labels, ["eeg"] * len(labels), rate_hz)


def around(site, bad=()):
    usable = ~np.isin(LABELS, bad)
    return {LABELS[at] for at in neighbours(directions(layout()), LABELS.index(site), usable)}


def test_neighbours_are_the_large_laplacians_and_a_bad_one_is_replaced():
    assert around("C3") == {"F3", "P3", "T7", "Cz"}
    assert around("Cz") == {"Fz", "Pz", "C3", "C4"}
    without_p3 = around("C3", bad=["P3"])
    assert len(without_p3) == 4
    assert without_p3 & around("C3") == {"F3", "T7", "Cz"}


def test_a_numbered_cap_gets_its_sites_by_position():
    cap = layout(labels=[f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)])
    sites = sensorimotor_sites(cap)
    assert len(sites) > 12
    assert directions(cap)[[cap.labels.index(site) for site in sites], 2].min() > 0.2
    with pytest.raises(DecoderError, match="near C3, Cz or C4"):
        sensorimotor_sites(layout(labels=["O1", "O2", "Fp1"]))


@pytest.mark.parametrize("rate_hz", [160, 500, 2048])
def test_a_local_rhythm_shows_in_its_band_and_a_common_one_cancels(rate_hz):
    spectra = Spectra(layout(rate_hz), ["C3", "C4"])
    times_s = np.arange(spectra.n_window) / rate_hz
    volts = np.random.default_rng(0).normal(0.01, 1e-6, (20, spectra.n_window, 64))
    volts += 5e-5 * np.sin(2 * np.pi * 13 * times_s)[:, None]
    volts[..., LABELS.index("C3")] += 1e-5 * np.sin(2 * np.pi * 22 * times_s)
    left, right = spectra.of(volts).mean(axis=0)
    assert BANDS_HZ[left.argmax()] == 22
    assert left.max() > right.max() + 1
    np.testing.assert_allclose(spectra.of(2 * volts), spectra.of(volts) + np.log(2), atol=1e-6)


def test_bad_channels_are_found_and_add_nothing():
    volts = np.random.default_rng(0).normal(0, 1e-5, (64, 64))
    volts[:, LABELS.index("C3")] = 0
    volts[:, LABELS.index("Cz")] = 50 * volts[:, 0]
    bad = find_bad_electrodes(volts, layout())
    assert set(bad) == {"C3", "Cz"}
    values = Spectra(layout(), ["C3", "C4"], bands_hz=[10], bad_channels=bad).of(volts)[:, 0]
    axis = Axis(features=[Feature(channel=name, hz=10, weight=1) for name in ("C3", "C4")])
    assert axis.signal(values) == values[1]


def regression():
    rng = np.random.default_rng(1)
    features = rng.normal(size=(120, 30))
    target = features[:, 3] + features[:, 7] + rng.normal(0, 0.3, 120)
    features[:, 0] = features[:, 3] + features[:, 7] + np.random.default_rng(2).normal(0, 0.7, 120)
    return features, target


def test_the_partial_f_test_is_that_of_statsmodels():
    features, target = regression()
    fit = sm.OLS(target, sm.add_constant(features[:, [3, 7, 11]])).fit()
    assert p_to_enter(features, target, [3, 7])[11] == pytest.approx(fit.pvalues[-1])


def test_stepwise_drops_a_feature_that_later_ones_make_needless():
    features, target = regression()
    assert p_to_enter(features, target, []).argmin() == 0
    assert sorted(stepwise(features[:, :12], target, most=10)) == [3, 7]
    assert sorted(lasso(features, target, most=2)) == [3, 7]


def test_lms_moves_weight_to_the_informative_feature_and_the_intercept_tracks_a_shift():
    rng = np.random.default_rng(0)
    axis = Axis(features=[Feature(channel=n, hz=10, weight=w) for n, w in (("C3", 0), ("C4", 2))])
    for target in rng.choice([-1, 1], 400, p=[0.25, 0.75]):
        values = 3 + rng.normal((0.5 * target, 0), (0.05, 0.5)) + rng.normal(0, 0.2, (40, 2))
        axis = axis.learned(values, target, Options())
    assert axis.weights == pytest.approx([2, 0], abs=0.3)
    assert axis.means == pytest.approx([3, 3], abs=0.3)
    assert axis.spread == pytest.approx(1.08, abs=0.15)


def test_classes_are_placed_by_name():
    np.testing.assert_equal(places(["right", "left"])["left"], [-1, np.nan, np.nan])
    np.testing.assert_equal(places(["fists", "feet"])["feet"], [np.nan, -1, np.nan])
    with pytest.raises(DecoderError, match="cannot place the classes a, b, c"):
        places("abc")


@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(st.text(st.characters(codec="utf-8"), max_size=8), st.floats(-1e6, 1e6))
def test_a_controller_round_trips_as_toml_and_as_a_model_file(tmp_path_factory, channel, weight):
    axis = Axis(features=[Feature(channel=channel, hz=22, weight=weight)])
    for name in ("c.toml", "c.npz"):
        path = tmp_path_factory.mktemp("controller") / name
        Controller(axes={"y": axis}).save(path)
        assert read_controller(path).axes == {"y": axis}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[axes.x.features]]\nchannel = 'C3'\nhz = 10\nweight = nan", "weight.*finite"),
        ("[[axes.w.features]]\nchannel = 'C3'\nhz = 10\nweight = 1", "'x', 'y' or 'z'"),
        ("axes = [", "c.toml is not valid TOML"),
    ],
)
def test_a_mistake_in_an_edited_controller_is_named(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text, encoding="utf-16")
    with pytest.raises((DecoderError, ProtocolError), match=message):
        read_controller(tmp_path / "c.toml")
