"""Calibrating a touch screen, or mapping a touchpad 1:1."""

import numpy as np

from hardware.errors import DeviceError
from hardware.rig.calibration import fit_affine
from hardware.rig.schema import Rig
from paradigms.protocol.texts import Texts
from paradigms.script.scene import CENTRE, Point
from paradigms.window import StimulusWindow
from reachlab.calibration.prompts import ENGLISH, Say, Wording, grid, is_space, open_window, showing
from reachlab.calibration.result import Measurement

SLIDE_M = 0.02
SLIDES = {"right": (1, 0), "left": (-1, 0), "away from you": (0, 1), "towards you": (0, -1)}


def calibrate_touch(rig: Rig, say: Say, wording: Wording = ENGLISH) -> Measurement:
    """Fit an affine map from nine touches, or from four slides on a touchpad."""
    is_pad = rig.hand.device == "touchpad"
    with open_window(rig, pointer=is_pad, font=wording.font) as window:
        return (_touchpad if is_pad else _touch_screen)(window, rig, say, wording.texts)


def _touch_screen(window: StimulusWindow, rig: Rig, say: Say, texts: Texts) -> Measurement:
    points = grid(rig)
    touched = []
    for name, at in points.items():
        say(f"Touch the cross: {name}.")
        events = showing(window, rig, texts.fill("calibrate_touch"), at)
        touched.append(next(event.at for event in events if event.kind == "press"))
    fit = fit_affine(np.array(touched), np.array(list(points.values())))
    return Measurement.of_fit("hand", fit, list(points), most_mm=8)


def _touchpad(window: StimulusWindow, rig: Rig, say: Say, texts: Texts) -> Measurement:
    reached = [_slide(window, rig, say, texts, name) for name in SLIDES]
    true_m = np.array([CENTRE, *SLIDES.values()]) * SLIDE_M
    fit = fit_affine(np.array([CENTRE, *reached]), true_m)
    # The cursor stops where the system's pointer meets the edge of the screen.
    gains = np.abs(fit.matrix[:, :2]).sum(axis=1)
    if gains.min() < 0.8:
        say(
            f"The cursor will reach only {gains.min():.0%} of the screen. If targets lie beyond "
            "that, lower the system's pointer speed and calibrate again."
        )
    return Measurement.of_fit("hand", fit, ["centre", *SLIDES], most_mm=4)


def _slide(window: StimulusWindow, rig: Rig, say: Say, texts: Texts, direction: str) -> Point:
    text = texts.fill("calibrate_rest")
    say(text)
    next(filter(is_space, showing(window, rig, text, None)))
    window.centre_pointer()
    text = texts.fill(
        "calibrate_slide", cm=round(SLIDE_M * 100), direction=texts.name_of(direction)
    )
    say(text)
    at = CENTRE
    for event in showing(window, rig, text, None):
        if is_space(event):
            break
        at = event.at if event.kind == "move" else at
    if abs(at[0]) > rig.screen.width_cm * 0.0049 or abs(at[1]) > rig.screen.height_cm * 0.0049:
        raise DeviceError(
            "The pointer ran into the edge of the screen. Lower the system's pointer speed and "
            "turn its acceleration off."
        )
    return at
