import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT, require
from tests.reachlab.two_hosts import apart


@pytest.mark.realtime
def test_a_session_is_run_from_another_computer(tmp_path, small_screen, needs):
    """The steps and their assertions are in booth.py."""
    needs("ip")
    needs("unshare")
    require(subprocess.run([*apart(), "true"]).returncode == 0, "network namespaces")
    env = {"DISPLAY": small_screen, "CHROMIUM": needs("chromium"), "XDG_CONFIG_HOME": str(tmp_path)}
    command = [sys.executable, "-m", "tests.reachlab.console.remote.booth", "rig", tmp_path]
    done = subprocess.run(
        [*apart(), *command],
        cwd=ROOT,
        env=os.environ | env,
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    assert len(list((tmp_path / "reachlab" / "console").glob("browser-*.json"))) == 1
