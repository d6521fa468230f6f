"""A three-led session on emulated devices, with a subject who touches whatever lights up."""

import json
import os
import subprocess
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import tomlkit

from hardware.lsl import json_messages
from hardware.xdf.reader import read_xdf
from tests.emulators.actiview import ActiViewEmulator
from tests.emulators.rtc3d import HIDDEN, Rtc3dEmulator
from tests.emulators.terminals import FirmataOnSocket, SerialEmulator
from tests.hardware.rigging import actiview_table
from tests.launching import command_line

LED_PINS = [9, 10, 11]
CONTACT_PINS = [2, 3, 4]
REACTION_S = 0.25
REACH_S = 0.2
TRACKER_HZ = 250


class ReachingSubject(FirmataOnSocket):
    """The board, with a hand that sets off `REACTION_S` after a light and touches it."""

    def __init__(self):
        super().__init__()
        self.on_change = self._see
        self.touches = []
        self.sent_mm = {}
        self._lit_s = -1e9

    def table(self):
        return {"port": self.port, "led_pins": LED_PINS, "contact_pins": CONTACT_PINS}

    def markers_mm(self, frame, began_s):
        moving_s = began_s + frame / TRACKER_HZ - self._lit_s - REACTION_S
        out_mm = 300 * max(0.0, 1 - abs(moving_s / REACH_S - 1))
        wrist = HIDDEN if frame % 100 == 0 else (frame % 977, 0.25, -2100)
        self.sent_mm[frame] = [(out_mm, 40, -2000), wrist]
        return self.sent_mm[frame]

    def _see(self, high):
        if high:
            self._lit_s = time.monotonic()
            threading.Timer(REACTION_S + REACH_S, self._touch, [LED_PINS.index(*high)]).start()

    def _touch(self, index):
        self.touches.append((time.monotonic(), index))
        self.switch(CONTACT_PINS[index], closed=True)
        time.sleep(0.03)
        self.switch(CONTACT_PINS[index], closed=False)


def run_arguments(folder, rig, *, n_trials):
    """Writes a short protocol and the rig into `folder`, and returns the command's arguments."""
    protocol = {"extends": "three-led", "break_s": 0}
    protocol["trials"] = {"total": n_trials, "per_block": n_trials}
    protocol["settings"] = {"stand_in": False, "between_s": 0.45}
    for name, tables in (("short.toml", protocol), ("rig.toml", rig)):
        (folder / name).write_text(tomlkit.dumps(tables), "utf-8")
    files = [str(folder / "short.toml"), "--rig", str(folder / "rig.toml")]
    return ["run", *files, "--subject", "01", "--out", str(folder)]


def streams_of(result):
    """Those of a session of one block, by type."""
    (path,) = Path(result["session"]).glob("block-*.xdf")
    return {stream.spec.type: stream for stream in read_xdf(path).streams}


def record_all_devices(folder, *, n_trials):
    """A session with amplifier, tracker, LEDs and triggers: what each sent, and the recording."""
    codes = []
    with (
        ActiViewEmulator(264, 256) as amplifier,
        ReachingSubject() as subject,
        Rtc3dEmulator(TRACKER_HZ, lambda n: subject.markers_mm(n, camera.began_s)) as camera,
        SerialEmulator(codes.append) as interface,
    ):
        tracker = {"driver": "rtc3d", "port": camera.port, "rate_hz": TRACKER_HZ}
        rig = {"eeg": actiview_table(amplifier.port, cap=256), "arduino": subject.table()}
        rig |= {"tracker": tracker | {"markers": ["fingertip", "wrist"]}}
        rig |= {"triggers": {"port": interface.port}}
        arguments = [*run_arguments(folder, rig, n_trials=n_trials), "--json"]
        done = subprocess.run(
            command_line(*arguments),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={key: value for key, value in os.environ.items() if "DISPLAY" not in key},
        )
    assert done.returncode == 0, done.stderr.decode()
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    streams = streams_of(json.loads(done.stdout))
    markers = json_messages(streams["Markers"].samples, streams["Markers"].times)
    return SimpleNamespace(
        amplifier=amplifier,
        subject=subject,
        codes=codes,
        began_s=camera.began_s,
        streams=streams,
        markers=[marker for _, marker in markers],
        times_of=lambda event: np.array([at for at, each in markers if each["event"] == event]),
        lit=[(time_s, LED_PINS.index(*high)) for time_s, high in subject.history if high],
    )
