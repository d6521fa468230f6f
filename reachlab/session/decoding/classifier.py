"""A classifier in a session: one epoch a trial, by the same path as offline."""

from collections.abc import Collection

import numpy as np

from analysis.trials.builder import Marker
from decoder import cutting
from decoder.model import Model
from reachlab.session.decoding.predictor import NO_MODEL, Decision, OpenTrial, Predictor
from reachlab.session.processes.messages import LoadModel


class ClassifierPredictor(Predictor):
    def read_model(self, order: LoadModel) -> Model:
        model = Model.load(order.path, recipe=order.recipe)
        model.check_fits(self._layout)
        model.warm_up(self._layout)
        return model

    def _may_see(self, marker: Marker) -> Collection[str | None]:
        return {self._decoding.exclude_equal} - {self._decoding.contrast}

    def _decide(self, trial: OpenTrial, event_stamp: float) -> Decision | str:
        model: Model | None = trial.model
        window = model.window if model else self._window
        where = cutting.locate(self._eeg.stamps(), event_stamp, window, self._layout)
        if isinstance(where, str) or model is None:
            return where if isinstance(where, str) else NO_MODEL
        volts, arrived = self._eeg.read(where)
        epoch = cutting.decimate(volts, self._layout)
        said, artifact = model.decide(epoch, self._layout, bad_channels=self._bad_channels)
        said = model.given_start(said, self._decoding.start_of(trial.record.conditions))
        chances = dict(zip(model.classes, said.tolist(), strict=True))
        return Decision(chances if np.isfinite(said).all() else {}, arrived, artifact)
