"""Against a real X server and a real D-Bus daemon. The desktop and logind on it are stand-ins."""

import os
import select
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest

from reachlab.awake.holding import staying_awake
from tests.desktop import running, virtual_screen
from tests.waiting import eventually

pytestmark = pytest.mark.linux_only("X11 and D-Bus")

HOLDER = """
import sys
from reachlab.awake.holding import staying_awake
with staying_awake(print):
    print("awake", flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def no_screen(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)


def test_the_x_saver_stays_off_until_we_are_killed(needs):
    from Xlib import X
    from Xlib.display import Display
    from Xlib.ext import screensaver

    def saver_is_on():
        return display.screen().root.screensaver_query_info().state == screensaver.StateOn

    with virtual_screen(needs("Xvfb")) as name, closing(Display(name)) as display:
        display.set_screen_saver(1, 0, X.DefaultBlanking, X.DefaultExposures)  # As `xset s 1`.
        eventually(saver_is_on)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        env = os.environ | {"DISPLAY": name}
        with running(sys.executable, "-c", HOLDER, env=env, **pipes) as holder:
            assert holder.stdout.readline() == "awake\n"
            time.sleep(2.5)
            assert not saver_is_on()
            holder.kill()
            eventually(saver_is_on)
        assert display.get_screen_saver().timeout == 1


@pytest.fixture
def bus(needs, tmp_path, monkeypatch):
    """Both buses in one, where a desktop's saver and logind answer unless the bus `refuses`."""
    from jeepney import HeaderFields, MessageType, new_error, new_method_return
    from jeepney.bus_messages import message_bus
    from jeepney.io.blocking import open_dbus_connection

    bus = SimpleNamespace(calls=[], refuses=False, is_over=False, lock=None)

    def answer(call):
        interface = call.header.fields[HeaderFields.interface]
        member = call.header.fields[HeaderFields.member]
        bus.calls.append(f"{interface}.{member}")
        if bus.refuses:
            service.send(new_error(call, "org.freedesktop.DBus.Error.AccessDenied"))
        elif "login1" in interface:
            bus.lock, theirs = os.pipe()
            service.send(new_method_return(call, "h", (theirs,)))
            os.close(theirs)
        else:
            service.send(new_method_return(call, *(("u", (7,)) if member == "Inhibit" else ())))

    def serve():
        while not bus.is_over:
            with suppress(TimeoutError):
                message = service.receive(timeout=0.05)
                if message.header.message_type == MessageType.method_call:
                    answer(message)

    address = f"unix:path={tmp_path / 'bus'}"
    config = tmp_path / "bus.conf"
    rules = '<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>'
    policy = f'<policy context="default">{rules}</policy>'
    config.write_text(f"<busconfig><listen>{address}</listen>{policy}</busconfig>", "utf-8")
    command = [needs("dbus-daemon"), f"--config-file={config}", "--print-address"]
    with running(*command, stdout=subprocess.PIPE) as daemon:
        daemon.stdout.readline()
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address)
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-none")
        with open_dbus_connection(address, enable_fds=True) as service:
            for name in ("org.freedesktop.login1", "org.freedesktop.ScreenSaver"):
                service.send_and_get_reply(message_bus.RequestName(name))
            thread = threading.Thread(target=serve)
            thread.start()
            yield bus
            bus.is_over = True
            thread.join()


def test_the_desktop_and_logind_are_asked_and_then_released(bus):
    def is_released():
        return bool(select.select([bus.lock], [], [], 0.2)[0])

    said = []
    with staying_awake(said.append):
        assert bus.calls == [
            "org.freedesktop.ScreenSaver.Inhibit",
            "org.freedesktop.login1.Manager.Inhibit",
        ]
        assert not is_released()
    assert bus.calls[-1] == "org.freedesktop.ScreenSaver.UnInhibit"
    eventually(is_released)
    os.close(bus.lock)
    assert not said


def test_a_refusal_is_said_once(bus):
    bus.refuses = True
    said = []
    with staying_awake(said.append):
        (warning,) = said
    assert "cannot hold off the screen saver or sleep" in warning


def test_a_desktop_that_fails_at_the_end_raises_nothing_and_hides_no_error(bus):
    with pytest.raises(ZeroDivisionError), staying_awake(print):
        bus.refuses = True
        raise ZeroDivisionError
    os.close(bus.lock)


def test_with_no_screen_and_no_bus_there_is_nothing_to_warn_of():
    said = []
    with staying_awake(said.append):
        assert not said
