"""A controller from trials: the first from cued imagery, later ones from the latest steering."""

from collections.abc import Sequence

import numpy as np

from analysis.cursor.trials import CursorTrial, CursorTrials
from decoder.cursor.controller import Axis, Controller, Options
from decoder.cursor.selection import fit_axis
from decoder.cursor.targets import AXES
from decoder.errors import DecoderError

#: Steering replaces imagery, or an earlier day's features, once an axis has this many trials.
ENOUGH_STEERED = 24
_LEAST_AN_END = 3


def fit_controller(
    data: CursorTrials,
    options: Options,
    *,
    trials: Sequence[CursorTrial] | None = None,
    current: Controller | None = None,
) -> tuple[Controller, list[str]]:
    """The controller and notes on it. An axis keeps its `current` features until it has better."""
    trials = data.trials if trials is None else trials
    axes, notes = {}, []
    for index, name in enumerate(AXES):
        known = [trial for trial in trials if ~np.isnan(trial.target[index])]
        steered = [trial for trial in known if trial.is_steered][-options.memory_trials :]
        is_enough, kept = len(steered) >= ENOUGH_STEERED, current.axis(name) if current else None
        if kept and not (is_enough and options.reselect):
            axes[name] = kept
        elif fitted := _fit(steered if is_enough else known, index, data.sites, options):
            axes[name] = fitted[0]
            notes += [f"No feature passed for {name}; the best one is used."] * (not fitted[1])
        elif kept:
            axes[name] = kept
    if not axes:
        raise DecoderError(
            f"A controller needs {_LEAST_AN_END} usable trials at each end of an axis, and a "
            "working electrode over the sensorimotor cortex. Record more trials."
        )
    facts = {"subject": data.subject, "simulated": data.simulated}
    controller = {"axes": axes, "bad_channels": sorted(data.bad_channels), **facts}
    return Controller.model_validate(controller), notes


def _fit(
    trials: Sequence[CursorTrial], index: int, sites: Sequence[str], options: Options
) -> tuple[Axis, bool] | None:
    target = np.array([trial.target[index] for trial in trials])
    if min((target < 0).sum(), (target > 0).sum()) < _LEAST_AN_END:
        return None
    if not np.isfinite([trial.spectra.mean(axis=0) for trial in trials]).all(axis=0).any():
        return None
    return fit_axis([trial.spectra for trial in trials], target, sites, method=options.selection)
