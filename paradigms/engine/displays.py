"""What the engine asks of a display, and the two that need no window."""

import math
import time
from collections.abc import Callable, Iterable

from paradigms.script.scene import Scene, Shape, Sound

Clock = Callable[[], float]
OnFlip = Callable[[float, Scene], None]


class Display:
    """Shows one scene a frame. `on_flip(time_s, scene)` is called right after each flip."""

    def __init__(self, *, refresh_hz: float, on_flip: OnFlip | None) -> None:
        self.refresh_hz = refresh_hz
        self.on_flip = on_flip

    def flip(self, scene: Scene) -> float:
        """Show the scene at the next refresh, and return the time at which that happened."""
        time_s = self._present(scene)
        if self.on_flip:
            self.on_flip(time_s, scene)
        return time_s

    def play(self, sound: Sound) -> None:
        """Start a sound with the next flip."""

    def sound_onset_s(self) -> float | None:
        """When the latest sound starts by the driver's account, if that is known."""
        return None

    def preload(self, items: Iterable[Shape | Sound]) -> None:
        """Do now the slow part of showing or playing these."""

    def text_height_m(self, text: str, size_m: float) -> float:
        """How tall the text is when drawn. With no window, as if no line were wrapped."""
        return 1.2 * size_m * len(text.splitlines())

    def centre_pointer(self) -> None:
        """Put the system's pointer in the middle of the screen."""

    def _present(self, scene: Scene) -> float:
        raise NotImplementedError


class VirtualDisplay(Display):
    """A clock that advances by one frame with each flip, as fast as it is asked to."""

    def __init__(
        self, *, refresh_hz: float = 60.0, start_s: float = 0.0, on_flip: OnFlip | None = None
    ) -> None:
        super().__init__(refresh_hz=refresh_hz, on_flip=on_flip)
        self._start_s = start_s
        self._n_frames = 0

    def now(self) -> float:
        """The time of the latest flip."""
        return self._start_s + self._n_frames / self.refresh_hz

    def skip(self, seconds: float) -> None:
        """Let time pass without frames, as in a break."""
        self._n_frames += round(seconds * self.refresh_hz)

    def _present(self, scene: Scene) -> float:
        self._n_frames += 1
        return self.now()


class Metronome:
    """Stands in for vertical sync: ticks lie on a fixed grid, so lateness does not add up."""

    def __init__(self, clock: Clock, rate_hz: float, sleep: Callable[[float], None]) -> None:
        self._clock = clock
        self._rate_hz = rate_hz
        self._sleep = sleep
        self._origin_s = clock()
        self._tick = 0

    def wait(self) -> None:
        """Sleep until the next tick. One missed by less than half a period is still taken."""
        elapsed_s = self._clock() - self._origin_s
        self._tick = max(self._tick + 1, math.floor(elapsed_s * self._rate_hz + 0.5))
        self._sleep(max(0.0, self._tick / self._rate_hz - elapsed_s))


class PacedDisplay(Display):
    """Frames in real time, with nothing drawn: for LEDs, and for machines with no screen."""

    def __init__(
        self,
        clock: Clock,
        *,
        refresh_hz: float = 60.0,
        on_flip: OnFlip | None = None,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        super().__init__(refresh_hz=refresh_hz, on_flip=on_flip)
        self._clock = clock
        self._metronome = Metronome(clock, refresh_hz, sleep)

    def _present(self, scene: Scene) -> float:
        self._metronome.wait()
        return self._clock()
