"""A controller: one weighted sum of features an axis, and how it learns after each trial."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import tomlkit
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from scipy.special import log_expit, softmax

from decoder.cursor.targets import AXES
from decoder.errors import DecoderError
from decoder.model_file import read_model_file, write_model_file

MAX_FEATURES = 64
Share = Annotated[float, Field(ge=0, le=1)]
# Keeps a trial whose features lay at their means from making a huge step.
_LEAST_POWER = 0.1
_LEAST_SPREAD = 0.05
_TEXT_HEADER = """\
# A reachlab cursor controller. Edit it, and start a session from it with --model.
# An axis's signal is the sum of weight × (log amplitude - the middle of `low` and `high`).
# `low` and `high` are a feature's recent means for targets at either end of the axis.
"""


class _Checked(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, data: Any, source: object) -> Any:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            known = f" Keys here: {', '.join(cls.model_fields)}." * (len(first["loc"]) == 1)
            raise DecoderError(f"{source}: {key}: {first['msg']}.{known}") from None


class Options(_Checked):
    """A protocol's [decoding.options]."""

    #: The cursor's root-mean-square speed on each axis, in half widths of the workspace a second.
    speed: float = Field(default=1.0, gt=0, le=20)
    lms_rate: Share = 0.1
    #: The weight of the latest trial in the means behind intercept and gain.
    tracking_rate: Share = 0.15
    selection: Literal["stepwise", "lasso"] = "stepwise"
    #: Whether features are chosen anew at each break, and from how many of the latest trials.
    reselect: bool = True
    memory_trials: int = Field(default=80, ge=24)


class Feature(_Checked):
    channel: str
    hz: float = Field(ge=2, le=70)
    weight: float = Field(ge=-1e6, le=1e6)
    low: float = Field(default=0.0, ge=-50, le=50)
    high: float = Field(default=0.0, ge=-50, le=50)


class Axis(_Checked):
    features: tuple[Feature, ...] = Field(min_length=1, max_length=MAX_FEATURES)
    #: The recent root mean square of the signal. The gain is speed / spread.
    spread: float = Field(default=1.0, ge=_LEAST_SPREAD)

    @property
    def weights(self) -> np.ndarray:
        return np.array([feature.weight for feature in self.features])

    @property
    def means(self) -> np.ndarray:
        """Halfway between the two ends, so that a run of like targets does not shift them."""
        return np.array([(feature.low + feature.high) / 2 for feature in self.features])

    def signal(self, values: np.ndarray) -> np.ndarray:
        """S − a for feature values (..., n_features). A bad channel's features add nothing."""
        return np.nan_to_num(values - self.means) @ self.weights

    def learned(self, values: np.ndarray, target: float, options: Options) -> Axis:
        """After a trial with these values (n_steps, n_features) and a target at -1 or 1."""
        mean, signal = values.mean(axis=0), self.signal(values)
        centred, error = np.nan_to_num(mean - self.means), signal.mean() - target
        step = options.lms_rate * error * centred / (centred @ centred + _LEAST_POWER)
        end, rate = "high" if target > 0 else "low", options.tracking_rate
        features = []
        for feature, value, change in zip(self.features, mean, step, strict=True):
            before = getattr(feature, end)
            after = before + rate * float(np.nan_to_num(value - before))
            update = {"weight": feature.weight - float(change), end: after}
            features.append(feature.model_copy(update=update))
        power = self.spread**2 + rate * (np.mean(signal**2) - self.spread**2)
        return Axis(features=tuple(features), spread=max(float(np.sqrt(power)), _LEAST_SPREAD))

    def __str__(self) -> str:
        return " ".join(f"{f.weight:+.2f} {f.channel} {f.hz:g} Hz" for f in self.features)


class Controller(_Checked):
    axes: dict[Literal["x", "y", "z"], Axis] = Field(min_length=1)
    bad_channels: tuple[str, ...] = ()
    subject: str = ""
    simulated: bool = False

    def axis(self, name: str) -> Axis | None:
        return next((axis for key, axis in self.axes.items() if key == name), None)

    def signals(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """(..., 3) from each axis's feature values, each over its spread; 0 with no such axis."""
        signals = np.zeros((*next(iter(values.values())).shape[:-1], len(AXES)))
        for name, axis in self.axes.items():
            signals[..., AXES.index(name)] = axis.signal(values[name]) / axis.spread
        return signals

    def learned(
        self, values: Mapping[str, np.ndarray], target: np.ndarray, options: Options
    ) -> Controller:
        """Only the axes on which the target lay at an end learn from a trial."""
        ends = dict(zip(AXES, np.nan_to_num(target).tolist(), strict=True))
        axes = {
            name: axis.learned(values[name], ends[name], options) if ends[name] else axis
            for name, axis in self.axes.items()
        }
        return self.model_copy(update={"axes": axes})

    def features(self) -> dict[str, list[dict[str, Any]]]:
        shown = {"channel", "hz", "weight"}
        return {
            name: [feature.model_dump(include=shown) for feature in axis.features]
            for name, axis in self.axes.items()
        }

    def lines(self) -> list[str]:
        return [f"{name}: {axis}." for name, axis in sorted(self.axes.items())]

    def save(self, path: Path) -> None:
        """As text to edit if the name ends in .toml, and otherwise as a model file."""
        data = self.model_dump(mode="json")
        if path.suffix.lower() != ".toml":
            write_model_file(path, {"recipe": "cursor", "controller": data}, {})
            return
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(_TEXT_HEADER + tomlkit.dumps(data), encoding="utf-8")
        except OSError as error:
            raise DecoderError(f"Cannot write {path}: {error.strerror}.") from error

    @classmethod
    def load(cls, path: Path) -> Controller:
        """From a model file. `analysis.readers.controller` reads the text form too."""
        header, _ = read_model_file(path)
        if "controller" not in header:
            raise DecoderError(
                f"{path} is a classifier, not a cursor controller. Train one with --recipe cursor."
            )
        return cls.checked(header["controller"], path)


def chances(signals: np.ndarray, places: Mapping[str, np.ndarray]) -> dict[str, float]:
    """How well mean `signals` (3,) point to each place. They rank, but are not calibrated."""
    agreement = np.nan_to_num(np.array(list(places.values()))) * signals
    return dict(zip(places, softmax(log_expit(2 * agreement).sum(axis=1)).tolist(), strict=True))
