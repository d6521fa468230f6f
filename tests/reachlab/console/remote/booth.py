"""The rig and the operator's computer on one cable, as network namespaces.

Started in a namespace of its own as the `rig`, this starts the `operator` in another.
"""

import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import tomlkit
from playwright.sync_api import expect, sync_playwright

from tests.emulators.actiview import ActiViewEmulator
from tests.launching import command_line
from tests.reachlab.console.remote.lab import SUBJECT, code_in
from tests.reachlab.two_hosts import ip
from tests.sessions import LiveSession
from tests.waiting import eventually

BOOKMARK = "https://10.78.0.1:8470/"
#: liblsl binds these on every interface, and they are then tied to the loopback device.
LIBLSL_PORTS = range(16572, 16572 + 256)


def rig(folder):
    command = ["unshare", "--net", "--kill-child", sys.executable, "-m", __spec__.name]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "operator", str(folder)], **pipes) as other:
        ip(f"link add near type veth peer name far netns {other.stdout.readline()}")
        ip("link set lo up", "address add 10.78.0.1/24 dev near", "link set near up")
        print("plugged in", file=other.stdin, flush=True)
        with ActiViewEmulator(40, 256) as amplifier, session(folder, amplifier.port) as live:
            live.until(lambda: "Ready." in live.terminal, 120)
            assert BOOKMARK in live.terminal, live.terminal
            assert open_ports(live.process.pid) - set(LIBLSL_PORTS) == {8470}
            other.communicate(f"{code_in(live.terminal)}\n")
            assert other.returncode == 0
            live.result()
    actions = [(entry["do"], entry["by"]) for entry in live.entries("action")]
    assert actions == [(do, "console on tablet") for do in ("start", "bad_channel", "stop")]
    code = code_in(live.terminal).encode()
    assert not any(code in path.read_bytes() for path in live.folder.path.rglob("*.*"))


def session(folder, amplifier_port):
    tables = {
        "console": {"listen": "lab"},
        "screen": {"allow_no_vsync": True, "fullscreen": False},
        "sound": {"allow_silent": True},
        "eeg": {"profile": "biosemi", "cap": 32, "rate_hz": 256},
    }
    tables["eeg"]["actiview"] = {"port": amplifier_port}
    path = folder / "rig.toml"
    path.write_text(tomlkit.dumps(tables), "utf-8")
    arguments = ["center-out", "--rig", path, "--subject", SUBJECT, "--wait"]
    return LiveSession("run", *arguments, out=folder)


def open_ports(pid):
    """Those on which the session's processes listen beyond loopback, by TCP."""
    supervisor = psutil.Process(pid)
    return {
        each.laddr.port
        for process in (supervisor, *supervisor.children(recursive=True))
        for each in process.net_connections("tcp")
        if each.status == psutil.CONN_LISTEN and each.laddr.ip != "127.0.0.1"
    }


def operator(folder):
    print(Path("/proc/self").readlink(), flush=True)
    sys.stdin.readline()
    ip("link set lo up", "address add 10.78.0.2/24 dev far", "link set far up")
    code = sys.stdin.readline().strip()
    assert code, "The session did not start."
    assert [port for port in (8470, *LIBLSL_PORTS) if accepts(port)] == [8470]
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=os.environ["CHROMIUM"], args=["--disable-gpu", "--no-proxy-server"]
        )
        visitor = chromium.new_page(ignore_https_errors=True)
        pair(visitor, "AAAA-AAAA", "visitor")
        expect(visitor.locator("#answer")).to_contain_text("wrong")
        assert_gets_nothing(visitor, BOOKMARK)

        page = chromium.new_page(ignore_https_errors=True)
        pair(page, code, "tablet")
        expect(page.locator("#phase")).to_contain_text("Ready to start")
        assert_gets_nothing(visitor, page.url)
        assert_revoking_shuts_out(visitor, folder)

        press(page, "Start")
        eventually(lambda: mirror_shows_something(page), 60)
        page.locator("[data-channel=C3]").click()
        press(page, "Mark bad")
        expect(page.locator("#faulty")).to_contain_text("Marked bad: C3")
        press(page, "Stop")
        press(page, "Stop the session")
        expect(page.locator("#phase")).to_contain_text("Ended")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("10.78.0.1", port)) == 0


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def pair(page, code, name):
    page.goto(BOOKMARK)
    page.get_by_label("Code").fill(code)
    page.get_by_label("A name").fill(name)
    press(page, "Pair")


def assert_gets_nothing(page, address):
    statuses = """address => Promise.all([
        ...["state", "signals", "screen"].map(route => fetch(address + route)),
        fetch(address + "action", {
            method: "POST", headers: {"Content-Type": "application/json"}, body: '{"do": "stop"}',
        }),
    ].map(async answer => (await answer).status))"""
    assert page.evaluate(statuses, address) == [403] * 4
    assert SUBJECT not in page.content()


def assert_revoking_shuts_out(page, folder):
    terminal = folder / "terminal.txt"
    used = code_in(terminal.read_text("utf-8"))
    press(page, "Show a code at the rig")
    eventually(lambda: code_in(terminal.read_text("utf-8")) != used)
    pair(page, code_in(terminal.read_text("utf-8")), "laptop")
    expect(page.locator("#subject")).to_contain_text(SUBJECT)
    address = page.url
    subprocess.run(command_line("browsers", "--revoke", "laptop"), check=True)
    expect(page.locator("#answer")).to_contain_text("no longer paired")
    assert_gets_nothing(page, address)


def mirror_shows_something(page):
    n_colours = """canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Set(new Uint32Array(data.buffer)).size;
    }"""
    return page.locator("#mirror").evaluate(n_colours) > 1


if __name__ == "__main__":
    # listen = "lab" must never meet a real network.
    assert not Path("/proc/net/route").read_text().splitlines()[1:], "this namespace has routes"
    {"rig": rig, "operator": operator}[sys.argv[1]](Path(sys.argv[2]))
