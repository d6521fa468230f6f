"""The eye control of a cursor task, over the very steering that is scored."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.cursor.trials import N_BEFORE, N_DURING, CursorTrial
from analysis.evaluation import EyeControl, eye_control
from decoder.epochs import Epochs, Layout, Window


def steering_eye_control(trials: Sequence[CursorTrial], layout: Layout) -> EyeControl:
    """Trials last as long as their steering, so each is stretched to the same number of bins."""
    data, names = np.array([trial.levels for trial in trials]), [str(t.block) for t in trials]
    epochs = Epochs(
        data,
        replace(layout, rate_hz=N_DURING - 1),
        Window(0.0, 1.0, lead_s=N_BEFORE / (N_DURING - 1)),
        np.array([trial.label for trial in trials]),
        np.array([names.index(name) for name in names]),
        np.array([trial.id for trial in trials]),
    )
    return eye_control(epochs)
