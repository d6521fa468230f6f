"""The recorder's process."""

from __future__ import annotations

from collections.abc import Mapping

from hardware.lsl.streams import Selector
from hardware.xdf.recorder import Recorder
from reachlab.session.processes.child import Link

TICK_S = 0.05


def main(link: Link, selectors: Mapping[str, Selector]) -> None:
    """Status comes from the writing loop itself, so that a hung disk shows as silence."""
    recorder = Recorder(selectors)
    try:
        while not link.should_stop():
            for message in link.receive(TICK_S):
                if message["kind"] == "open":
                    recorder.open(message["path"], after=message.get("after"))
                elif message["kind"] == "close":
                    recorder.close_file()
            recorder.tick()
            link.send("status", **recorder.status())
    finally:
        recorder.close()
