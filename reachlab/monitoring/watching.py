"""The monitor's loop: it serves the page, and tells the terminal what has changed."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from analysis.inspection import printable
from reachlab.awake.holding import staying_awake
from reachlab.console.serving import serving
from reachlab.console.web import Site
from reachlab.monitoring import words
from reachlab.monitoring.sources import MonitoredStreams
from reachlab.session.processes.child import STOP_SIGNALS

SILENT_S = 2.0
#: In less EEG than this, a blink or two can pass for a fault.
ENOUGH_S = 3.0
#: How much longer than asked it may take to hear enough for a verdict, as a bridge starts slowly.
OVERTIME_S = 20.0


def watch(
    source: MonitoredStreams, seconds: float | None, say: Callable[[str], None]
) -> dict[str, Any]:
    """Watch for `seconds`, or until Ctrl-C. Gives the `streams` and `channels` as they are then."""
    views = {
        "state": lambda _: _state(source),
        "signals": lambda first: _signals(source, first or 0),
    }
    told: dict[str, Any] = {}
    with (
        _interruption() as stop,
        serving(Site(None, views, "monitor.html"), source.rig, say),
        staying_awake(say),
    ):
        if seconds is None:
            say("Stop with Ctrl-C.")
        began_at = time.monotonic()
        while not stop.is_set():
            source.poll()
            signals = _signals(source, 0)
            news = _updates(source, signals)
            for topic, (key_state, text) in news.items():
                if told.get(topic) != key_state and text:
                    say(printable(text))
            told = {topic: key_state for topic, (key_state, _) in news.items()}
            over_s = time.monotonic() - began_at - (seconds or math.inf)
            if over_s > OVERTIME_S or (over_s >= 0 and not _verdict_is_coming(source, signals)):
                break
        streams = [each.summary() for each in source.streams.values() if each.spec]
        return {"streams": streams, "channels": channels_of(_signals(source, 0).get("eeg"))}


def channels_of(eeg: dict[str, Any] | None) -> list[dict[str, str]]:
    """Each channel's `name`, `status` and `detail`. None is good while the stream is silent."""
    if not eeg or not eeg["judged_s"]:
        return []
    channels = []
    for each in eeg["channels"]:
        bad = bool(each["fault"])
        detail = f"{each['fault'] or 'Good'}: {each['detail']}."
        if eeg["silent_s"] > SILENT_S:
            bad = True
            detail = f"No samples for {eeg['silent_s']:.0f} s. Before that: {detail}"
        elif bad:
            detail += f" {each['advice']}"
        status = "bad" if bad else "good"
        channels.append({"name": each["label"], "status": status, "detail": detail})
    return channels


def eeg_problem(source: MonitoredStreams) -> str:
    """Why no electrode has been judged."""
    problem = _signals(source, 0).get("problem")
    return problem or "The EEG stream sent too little to judge. Start the acquisition."


def _signals(source: MonitoredStreams, first: int) -> dict[str, Any]:
    signals = source.watch.read(first) if source.watch else {}
    return signals | {"problem": source.problems.get("eeg") or signals.get("problem")}


def _state(source: MonitoredStreams) -> dict[str, Any]:
    return {
        "phase": "watching",
        "simulated": any(each.spec and each.spec.simulated for each in source.streams.values()),
        "streams": {key: each.health() for key, each in source.streams.items()},
        "problems": source.problems,
    }


def _verdict_is_coming(source: MonitoredStreams, signals: dict[str, Any]) -> bool:
    eeg = signals.get("eeg")
    if not eeg:
        return source.starting and not signals["problem"]
    return eeg["silent_s"] <= SILENT_S and eeg["judged_s"] < ENOUGH_S


def _updates(source: MonitoredStreams, signals: dict[str, Any]) -> dict[str, tuple[Any, str]]:
    """By topic: what must change for it to be told again, and its words."""
    news: dict[str, tuple[Any, str]] = {}
    for key, each in source.streams.items():
        text = source.problems.get(key, "")
        if each.link.uid and each.spec:
            silent = each.link.silent_s > (each.link.max_silence_s or math.inf) + SILENT_S
            text = f"{each.spec} " + ("is silent." if silent else "is connected.")
            if each.spec.simulated:
                text += " It is simulated."
        elif each.n_samples:
            text = "The stream has gone. Waiting for it to come back."
        news[f"stream {key}"] = text, text and f"{key}: {text}"
    if signals["problem"] and not source.problems.get("eeg") and not signals.get("eeg"):
        news["problem"] = signals["problem"], signals["problem"]
    eeg = signals.get("eeg") or {}
    for text in eeg.get("warnings", ()):
        news[f"warning {''.join(c for c in text if not c.isdigit())}"] = True, f"Warning: {text}"
    if eeg.get("judged_s", 0) >= ENOUGH_S and eeg["silent_s"] <= SILENT_S:
        faults = [each["fault"] for each in eeg["channels"]]
        news["electrodes"] = faults, words.electrodes(eeg["channels"])
    return news


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """Ctrl-C is the usual way to end, so it must still give the result and stop the bridges."""
    stop = threading.Event()
    numbers = [*STOP_SIGNALS, signal.SIGTERM]
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
