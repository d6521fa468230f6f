"""The simulated person as a source of LSL streams, like any amplifier."""

import queue
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from hardware import lsl
from hardware.lsl.streams import Selector
from hardware.lsl.subscription import Subscription
from hardware.simulated.head import make_head
from hardware.simulated.person import Person
from hardware.simulated.settings import SimulatedSubject

_CHUNK_S = 0.01


def serve(settings: SimulatedSubject, *, should_stop: Callable[[], object]) -> None:
    """Stream in real time, acting on the intents of whichever stimulus process is running."""
    intents: queue.SimpleQueue[tuple[float, dict[str, Any]]] = queue.SimpleQueue()
    heard: list[lsl.Inlet] = []

    def hear(inlet: lsl.Inlet, samples: np.ndarray, stamps: np.ndarray) -> None:
        if inlet not in heard:  # A new stimulus process has not seen the hand go down.
            heard[:] = [inlet]
            intents.put((lsl.now(), {"do": "let_go"}))
        for message in lsl.json_messages(samples, stamps + inlet.latest_offset_s()):
            intents.put(message)

    make_head(settings.n_channels)  # It takes a moment, which must pass before the clock starts.
    person = Person(settings, seed=settings.seed, start_s=lsl.now())
    with ExitStack() as stack:
        stack.enter_context(closing(Subscription(Selector(name="reachlab-intents"), hear)))
        specs = person.specs().items()
        outlets = {role: stack.enter_context(lsl.Outlet(spec)) for role, spec in specs}
        while not should_stop():
            while not intents.empty():
                person.intend(*intents.get())
            _send(person, outlets, lsl.now())
            time.sleep(_CHUNK_S)


def _send(person: Person, outlets: dict[str, lsl.Outlet], now_s: float) -> None:
    for time_s, kind, x_m, y_m, key in person.hand_events(now_s):
        outlets["hand"].push_json(time_s, {"kind": kind, "x_m": x_m, "y_m": y_m, "key": key})
    for role, (samples, stamps) in person.advance(now_s).items():
        outlets[role].push(samples, stamps)
