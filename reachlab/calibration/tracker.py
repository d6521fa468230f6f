"""Showing the tracker where the table, the screen and the LEDs are."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import combinations

import numpy as np

from hardware.devices.firmata import Board
from hardware.devices.motion import MarkerView
from hardware.errors import DeviceError
from hardware.lsl.streams import Floats
from hardware.rig.calibration import fit_rigid, resting_place
from hardware.rig.listening import listening
from hardware.rig.schema import Rig
from paradigms.script.scene import Point
from reachlab.calibration.prompts import (
    ENGLISH,
    Say,
    Wording,
    await_enter,
    grid,
    is_space,
    open_window,
    showing,
)
from reachlab.calibration.result import Measurement

HOLD_S = 0.4
TRIES = 3
# A fit with a larger RMS error is refused. A judgement: it is a third of `contact_cm`'s default.
MAX_ERROR_MM = 5.0
TABLE_POINTS = {
    "the centre": (0.0, 0.0),
    "10 cm to the right of the centre": (0.1, 0.0),
    "10 cm beyond the centre": (0.0, 0.1),
    "10 cm to the left of the centre": (-0.1, 0.0),
    "10 cm before the centre": (0.0, -0.1),
}
LED_NAMES = ("left", "centre", "right")

Ask = Callable[[str], None]
Locate = Callable[[Ask, str], Floats]


def calibrate_table(rig: Rig, say: Say) -> Measurement:
    """Fit the tracker's frame to five points on the table."""
    ask = partial(await_enter, say)
    with _locating(rig, say) as locate:
        places = [locate(ask, f"Hold the hand's marker at {name}.") for name in TABLE_POINTS]
    return _fitted(places, TABLE_POINTS)


def calibrate_screen(rig: Rig, say: Say, wording: Wording = ENGLISH) -> Measurement:
    """Fit the tracker's frame to nine crosses on the screen."""

    def ask(text: str) -> None:
        say(text)
        next(filter(is_space, showing(window, rig, text, at)))

    points = grid(rig)
    places = []
    with _locating(rig, say) as locate, open_window(rig, font=wording.font) as window:
        for name in points:
            at = points[name]
            text = wording.texts.fill("calibrate_fingertip", place=wording.texts.name_of(name))
            places.append(locate(ask, text))
    return _fitted(places, points)


def find_leds(rig: Rig, say: Say) -> Measurement:
    """Each LED is touched twice; the distance between the two touches is the error."""
    ask = partial(await_enter, say)
    pins = rig.arduino.led_pins if rig.arduino else ()
    names = LED_NAMES if len(pins) in (0, 3) else [f"pin {pin}" for pin in pins]
    places = []
    with _locating(rig, say) as locate, ExitStack() as stack:
        board = rig.arduino and Board(rig.arduino, time.monotonic, lambda _: None)
        if board:
            stack.enter_context(closing(board))
        for index, name in [*enumerate(names)] * 2:
            if board:
                board.set_lights(frozenset({index}))
            places.append(locate(ask, f"Hold the fingertip on the {name} LED."))
    return _leds(rig, *np.reshape(places, (2, len(names), 3)))


def _leds(rig: Rig, first_m: Floats, second_m: Floats) -> Measurement:
    assert rig.tracker is not None
    leds_m = (first_m + second_m) / 2
    contact_mm = rig.tracker.contact_cm * 10
    error_mm = float(np.linalg.norm(first_m - second_m, axis=1).max()) * 1000
    text = f"Two touches of one LED lie at most {error_mm:.1f} mm apart."
    if error_mm > contact_mm:
        raise DeviceError(
            f"{text} A touch is sensed within {contact_mm:g} mm, so nothing was stored. "
            "Calibrate again with the finger held the same way, or raise tracker.contact_cm."
        )
    if any(np.linalg.norm(a - b) * 1000 < 2 * contact_mm for a, b in combinations(leds_m, 2)):
        raise DeviceError(
            "Two LEDs were found too near each other to tell apart, so nothing was stored. "
            "Touch each LED as it is named, and check that tracker.hand is the fingertip's marker."
        )
    values = {"leds_m": leds_m.round(5).tolist()}
    return Measurement("tracker", values, {"error_mm": error_mm}, text)


def _fitted(places_m: list[Floats], points: dict[str, Point]) -> Measurement:
    fit = fit_rigid(np.array(places_m), np.array([(*at, 0.0) for at in points.values()]))
    return Measurement.of_fit("tracker", fit, list(points), most_mm=MAX_ERROR_MM)


@contextmanager
def _locating(rig: Rig, say: Say) -> Iterator[Locate]:
    """Gives a function that asks for the hand to be held somewhere, and measures where."""
    tracker = rig.tracker
    if not tracker:
        raise DeviceError("This calibration needs a tracker. Add [tracker] to the rig file.")

    def locate(ask: Ask, text: str) -> Floats:
        for _ in range(TRIES):
            ask(text)
            listener.take()
            time.sleep(HOLD_S)
            try:
                return resting_place(view.metres(listener.take().samples)[:, hand])
            except DeviceError as error:
                say(str(error))
        raise DeviceError(f"No steady place in {TRIES} tries, so nothing was stored. Run check.")

    say("Starting the tracker.")
    with listening(rig, "motion") as listener:
        view = MarkerView.of(listener.spec, tracker)
        hand = tracker.markers.index(tracker.hand_marker)
        yield locate
