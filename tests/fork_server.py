"""Runs `python -m reachlab` without paying again for the import of SciPy, MNE and the like.

A server imports those libraries once, and forks for each command. The command still has a process
of its own, imports all of reachlab for itself, and ends as an interpreter does.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path

#: Nothing of ours, which would hide a fault in the order of imports, and nothing that opens LSL.
PRELOADED = (
    "jinja2",
    "joblib",
    "matplotlib.figure",
    "mne.epochs",
    "mne.io",
    "pandas",
    "pydantic.main",
    "scipy.signal",
    "scipy.stats",
    "sklearn.discriminant_analysis",
    "sklearn.linear_model",
    "typer",
)


class ForkServer:
    """The tests' end. Use it in a `with` block, from one thread, and only on Linux."""

    def __init__(self, env):
        self._env = env
        self._process = None

    def __enter__(self):
        return self

    def __exit__(self, *details):
        if self._process:
            self._process.communicate()

    def suits(self, env):
        """Whether a fork could have this environment. Python reads its own variables only once."""
        names = [name for name in env | self._env if name.startswith("PYTHON")]
        return all(env.get(name) == self._env.get(name) for name in names)

    def run(self, program, arguments, *, env, cwd):
        """As `python -c PROGRAM`, with no input and with the output captured as text."""
        if not self._process:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            command = [sys.executable, "-P", __file__]
            self._process = subprocess.Popen(command, **pipes, env=self._env, text=True)
        with tempfile.TemporaryDirectory() as folder:
            outputs = [Path(folder, name) for name in ("stdout", "stderr")]
            request = {
                "program": program,
                "arguments": arguments,
                "env": env,
                "cwd": os.fspath(cwd or Path.cwd()),
                "outputs": [str(path) for path in outputs],
            }
            print(json.dumps(request), file=self._process.stdin, flush=True)
            status = self._await_exit(int(self._process.stdout.readline()))
            texts = [path.read_text("utf-8") for path in outputs]
        return subprocess.CompletedProcess(arguments, status, *texts)

    def _await_exit(self, pid):
        try:
            return int(self._process.stdout.readline())
        except BaseException:  # The test timed out, or was interrupted.
            os.kill(pid, signal.SIGKILL)
            self._process.stdout.readline()
            raise


def _become_command(request):
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor, path in enumerate(request["outputs"], 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    os.environ.clear()
    os.environ.update(request["env"])
    os.chdir(request["cwd"])
    sys.path.insert(0, str(Path.cwd()))
    sys.argv[1:] = request["arguments"]
    exec(request["program"], {})


def _serve():
    for name in PRELOADED:
        import_module(name)
    gc.freeze()
    for line in sys.stdin:
        priority = os.getpriority(os.PRIO_PROCESS, os.getppid())
        pid = os.fork()
        if not pid:
            with suppress(PermissionError):
                os.setpriority(os.PRIO_PROCESS, 0, priority)  # That of the test: see lanes.py.
            _become_command(json.loads(line))
            return
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)


if __name__ == "__main__":
    _serve()
