"""The kinematic columns of a trial, computed from its movement."""

import math
from typing import Any

import numpy as np

from analysis.kinematics import geometry
from analysis.kinematics.movement import Movement
from analysis.kinematics.reach import OCCLUDED
from decoder.directions import wrapped_deg

#: Each is NaN where it cannot be measured. docs/methods/kinematics.md defines them.
KINEMATICS = (
    "plan_s",
    "move_s",
    "reaction_s",
    "peak_speed_m_s",
    "initial_angle_deg",
    "initial_error_deg",
    "endpoint_error_m",
    "end_x_m",
    "end_y_m",
    "max_deviation_m",
    "path_length_m",
    "correction_s",
)


def kinematics_of(movement: Movement) -> dict[str, Any]:
    """The values of `KINEMATICS`, with the reach's `flag` and what it was `measured_by`."""
    reach = movement.reach
    values = dict.fromkeys(KINEMATICS, math.nan)
    values["plan_s"] = reach.onset_s
    values["move_s"] = reach.end_s - reach.onset_s
    if math.isfinite(movement.go_s):
        values["reaction_s"] = reach.onset_s - movement.go_s
    values["peak_speed_m_s"] = reach.peak_speed_m_s
    end_m = movement.landing_m
    path_m = None if movement.plane_m is None else movement.plane_m[reach.frames]
    is_whole = path_m is not None and len(path_m) > 1 and np.isfinite(path_m).all()
    if path_m is not None and is_whole and reach.flag != OCCLUDED and np.ptp(path_m, axis=0).any():
        values |= _shape(movement, path_m)
        end_m = end_m or tuple(path_m[-1].tolist())
    if end_m:
        values["end_x_m"], values["end_y_m"] = end_m
    if end_m and movement.goal_m:
        values["endpoint_error_m"] = math.dist(end_m, movement.goal_m)
    return values | {"flag": reach.flag, "measured_by": movement.measured_by}


def _shape(movement: Movement, path_m: np.ndarray) -> dict[str, float]:
    reach = movement.reach
    initial_deg = geometry.initial_angle_deg(path_m)
    # A landing's goal is in the screen's axes, which an uncalibrated tracker's path is not.
    has_goal = movement.goal_m is not None and movement.landing_m is None
    aim_m = np.array(movement.goal_m) if has_goal else path_m[-1]
    # The frames at rest are left out of the length, as their noise would add up.
    is_moving = ~(reach.times_s < reach.onset_s) & (reach.times_s <= reach.end_s)
    is_moving[[reach.frames[0], reach.frames[-1]]] = True
    turn_s = geometry.correction_onset_s(
        reach.times_s[reach.frames], path_m, is_cued=bool(movement.stimuli_s)
    )
    stimuli_s = [at_s for at_s in (movement.go_s, *movement.stimuli_s) if at_s < turn_s]
    return {
        "initial_angle_deg": initial_deg,
        "initial_error_deg": float(
            wrapped_deg(initial_deg - geometry.heading_deg(aim_m - path_m[0]))
        ),
        "max_deviation_m": geometry.max_deviation_m(path_m),
        "path_length_m": geometry.path_length_m(
            reach.positions_m[reach.frames][is_moving[reach.frames]]
        ),
        "correction_s": turn_s - max(stimuli_s, default=math.nan),
    }
