"""The subject's window: a display, and a source of mouse, touch and key events."""

import ctypes
import logging
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Self

from paradigms.engine.displays import Clock, Display, Metronome, OnFlip
from paradigms.engine.overlays import text_color
from paradigms.engine.slides import lay_out
from paradigms.errors import ProtocolError
from paradigms.preview.rehearsal import rehearse
from paradigms.protocol.checks import check_task
from paradigms.protocol.legibility import check_legible, session_slides
from paradigms.script.scene import BUZZ, DING, Scene, Shape, Sound
from paradigms.script.screen import Screen
from paradigms.script.task import Task
from paradigms.window.events import EventQueue
from paradigms.window.opening import disable_press_and_hold, open_native, quietly
from paradigms.window.painter import Painter
from paradigms.window.refresh import measure_refresh
from paradigms.window.sound.speaker import NoSound, Speaker
from paradigms.window.sound.waveforms import waveform
from reachlab_base.input_events import InputEvent

log = logging.getLogger(__name__)


class StimulusWindow(Display):
    """Opens at once; close it, or use it in a `with` block.

    Args:
        fullscreen: If false, the screen is shown scaled into a window, so sizes are not true.
        index: The monitor, counted from 0.
        allow_no_vsync: Pace frames by the clock if the monitor does not, in place of refusing.
        allow_silent: Go on without sound if there is none, in place of refusing.
        sound_backend: The library that plays sounds, or "auto" for the first that works.
        pointer: Show the mouse pointer. By default only when not `fullscreen`.
    """

    def __init__(
        self,
        screen: Screen,
        *,
        clock: Clock = time.perf_counter,
        fullscreen: bool = False,
        index: int = 0,
        allow_no_vsync: bool = False,
        allow_silent: bool = False,
        sound_backend: str = "auto",
        pointer: bool | None = None,
        on_flip: OnFlip | None = None,
    ) -> None:
        super().__init__(refresh_hz=screen.refresh_hz, on_flip=on_flip)
        #: What was allowed but is amiss, for the operator and the log.
        self.warnings: list[str] = []
        #: Why frames cannot be counted; empty when all is well.
        self.refresh_problem = ""
        #: Why there is no `speaker`.
        self.no_sound: NoSound | None = None
        #: Shapes drawn over every scene.
        self.overlay: Callable[[], Iterable[Shape]] = lambda: ()
        #: What `poll` passes its events through, such as a touch calibration.
        self.adjust: Callable[[list[InputEvent]], list[InputEvent]] = lambda events: events
        #: A window alone hears nothing from a decoder.
        self.feedback: dict[str, dict[str, Any]] = {}
        #: The keys that the prepared task reads.
        self.task_keys: set[str] = set()
        #: Hears of a text that no font can draw.
        self.tell: Callable[[str], None] = log.warning
        self._screen = screen
        self._clock = clock
        self._fullscreen = fullscreen
        self.speaker: Speaker | None = None
        self._metronome: Metronome | None = None
        self._background = "#000000"
        self._flipped_s = clock()
        self.native = open_native(screen, fullscreen=fullscreen, index=index)
        try:
            self._set_up_surface(pointer=not fullscreen if pointer is None else pointer)
            self._set_up_timing(allow_no_vsync)
            self._set_up_sound(allow_silent, sound_backend)
        except BaseException:
            self.close()
            raise
        log.info("Window: %s", self.describe())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.speaker:
            self.speaker.close()
        with quietly():
            self.native.close()

    def describe(self) -> dict[str, Any]:
        """What was measured and found, for the session's record."""
        return {
            "refresh_hz": self.refresh_hz,
            "vsync": self._refresh.vsync,
            "sound": self.speaker.backend if self.speaker else None,
            "sound_latency_s": self.speaker.latency_s if self.speaker else None,
            "true_size": self._fullscreen,
            "size_px": [int(side) for side in self.native.clientSize],
        }

    def prepare(self, task: Task) -> None:
        """Check the task again at the measured rate, and load all that its trials use."""
        measured = task.configured(
            task.protocol, replace(task.screen, refresh_hz=self.refresh_hz), {}
        )
        check_task(measured)
        rehearsals = rehearse(measured)
        check_legible(measured, rehearsals)
        self.use_font(task.protocol.font)
        self.preload([DING, BUZZ])
        color = text_color(task.protocol.display.background)
        for slide in reversed(session_slides(task)):  # If not all are kept, the first are.
            self._painter.draw(lay_out(slide, task.screen, color, self.text_height_m))
        for rehearsal in rehearsals:
            self.task_keys |= rehearsal.keys
            self.preload(rehearsal.sounds.values())
            for scene in rehearsal.scenes.values():
                self._painter.preload(scene.shapes)
                # A stimulus's first draw is slow too. It never reaches the screen.
                self._painter.draw(scene.shapes)
        self.native.clearBuffer()
        self.keyboard.want(self.task_keys)

    def use_font(self, font: str | None) -> None:
        """Draw text in a protocol's `font` from now on."""
        self._painter.use_font(font)

    def text_height_m(self, text: str, size_m: float) -> float:
        return self._painter.text_height_m(text, size_m)

    def poll(self) -> list[InputEvent]:
        """The mouse, touch and key events since the last call. The space bar is "home"."""
        if self.speaker:
            self.speaker.watch()
        return self.adjust(self._events.take())

    def preload(self, items: Iterable[Shape | Sound]) -> None:
        for item in items:
            if isinstance(item, Shape):
                self._painter.preload([item])
            elif self.speaker:
                self.speaker.load(item)
            elif item.file:
                waveform(item, 8000)  # A pilot without sound still finds a broken file.

    def play(self, sound: Sound) -> None:
        if self.speaker:
            self.speaker.load(sound)
            now_s = self._clock()
            self.speaker.play(sound, at_s=now_s + (self._flipped_s - now_s) % (1 / self.refresh_hz))

    def sound_onset_s(self) -> float | None:
        return self.speaker.onset_s() if self.speaker else None

    def centre_pointer(self) -> None:
        self._events.centre_pointer()

    def capture(self, scene: Scene) -> Any:
        """The scene as this window draws it, as a Pillow image. Nothing is shown."""
        self._draw(scene)
        self.native.getMovieFrame(buffer="back")
        self.native.clearBuffer()
        return self.native.movieFrames.pop()

    def _present(self, scene: Scene) -> float:
        self._draw(scene)
        if self._metronome:
            self._metronome.wait()
        self.native.flip()
        self._flipped_s = self._clock()
        return self._flipped_s

    def _draw(self, scene: Scene) -> None:
        if scene.background != self._background:
            self.native.color = self._background = scene.background
            self.native.clearBuffer()
        self._painter.draw((*scene.shapes, *self.overlay()))

    def _set_up_surface(self, *, pointer: bool) -> None:
        width_px, height_px = (float(side) for side in self.native.clientSize)
        px_per_m = (width_px / self._screen.width_m, height_px / self._screen.height_m)
        self._painter = Painter(self.native, px_per_m, lambda text: self.tell(text))
        self._events = EventQueue(self.native.winHandle, self._clock, px_per_m)
        self.keyboard = self._events.keyboard
        self.native.mouseVisible = pointer
        if abs(px_per_m[0] / px_per_m[1] - 1) > 0.05:
            self.warnings.append(
                f"A screen of {self._screen.width_cm:g} × {self._screen.height_cm:g} cm does not "
                f"have the proportions of {width_px:.0f} × {height_px:.0f} pixels. Measure the "
                "picture again, and check screen.index."
            )
        if sys.platform == "win32":
            libraries = ctypes.windll.user32, ctypes.windll.kernel32
            handles = self.native.winHandle._hwnd, self.native.winHandle._view_hwnd
            if not all(disable_press_and_hold(handle, *libraries) for handle in handles):
                self.warnings.append(
                    "Touches may be delayed: turn off press-and-hold in Pen and Touch."
                )

    def _set_up_timing(self, allow_no_vsync: bool) -> None:
        self._refresh = measure_refresh(self.native.flip, self._clock, time.sleep)
        problem = self._refresh.problem or ""
        self.refresh_problem = problem
        if problem and not allow_no_vsync:
            raise ProtocolError(
                f"{problem} Turn on vertical sync in the graphics driver and turn off variable "
                "refresh; or, to try things out, set screen.allow_no_vsync in the rig file."
            )
        if problem:
            self.warnings.append(problem)
        if self._refresh.vsync:
            self.refresh_hz = self._refresh.rate_hz
        else:
            self._metronome = Metronome(self._clock, self.refresh_hz, time.sleep)

    def _set_up_sound(self, allow_silent: bool, backend: str) -> None:
        try:
            self.speaker = Speaker(self._clock, backend)
        except NoSound as error:
            self.no_sound = error
            if not allow_silent:
                raise ProtocolError(
                    f"{error.problem} {error.fix}, or set sound.allow_silent in the rig file."
                ) from error
            self.warnings.append(f"{error.problem} Going on without sound.")
