"""Finding blinks in a running signal, to count them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from decoder.filters import Floats

#: A blink is found only with this much signal on both sides of it.
FLANK_S = 0.3
# Smoothing over this span leaves a blink, and removes the mains, muscle and most alpha.
_SMOOTH_S = 0.1
# A blink is 100 to 400 µV above the eyes, and the smoothing takes off about a third. The
# limit was chosen by looking at one run of each of the eight `eegmmidb` subjects.
_MIN_HEIGHT_V = 70e-6
# In a noisy signal it must also stand this many median deviations clear.
_MIN_HEIGHT_MADS = 6.0


def find_blinks(vertical_v: Floats, rate_hz: float, *, is_positive: bool) -> NDArray[np.intp]:
    """The samples at which blinks peak in a vertical eye signal (samples,).

    A blink comes back and a saccade stays. With s the smoothed signal and d = `FLANK_S`, take
    a(t) = s(t) − s(t − d) and b(t) = s(t) − s(t + d). The pulse's height is the smaller of |a| and
    |b| where their signs agree, and else 0. Unless blinks are known to be positive, as on the
    forehead, the polarity with the largest pulse is taken.
    """
    n_flank = round(FLANK_S * rate_hz)
    n_smooth = max(round(_SMOOTH_S * rate_hz), 1)
    if len(vertical_v) < 2 * n_flank + n_smooth:
        return np.empty(0, np.intp)
    smooth = sliding_window_view(vertical_v, n_smooth).mean(axis=1)
    centre = smooth[n_flank:-n_flank]
    rise = centre - smooth[: -2 * n_flank]
    fall = centre - smooth[2 * n_flank :]
    pulse = np.where(rise * fall > 0, np.sign(rise) * np.minimum(abs(rise), abs(fall)), 0.0)
    heights = pulse if is_positive or pulse.max() >= -pulse.min() else -pulse
    limit_v = max(_MIN_HEIGHT_V, _MIN_HEIGHT_MADS * float(np.median(np.abs(pulse))))
    highest_near = sliding_window_view(np.pad(heights, n_flank), 2 * n_flank + 1).max(axis=1)
    peaks = np.flatnonzero((heights > limit_v) & (heights == highest_near))
    return peaks + n_flank + n_smooth // 2
