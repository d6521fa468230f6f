"""Fixtures for the real things that tests use: recordings, a screen, a browser, the command."""

import json
import os
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks.data_files import data_folder
from hardware.lsl.config import LslConfig
from tests.desktop import virtual_screen
from tests.fork_server import ForkServer
from tests.launching import command_line, program_for
from tests.real_data import RealData, summarise_skips

ROOT = Path(__file__).parent.parent

# Each test process, with its children, sees only its own LSL streams, and only on loopback.
LslConfig("loopback", f"test-{uuid.uuid4().hex[:12]}").export_to_environment()
# Nor does it play through the desktop's sound server.
os.environ["PULSE_SERVER"] = f"unix:{ROOT / 'no-sound-server'}"
# Nor does it ask the desktop or logind to stay awake.
for bus in ("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"):
    os.environ[bus] = "unix:path=/no-bus"
for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(threads, "1")
# The tests start hundreds of processes, and each would otherwise compile our source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

if sys.platform == "win32":  # The emulators of serial devices sit on one.
    os.openpty = lambda: pytest.skip("needs a pseudo-terminal, which Windows lacks")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("linux_only"):
        if sys.platform != "linux":
            pytest.skip(f"needs Linux: {mark.args[0]}")


def pytest_terminal_summary(terminalreporter):
    summarise_skips(terminalreporter)


def require(present, what):
    """Skip for want of a program or a privilege, except in CI, which must have them all."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def needs():
    """`needs("xdotool")` gives a program's path, or skips."""

    def find(program):
        if sys.platform != "linux":
            pytest.skip(f"needs Linux and its program {program}")
        require(shutil.which(program), f"the program {program}")
        return shutil.which(program)

    return find


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. A test skips when it asks for files that are not there."""
    return RealData(data_folder())


@pytest.fixture(scope="session")
def xvfb(needs):
    """The DISPLAY value of a virtual 1280 × 1024 screen."""
    with virtual_screen(needs("Xvfb")) as display:
        yield display


@pytest.fixture(scope="session")
def small_screen(needs):
    """The same at 640 × 512, which a long session draws in software for a quarter of the work."""
    with virtual_screen(needs("Xvfb"), size="640x512") as display:
        yield display


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, driven by Playwright."""
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    require(path, "Chromium on the PATH")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    quiet.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=quiet)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def cli():
    """Run the command in a process of its own, with no display unless `env` names one.

    `cli("list")` returns the object that `--json` prints; with `fails=True` it expects exit
    status 2 without a traceback, and returns the message. A session writes its closing
    report only with `report=True`.
    """

    def environment():
        inherited = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
        return inherited | {"PYTHONUTF8": "1"}

    def run(*arguments, fails=False, env=None, cwd=None, report=False):
        words = [*map(str, arguments), "--json"]
        full_env = environment() | (env or {})
        if sys.platform == "linux" and not env and server.suits(full_env):
            done = server.run(program_for(words, report=report), words, env=full_env, cwd=cwd)
        else:
            done = subprocess.run(
                command_line(*words, report=report),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                env=full_env,
                cwd=cwd,
            )
        assert done.returncode == (2 if fails else 0), done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done.stderr if fails else json.loads(done.stdout)

    with ForkServer(environment()) as server:
        yield run
