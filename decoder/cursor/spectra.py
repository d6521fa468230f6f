"""The features: log amplitudes in 3 Hz bands, from the AR spectrum of a large Laplacian."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.signal import resample_poly

from decoder.burg import ar_spectrum, burg
from decoder.epochs import Layout
from decoder.errors import DecoderError
from decoder.montage import canonical, directions, nearest

#: The step, the window, the AR order and the bands are those of McFarland et al. (2010).
STEP_S = 0.05
WINDOW_S = 0.4
ORDER = 16
BANDS_HZ = (10.0, 13.0, 16.0, 19.0, 22.0, 25.0, 28.0, 31.0)
_WITHIN_BAND_HZ = np.linspace(-1.25, 1.25, 6)
#: Sixteen poles must not be spread over a much wider spectrum than the paper's.
_RATE_HZ = 160.0

_SENSORIMOTOR = "FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4"
_SITE_WITHIN_DEG = 15.0
# A large Laplacian's neighbours are a 10-20 step away: about 6 cm.
_NEIGHBOUR_DEG = 42.0
_NEAREST_DEG = 28.0
_TOLERANCE_DEG = 32.0


def sensorimotor_sites(layout: Layout) -> tuple[str, ...]:
    """The electrodes that features may come from: this cap's nearest to the FC, C and CP rows."""
    wanted = _SENSORIMOTOR.split()
    eeg = [layout.labels[at] for at in layout.picks("eeg")]
    sites = tuple(label for label in eeg if canonical(label) in map(canonical, wanted))
    if not any(canonical(label) == "CZ" for label in sites):  # Numbered caps have a C3 too.
        found = (nearest(layout, site, within_deg=_SITE_WITHIN_DEG) for site in wanted)
        sites = tuple(dict.fromkeys(layout.labels[near[0]] for near in found if len(near)))
    if not sites:
        raise DecoderError(
            "The cursor controller needs electrodes near C3, Cz or C4, and none of "
            f"{', '.join(layout.labels[:6])}, ... lies there. Give the channels 10-20 names or "
            "positions."
        )
    return sites


def placed_sites(layout: Layout) -> tuple[str, ...]:
    """Every EEG electrode whose place is known."""
    known = np.isfinite(directions(layout)[:, 0])
    return tuple(label for label, is_known in zip(layout.labels, known, strict=True) if is_known)


def neighbours(points: np.ndarray, centre: int, usable: np.ndarray) -> list[int]:
    """The indices of a large Laplacian's neighbours: in front, behind, left and right.

    `points` are unit vectors (channels, 3). A side with no usable electrode near it is left out.
    """
    here = points[centre]
    front = np.cross(here, (1.0, 0.0, 0.0) if abs(here[0]) < 0.95 else (0.0, 0.0, 1.0))
    front /= np.linalg.norm(front)
    side = np.cross(here, front)
    step = np.radians(_NEIGHBOUR_DEG)
    ideals = np.cos(step) * here + np.sin(step) * np.array([front, -front, side, -side])
    allowed = np.flatnonzero(usable & (points @ here < np.cos(np.radians(_NEAREST_DEG))))
    if not len(allowed):
        return []
    cosines = ideals @ points[allowed].T
    is_near = cosines.max(axis=1) > np.cos(np.radians(_TOLERANCE_DEG))
    return list(dict.fromkeys(allowed[cosines.argmax(axis=1)[is_near]].tolist()))


class Spectra:
    """Log amplitudes at `sites`. A bad neighbour is replaced; a bad site gives NaN."""

    def __init__(
        self,
        layout: Layout,
        sites: Sequence[str],
        *,
        bands_hz: Sequence[float] = BANDS_HZ,
        bad_channels: Collection[str] = (),
    ) -> None:
        self.sites = tuple(sites)
        self.bands_hz = tuple(bands_hz)
        self.n_window = round(WINDOW_S * layout.source_rate_hz)
        self._factor = max(1, int(layout.source_rate_hz / _RATE_HZ + 1e-6))
        self._rate_hz = layout.source_rate_hz / self._factor
        self._frequencies_hz = np.add.outer(bands_hz, _WITHIN_BAND_HZ).ravel()
        if self._frequencies_hz.max(initial=0) >= self._rate_hz / 2:
            raise DecoderError(
                f"A band at {max(bands_hz):g} Hz needs faster sampling than {self._rate_hz:g} Hz."
            )
        weights = _laplacian(layout, sites, {canonical(label) for label in bad_channels})
        self._channels = np.flatnonzero(weights.any(axis=0))
        self._is_bad = ~weights.any(axis=1)
        self._weights = weights[:, self._channels]

    def of(self, windows: np.ndarray) -> np.ndarray:
        """Volts (..., n_window, channels) as natural logs of µV/√Hz (..., sites, bands)."""
        microvolts = 1e6 * windows[..., self._channels].astype(float)
        signals = self._weights @ np.swapaxes(microvolts, -1, -2)
        if self._factor > 1:
            signals = resample_poly(signals, 1, self._factor, axis=-1, padtype="line")
        power = ar_spectrum(*burg(signals, ORDER), self._frequencies_hz, rate_hz=self._rate_hz)
        bands = power.reshape(*power.shape[:-1], len(self.bands_hz), -1).mean(axis=-1)
        amplitudes = 0.5 * np.log(np.maximum(bands, 1e-12))
        amplitudes[..., self._is_bad, :] = np.nan
        return amplitudes


def _laplacian(layout: Layout, sites: Sequence[str], bad: set[str]) -> np.ndarray:
    """(sites, channels); a row of zeros where the site is bad or has no neighbour."""
    names = [canonical(label) for label in layout.labels]
    points = directions(layout)
    missing = [site for site in sites if canonical(site) not in names]
    if missing:
        raise DecoderError(
            f"The controller uses {', '.join(missing)}, which this EEG lacks. Use the cap that it "
            "was made with, or edit its features."
        )
    usable = np.isfinite(points[:, 0]) & np.array([name not in bad for name in names])
    weights = np.zeros((len(sites), len(names)))
    for row, site in zip(weights, sites, strict=True):
        centre = names.index(canonical(site))
        around = neighbours(points, centre, usable) if usable[centre] else []
        if around:
            row[around] = -1 / len(around)
            row[centre] = 1.0
    return weights
