"""A virtual screen, and a desktop on it with a real window manager and an operator's window."""

import os
import re
import subprocess
from contextlib import ExitStack, contextmanager

from tests.waiting import eventually


@contextmanager
def running(*command, **options):
    """A helper program, which is ended with the block."""
    with subprocess.Popen(command, **{"stderr": subprocess.DEVNULL} | options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def virtual_screen(program="Xvfb", size="1280x1024"):
    """The DISPLAY value of a new screen of this size in pixels."""
    options = ["-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with running(program, *options, stdout=subprocess.PIPE, text=True) as server:
        yield f":{int(server.stdout.readline())}"


class Desktop(ExitStack):
    """Openbox, with `xev` in the place of the operator's browser. Use it in a `with` block."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self._heard = folder / "operator.txt"

    def __enter__(self):
        self.display = self.enter_context(virtual_screen())
        self._env = {"DISPLAY": self.display, "HOME": str(self._folder), "PATH": os.environ["PATH"]}
        ready = self._folder / "openbox-ready"
        self.enter_context(
            running(
                "openbox", "--startup", f"touch '{ready}'", env=self._env, stdout=subprocess.DEVNULL
            )
        )
        eventually(ready.exists)
        log = self.enter_context(self._heard.open("w"))
        xev = ["stdbuf", "-oL", "xev", "-name", "operator", "-event", "keyboard"]
        self.enter_context(running(*xev, env=self._env, stdout=log))
        eventually(lambda: self.focused() == "operator")
        return self

    def xdotool(self, words):
        done = subprocess.run(["xdotool", *words.split()], env=self._env, capture_output=True)
        return done.stdout.decode().strip()

    def focused(self):
        """The title of the window that has the focus."""
        return self.xdotool("getwindowfocus getwindowname")

    def activate(self, title):
        """Ask the window manager for a window, as a click on the task bar does."""
        self.xdotool(f"search --onlyvisible --name ^{title}$ windowactivate")
        eventually(lambda: self.focused() == title)

    def operator_heard(self):
        """The keys that went down in the operator's window."""
        return re.findall(r"KeyPress.*?keysym \w+, (\w+)", self._heard.read_text("utf-8"), re.S)
