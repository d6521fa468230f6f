"""What can be chosen about the simulated subject."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

MotorArea = Literal["left_hand", "right_hand", "feet"]

# The cap, rate and tracker of each study. Other protocols get the model's defaults.
_STUDY_RIGS: dict[str, dict[str, Any]] = {
    "three-led": {"n_channels": 256, "motion_hz": 250.0},
    "saccade-or-reach": {"n_channels": 128},
    "six-position": {"motion_hz": 100.0},
    "touchpad": {"n_channels": 30, "rate_hz": 500.0},
    "touchpad-auditory": {"n_channels": 30, "rate_hz": 500.0},
    "go-nogo": {"n_channels": 31, "rate_hz": 1000.0},
    "imagery-screening": {"rate_hz": 160.0},
    "cube": {"rate_hz": 160.0, "emg": True},
}
_DEMO_EFFECT = 5.0
_DEMO_MAX_CHANNELS = 64


class Weakening(BaseModel):
    """From `after_s` into the session, only `to` of one motor area's modulation is left."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    area: MotorArea
    rhythm: Literal["mu", "beta", "both"] = "both"
    after_s: float = Field(ge=0)
    to: float = Field(ge=0, le=1)


class SimulatedSubject(BaseModel):
    """`effect` scales what the brain tells about a trial's conditions; `gaze`, what the eyes do."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    effect: float = Field(default=1.0, ge=0, le=100)
    gaze: float = Field(default=0.0, ge=0, le=100)
    n_channels: int = Field(default=64, ge=8, le=256)
    rate_hz: float = Field(default=256.0, ge=128, le=4096)
    seed: int = Field(default=0, ge=0)
    motion_hz: float | None = Field(default=None, ge=30, le=1000)
    emg: bool = False
    line_hz: float = Field(default=60.0, gt=0)
    error_rate: float = Field(default=0.04, ge=0, le=1)
    weakening: Weakening | None = None

    @classmethod
    def for_protocol(cls, name: str, *, demo: bool = False, **changes: Any) -> Self:
        """The subject as that study wired it; a demo's is stronger and makes fewer errors.

        `changes` override single settings, except those given as None.
        """
        values = dict(_STUDY_RIGS.get(name, {}))
        if demo:
            n_channels = min(values.get("n_channels", 64), _DEMO_MAX_CHANNELS)
            values |= {"effect": _DEMO_EFFECT, "n_channels": n_channels, "error_rate": 0.02}
        return cls(**values | {key: value for key, value in changes.items() if value is not None})
