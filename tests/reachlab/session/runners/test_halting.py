"""A user's task that goes wrong once a subject is sitting there."""

import threading

import pytest

from analysis.session.folder import SessionFolder
from paradigms.errors import TaskError
from reachlab.errors import SessionError
from reachlab.session.processes.watchdog import FrameWatchdog
from reachlab.session.storage.mending import take_mended_task
from tests.paradigms.sessions import run_session, task_of

TASK = """\
from reachlab import Circle, Task, show
import threading; STUCK, FREE = threading.Event(), threading.Event()
class Flash(Task):
    def targets(self):
        return {{"{left}": Circle((-0.05, 0)), "right": Circle((0.05, 0))}}
    def trial(self, trial):
        yield show(self.targets()[trial.target], seconds=0.2, mark="cue")
        if trial.plan.number > 2 and not trial.plan.seed < 99:  # Rehearsals have small seeds.
            {mistake}
        trial.state["done"].append(trial.plan.number)
        return "hit"
    def initial_state(self):
        return dict(done=[])
"""
PROTOCOL = """\
task = "flash.py"
trials = { total = 4, per_block = 4 }
settings = { between_s = 0.05 }
decoding = { event = "cue", live_window_s = [0, 0.1], clean = "none" }
demo = { trials = { total = 4, first_block = 4 } }
"""


def write_task(folder, mistake, left="left"):
    (folder / "flash.py").write_text(TASK.format(mistake=mistake, left=left), encoding="utf-8")
    (folder / "flash.toml").write_text(PROTOCOL, encoding="utf-8")
    return folder / "flash.toml"


@pytest.mark.parametrize(
    ("mistake", "told"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
        ("open('no such file')", "FileNotFoundError"),
        ("yield 5", "must yield show"),
        ("yield show(lambda: None)", "TypeError"),
    ],
)
def test_a_task_error_is_reported_with_file_and_line(tmp_path, mistake, told):
    with pytest.raises(TaskError, match=f"flash.py, line 9: .*{told}") as caught:
        run_session(task_of(write_task(tmp_path, mistake)))
    assert str(caught.value).endswith(mistake)


def test_a_hung_task_is_reported_with_file_and_line(tmp_path):
    task = task_of(write_task(tmp_path, "STUCK.set(); FREE.wait()"))
    task_globals = type(task).trial.__globals__
    watchdogs = []
    clock = iter([0, 1, 99]).__next__

    def perform():
        watchdogs.append(FrameWatchdog(task.protocol, clock))
        run_session(task, looks_ahead=False)  # As with a real subject.

    performing = threading.Thread(target=perform, daemon=True)
    performing.start()
    try:
        assert task_globals["STUCK"].wait(60)
        watchdogs[0].check()
        with pytest.raises(TaskError, match=r"flash\.py, line 9: no frame was drawn"):
            watchdogs[0].check()
    finally:
        task_globals["FREE"].set()
        performing.join()


@pytest.mark.realtime
def test_a_repeated_task_error_halts_the_session_which_resumes_once_fixed(tmp_path, cli):
    output = cli(
        "demo",
        write_task(tmp_path, "1 / 0"),
        "--no-window",
        "--out",
        tmp_path,
        fails=True,
        report=True,
    )
    folder = SessionFolder.open(tmp_path / "sub-demo" / "ses-01")
    assert "Error: The task failed again. flash.py, line 9: ZeroDivisionError" in output
    assert f'flash.py, then go on with: reachlab run --resume "{folder.path}"' in output
    assert output.count("is being started again") == 1
    assert "All is well" not in output.partition("ZeroDivisionError")[2]
    assert folder.history().ending == "stopped"
    assert (folder.path / "report.html").exists()

    write_task(tmp_path, "pass", left="west")
    with pytest.raises(SessionError, match="other conditions"):
        take_mended_task(folder, print)
    write_task(tmp_path, "pass(")
    with pytest.raises(TaskError, match=r"flash\.py, line"):
        take_mended_task(folder, print)

    write_task(tmp_path, "pass")
    result = cli("run", "--resume", folder.path, report=True)
    assert result["complete"]
    assert result["n_trials"] == 4
    assert folder.history().task_state["done"] == [1, 2, 5, 6]
    assert "its file was changed after trial" in (folder.path / "report.html").read_text("utf-8")
    assert "1 / 0" in SessionFolder.open(folder.path).protocol.task_source

    write_task(tmp_path, "pass  # An edit to a task that works does not reach its session.")
    take_mended_task(folder, print)
    assert len(folder.history().task_mends) == 1
