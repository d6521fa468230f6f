"""Passing what the subject sees to the supervisor, off the thread that draws the frames."""

import threading
import time
from collections.abc import Callable
from dataclasses import fields, replace
from typing import NamedTuple

from paradigms.script import scene as scenes
from paradigms.script.inputs import HandState
from paradigms.script.scene import Point, Scene, Shape, Stimulus
from paradigms.script.screen import Screen

# Faster than the page asks, and than the briefest usual cue of 100 ms.
INTERVAL_S = 0.06


class SubjectView(NamedTuple):
    """The latest frame. `hand` and `gaze` are None until a device has told of them."""

    scene: Scene
    screen: Screen
    font: str | None
    hand: Point | None = None
    is_pressed: bool = False
    gaze: Point | None = None


class MirrorSender:
    """A frame only hands over its scene. A thread sends the latest one, if anything has changed."""

    def __init__(self, screen: Screen, font: str | None) -> None:
        self._screen = screen
        self._font = font
        self._scene: Scene | None = None

    def on_flip(self, scene: Scene) -> None:
        self._scene = scene

    def start(self, hand: HandState, send: Callable[[SubjectView], None]) -> None:
        threading.Thread(target=self._serve, args=(hand, send), daemon=True).start()

    def _serve(self, hand: HandState, send: Callable[[SubjectView], None]) -> None:
        sent = None
        has_hand = False
        while True:
            time.sleep(INTERVAL_S)
            if self._scene is None:
                continue
            has_hand = has_hand or hand.pressed or hand.at != scenes.CENTRE
            hand_at = hand.at if has_hand else None
            view = SubjectView(
                self._scene, self._screen, self._font, hand_at, hand.pressed, hand.gaze
            )
            if view != sent:
                shapes = tuple(map(_portable, view.scene.shapes))
                send(view._replace(scene=view.scene._replace(shapes=shapes)))
                sent = view


def _portable(shape: Shape) -> Shape:
    """Without what only this process knows: a lab's own classes, and PsychoPy's options."""
    if type(shape).__module__ != scenes.__name__:
        kind = next(each for each in type(shape).__mro__ if each.__module__ == scenes.__name__)
        shape = kind(**{field.name: getattr(shape, field.name) for field in fields(kind)})
    if isinstance(shape, Stimulus):
        return replace(shape, kind=shape.name, options={})
    return shape
