"""The views of `auto`. A view is one set of features of a trial, fitted without labels.

Their settings were chosen on the design recordings, and `benchmarks/ablation.py` shows what each
view adds (docs/methods/accuracy.md has both).
"""

from decoder.auto.band_power import (
    FilterBank,
    LatePower,
    TangentSpace,
    WhitenedCovariance,
    band_between,
)
from decoder.auto.potentials import Potentials, baselined_bins, without_line_noise
from decoder.epochs import Window
from decoder.filters import Floats, cosine_matrix
from decoder.lazy_trials import Signals, along_end

BandPower = TangentSpace | WhitenedCovariance | FilterBank

BINS = "fine potentials"
WAVEFORM = "waveform of potentials"
FILTER_BANK = "bands of 6-36 Hz"
LATE_POWER = "late 8-30 Hz"

BASELINE_S = 0.15
_BIN_S = 0.04
_MIN_BINS = 12
_MAX_BINS = 24
WAVEFORM_TOP_HZ = 20.0
_MAX_WAVEFORM_TERMS = 32
# Above this the scalp records mostly muscle. Stored models count their terms up to it.
_SPECTRUM_TOP_HZ = 40.0
# Mu and beta rhythms begin to desynchronise about this long after a cue.
_DESYNCHRONISATION_S = 0.25
# Less signal than this holds too few of their cycles.
_MIN_LATE_S = 0.2
_LATE_BAND_HZ = (8.0, 30.0)
# Name -> (kind of view, lowest Hz, highest Hz, tilt). `band_between` explains the tilt.
_BANDS: dict[str, tuple[type[TangentSpace | WhitenedCovariance], float, float, float]] = {
    "1-40 Hz": (TangentSpace, 1, 40, 0.5),
    "8-14 Hz": (TangentSpace, 8, 14, 0.0),
    "4-30 Hz": (WhitenedCovariance, 4, 30, 0.5),
}


def fit_potential_views(
    data: Signals, window: Window, rate_hz: float
) -> dict[str, tuple[Potentials, Floats]]:
    """By name, each view of the potentials with the features (trials, features) of `data`.

    Bins suit slow potentials. The waveform, as cosine terms, keeps a response's fine timing.
    """
    n_window = window.n_inside(rate_hz)
    n_baseline = min(round(BASELINE_S * rate_hz), data.shape[-1] - n_window)

    n_bins = min(max(int(n_window / rate_hz / _BIN_S), _MIN_BINS), _MAX_BINS)
    bins = without_line_noise(baselined_bins(n_window, n_bins, n_baseline=n_baseline), rate_hz)

    cosines, _ = cosine_matrix(n_baseline + n_window, rate_hz, WAVEFORM_TOP_HZ)
    cosines = without_line_noise(cosines[:, :_MAX_WAVEFORM_TERMS], rate_hz)

    return {
        BINS: Potentials.fit(data, bins, shrinkage=0.02, damping=4.0, temporal_whitening=0.5),
        WAVEFORM: Potentials.fit(data, cosines, shrinkage=0.05, damping=1.0, equalise_terms=True),
    }


def cosine_spectra(data: Signals, window: Window, rate_hz: float) -> tuple[Floats, Floats]:
    """The window's cosine transform (trials, channels, terms), and each term's frequency."""
    cosines, frequencies_hz = cosine_matrix(window.n_inside(rate_hz), rate_hz, _SPECTRUM_TOP_HZ)
    return along_end(data, cosines), frequencies_hz


def fit_band_power_views(spectra: Floats, frequencies_hz: Floats) -> dict[str, BandPower]:
    """By name, the views of band power that a window of this length and rate allows."""
    views: dict[str, BandPower] = {}
    for name, (kind, low_hz, high_hz, tilt) in _BANDS.items():
        band = band_between(frequencies_hz, low_hz, high_hz, tilt)
        if band:
            views[name] = kind.fit(spectra, band)
    bank = FilterBank.fit(spectra, frequencies_hz)
    if bank.bands:
        views[FILTER_BANK] = bank
    return views


def fit_late_power(data: Signals, window: Window, rate_hz: float) -> LatePower | None:
    """Mu and beta power from when a response can show in it, if the window begins before then.

    In the other views of such a window, its first part only dilutes the response.
    """
    late_s = window.end_s - _DESYNCHRONISATION_S
    if window.start_s > _DESYNCHRONISATION_S / 2 or late_s < _MIN_LATE_S:
        return None
    basis, frequencies_hz = cosine_matrix(round(late_s * rate_hz), rate_hz, _LATE_BAND_HZ[1])
    band = band_between(frequencies_hz, *_LATE_BAND_HZ, tilt=0.0)
    if band is None:
        return None
    return LatePower(basis, WhitenedCovariance.fit(along_end(data, basis), band))
