"""A session in which the subject turns the pages and ends the break, in a real window."""

import os
import subprocess
import time

import pytest
import tomlkit

from paradigms.engine.pages import MIN_SHOWN_S
from tests.desktop import virtual_screen
from tests.emulators.actiview import ActiViewEmulator
from tests.sessions import LiveSession

PROTOCOL = """\
extends = "imagery-screening"
instructions = ["eins", "zwei"]
break_s = 600
min_break_s = 0
settings = { fixation_s = 0.1, imagery_s = 0.1, between_s = 0.1 }
decoding = { enabled = false }
blocks = [
    { name = "first", trials = 1 },
    { name = "second", trials = 40, instructions = ["drei", "vier"] },
]
"""
LAST_PAGE = "The subject is on the last page"


@pytest.fixture
def display(needs):
    for program in ("Xvfb", "xdotool"):
        needs(program)
    with virtual_screen() as name:
        yield name


@pytest.fixture
def session(display, tmp_path):
    with ActiViewEmulator(40, 256) as amplifier:
        eeg = {"profile": "biosemi", "cap": 32, "rate_hz": 256}
        rig = {"eeg": eeg | {"actiview": {"port": amplifier.port}}}
        rig |= {"screen": {"allow_no_vsync": True}, "sound": {"allow_silent": True}}
        (tmp_path / "rig.toml").write_text(tomlkit.dumps(rig), "utf-8")
        (tmp_path / "paged.toml").write_text(PROTOCOL, "utf-8")
        arguments = ["run", "paged.toml", "--rig", "rig.toml", "--subject", "01", "--wait"]
        screen = {"DISPLAY": display}
        with LiveSession(*arguments, out=tmp_path, cwd=tmp_path, env=screen) as session:
            session.until(lambda: "Ready." in session.terminal)
            yield session


@pytest.mark.realtime
def test_the_subject_sets_the_pace_and_the_operator_keeps_control(display, session):
    def touch():
        time.sleep(MIN_SHOWN_S + 0.5)
        command = ["xdotool", "mousemove", "640", "400", "click", "1"]
        subprocess.run(command, env=os.environ | {"DISPLAY": display}, check=True)

    def told(text, times=1):
        session.until(lambda: session.terminal.count(text) >= times)

    touch()
    told(LAST_PAGE)
    touch()
    session.type("say Gleich 100% {da}")
    told("The subject's screen says: Gleich 100% {da}")
    assert not session.entries("trial")
    session.type("start")

    told("Break after block 1")
    session.type("pause")
    told("Paused.")
    touch()
    session.type("say \U0010fffd")
    told("No font on this computer has")
    assert not session.entries("action", by="subject")
    session.type("resume")
    told("Going on.")
    touch()
    session.await_entry("action", by="subject", do="resume")

    told("The subject has 2 pages to read")
    touch()
    told(LAST_PAGE, times=2)
    assert len(session.entries("trial")) == 1
    touch()
    session.await_entry("trial", trial=2)
    session.type("say zu spät")
    told("A message cannot be shown during trials")
    assert session.entries("action", do="message", text="zu spät")[0]["refused"]
