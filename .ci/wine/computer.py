"""One Windows computer: a Wine server and a desktop of its own, so that runs cannot meet."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from wine.console import Console
from wine.installation import (
    CLONE,
    WINE,
    WINESERVER,
    Installation,
    remove_server_folder,
    wine_environment,
)

_QUIET = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Computer:
    """A context manager; leaving it ends every program on it. Drive Z is this machine's root."""

    def __init__(self, installation: Installation, *, display: str | None = None) -> None:
        self._installation = installation
        self.display = os.environ.get("DISPLAY") if display is None else display

    def __enter__(self) -> Computer:
        with ExitStack() as stack:
            prefix = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="windows-")))
            self._share_drives(prefix)
            self.display = self.display or _virtual_screen(stack)
            self._environment = wine_environment(prefix)
            self._environment |= {"DISPLAY": self.display, "PYTHONPATH": windows_path(CLONE)}
            stack.callback(remove_server_folder, prefix)
            stack.callback(self._call, WINESERVER, "--wait")
            stack.callback(self._call, WINESERVER, "--kill")
            # Started here, Wine's services belong to no console and get no Ctrl-C.
            self._call(WINESERVER, "--persistent=30")
            self._call(WINE, "cmd", "/c", "exit")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def python(self, *arguments: object, cwd: Path | None = None) -> Console:
        """Start `python.exe ARGUMENTS` in a new console."""
        command = [WINE, windows_path(self._installation.python), *map(str, arguments)]
        return Console(command, environment=self._environment, cwd=cwd)

    def kill(self, pid: int) -> None:
        """End a Windows process as Task Manager does."""
        if self._call(WINE, "taskkill", "/f", "/pid", str(pid)):
            raise ProcessLookupError(pid)

    def _share_drives(self, prefix: Path) -> None:
        """Wine runs one server for each prefix, and a prefix needs only its registry and links."""
        template = self._installation.prefix
        for path in (*template.glob("*.reg"), template / ".update-timestamp"):
            shutil.copy(path, prefix)
        (prefix / "drive_c").symlink_to(template / "drive_c")
        (prefix / "dosdevices").mkdir()
        (prefix / "dosdevices" / "c:").symlink_to(template / "drive_c")
        (prefix / "dosdevices" / "z:").symlink_to("/")

    def _call(self, *command: str) -> int:
        return subprocess.call(command, env=self._environment, start_new_session=True, **_QUIET)


def windows_path(path: Path) -> str:
    """What Windows programs call a file of this machine."""
    return "Z:" + str(path.resolve()).replace("/", "\\")


def _virtual_screen(stack: ExitStack) -> str:
    """Windows always has a desktop."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp"]
    streams = _QUIET | {"stdout": subprocess.PIPE}
    server = subprocess.Popen([*command, "-noreset"], start_new_session=True, **streams)
    stack.enter_context(server)
    stack.callback(server.terminate)
    return f":{int(server.stdout.readline())}"
