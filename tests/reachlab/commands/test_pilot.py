import re
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from paradigms.preview.pilot import session_length_s
from reachlab.commands.pilot import _report
from tests.paradigms.sessions import task_of
from tests.paradigms.test_tutorial import PILOT, folder  # noqa: F401


@pytest.mark.realtime
def test_the_tutorials_pilot_is_calibrated_and_reports_its_timing(cli, xvfb, needs, folder):  # noqa: F811
    def xdotool(words):
        subprocess.run([needs("xdotool"), *words.split()], env={"DISPLAY": xvfb}, check=True)

    # A touch screen that reports touches 320 pixels, a quarter of its width, too far left.
    (folder / "rig.toml").write_text("hand.calibration = [[1, 0, 0.094], [0, 1, 0]]", "utf-8")
    options = ["--trials", 1, "--rig", "rig.toml"]
    with ThreadPoolExecutor() as pool:
        pilot = pool.submit(cli, *PILOT, *options, cwd=folder, env={"DISPLAY": xvfb})
        # A press that comes before the window is lost, so press again, blindly, until one starts
        # the trial. It is then held through the delay, and the trial times out.
        while not pilot.done():
            xdotool("mouseup 1 mousemove 320 512 mousedown 1")
            wait([pilot], timeout=6)
        xdotool("mouseup 1")
    result = pilot.result()
    phases = {row["phase"]: row for row in result["phases"]}
    assert list(phases) == ["ready", "hold", "cue", "delay", "go", "feedback"]
    assert phases["ready"]["planned_s"] is None
    assert phases["cue"]["planned_s"] == pytest.approx(0.1)
    slack_s = (result["dropped_frames"] + 1) / 60
    assert phases["hold"]["measured_s"] == pytest.approx(0.5, abs=slack_s)
    assert result["markers"][-1]["event"] == "trial_end"
    # About 3.7 s a trial, and nine breaks of 20 s.
    assert re.search("320 trials should take 2[23] min", _report(result))


def test_the_sessions_length_counts_trials_and_breaks():
    task = task_of("imagery-screening", settings={"between_s": 1})
    assert session_length_s(task, []) == pytest.approx(120 * (1 + 4 + 1) + 4 * 60)


@pytest.mark.linux_only("other systems always have a display")
def test_a_pilot_without_a_display_says_what_to_do(cli):
    assert "xvfb-run" in cli("pilot", "center-out", fails=True)
