"""The rig's devices as the stimulus process uses them. No call here waits for a device."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack, closing
from typing import Any, Self

from hardware import lsl
from hardware.devices.firmata import Board
from hardware.devices.gaze import EogGaze, StreamGaze
from hardware.devices.motion import HandWatcher
from hardware.devices.triggers import TriggerSender
from hardware.lsl.streams import Selector
from hardware.lsl.subscription import Subscription
from hardware.rig.schema import HandDevice, Rig
from reachlab_base.input_events import HOME_KEY, InputEvent

_POINTER = ("move", "press", "release")
_NAMES = {"motion": "tracker", "gaze": "eyes"}


def adjusted(hand: HandDevice, window_events: Iterable[InputEvent]) -> list[InputEvent]:
    """The window's events with the touch calibration applied and the home key named."""
    events = []
    for event in window_events:
        if event.kind in _POINTER and hand.calibration and hand.device != "tracker":
            x_m, y_m = (a * event.x_m + b * event.y_m + c for a, b, c in hand.calibration)
            event = event._replace(x_m=x_m, y_m=y_m)
        elif event.key == hand.home_key.lower():
            event = event._replace(key=HOME_KEY)
        events.append(event)
    return events


class Peripherals:
    """Opens the devices on entry. On exit the LEDs are dark and the trigger lines low.

    The streams of the `overruled` roles are not missed until they have once been connected.
    """

    def __init__(
        self, rig: Rig, clock: Callable[[], float], overruled: Collection[str] = ()
    ) -> None:
        self._waived = {_NAMES[role] for role in overruled if role in _NAMES}
        self._rig = rig
        self._clock = clock
        self._events: deque[InputEvent] = deque()
        self._stack = ExitStack()
        self._subscriptions: dict[str, Subscription] = {}
        self._board: Board | None = None
        self._sender: TriggerSender | None = None
        self._hand: HandWatcher | None = None
        self._gaze: EogGaze | StreamGaze | None = None

    def __enter__(self) -> Self:
        with ExitStack() as self._stack:
            self._open_ports()
            self._open_streams()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def eog_gaze(self) -> EogGaze | None:
        """What reads gaze from the EOG, if the rig does so."""
        return self._gaze if isinstance(self._gaze, EogGaze) else None

    def poll(self) -> list[InputEvent]:
        """The tracker's, the board's and the eyes' events since the last call."""
        return sorted(self._events.popleft() for _ in range(len(self._events)))

    def adjust(self, window_events: Iterable[InputEvent]) -> list[InputEvent]:
        """The window's events `adjusted`, without the pointer's if that is not the hand."""
        events = adjusted(self._rig.hand, window_events)
        if self._rig.hand.device == "tracker" or self._rig.simulated:
            return [event for event in events if event.kind not in _POINTER]
        return events

    def set_lights(self, lit: frozenset[int]) -> None:
        if self._board:
            self._board.set_lights(lit)

    def trigger(self, marker: Mapping[str, Any]) -> None:
        """Mirror a marker on the trigger port."""
        if self._sender:
            self._sender.send_marker(marker)
        if self._gaze:
            self._gaze.notice(marker)

    def problems(self) -> list[str]:
        """Why a trial could not be trusted now, in sentences for the operator."""
        found = [device.problem for device in (self._board, self._sender) if device]
        for name, subscription in self._subscriptions.items():
            if subscription.inlet:
                self._waived.discard(name)
            elif name not in self._waived:
                found.append(subscription.problem or f"Waiting for the stream of the {name}.")
        return [text for text in found if text]

    def blind_spot(self, since_s: float, *, is_hit: bool, uses_gaze: bool) -> str:
        """Why the outcome of a trial that began then may be a device's doing; "" if it is not.

        A tracker that lost sight for a while does not put a hit in doubt.
        """
        if self._board and not self._board.was_listening_since(since_s):
            return "The Arduino was silent"
        if is_hit:
            return ""
        if self._hand and self._hand.dropouts and self._hand.dropouts.any_since(since_s):
            return "The hand's marker was hidden"
        eyes = self._gaze if isinstance(self._gaze, StreamGaze) and uses_gaze else None
        if eyes and eyes.dropouts.any_since(since_s):
            return "The eye tracker lost the eyes"
        return ""

    def _open_ports(self) -> None:
        arduino = self._rig.arduino
        if arduino:
            board = Board(arduino, self._clock, self._events.append)
            self._board = self._stack.enter_context(closing(board))
        triggers = self._rig.triggers
        if triggers:
            self._sender = self._stack.enter_context(closing(TriggerSender(triggers)))

    def _open_streams(self) -> None:
        rig = self._rig
        selectors = self._rig.selectors()
        if rig.simulated:
            hand = Subscription(Selector(source_id="reachlab-sim-hand"), self._hear_hand)
            self._subscriptions["simulated hand"] = self._stack.enter_context(closing(hand))
        if rig.tracker:
            self._hand = HandWatcher(rig)
            self._watch("tracker", selectors["motion"], self._hand)
        if rig.gaze:
            from_eog = rig.gaze.source == "eog"
            self._gaze = EogGaze(rig) if from_eog else StreamGaze(rig)
            self._watch("eyes", selectors["eeg" if from_eog else "gaze"], self._gaze)

    def _watch(
        self, name: str, selector: Selector, watcher: HandWatcher | EogGaze | StreamGaze
    ) -> None:
        def hear(inlet: lsl.Inlet, samples: Any, stamps: Any) -> None:
            self._events.extend(watcher.feed(samples, stamps + inlet.latest_offset_s()))

        subscription = Subscription(selector, hear, on_open=lambda inlet: watcher.open(inlet.spec))
        self._subscriptions[name] = self._stack.enter_context(closing(subscription))

    def _hear_hand(self, _: lsl.Inlet, samples: Any, stamps: Any) -> None:
        for time_s, message in lsl.json_messages(samples, stamps):
            place = message.get("x_m") or 0.0, message.get("y_m") or 0.0
            self._events.append(
                InputEvent(time_s, message["kind"], *place, message.get("key") or "")
            )
