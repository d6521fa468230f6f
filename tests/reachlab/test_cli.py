import re
import shlex
import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import reachlab
from reachlab.cli import COMMANDS, build_app

HEAVY = {"numpy", "scipy", "pandas", "sklearn", "mne", "matplotlib", "psychopy", "pylsl", "pyglet"}


def imported_by(done):
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    command = [sys.executable, "-X", "importtime", "-m", "reachlab", argument]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "typer" in imported_by(done)
    assert not imported_by(done) & HEAVY


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_parse_and_no_type_names(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my-task.toml").touch()
    app = build_app()
    text = CliRunner().invoke(app, [name, "--help"], catch_exceptions=False).stdout
    examples = re.findall(rf"^  reachlab {name}(.*)", text, re.M)
    assert examples
    for example in examples:
        get_command(app).commands[name].make_context(name, shlex.split(example))
    assert not re.search(r"[<>{}]|\b(TEXT|INTEGER|FLOAT|PATH|None)\b", text)


@pytest.mark.parametrize("name", ["demo", "run", "simulate", "pilot"])
def test_a_mistyped_protocol_is_refused_before_the_heavy_imports(name):
    command = [sys.executable, "-X", "importtime", "-m", "reachlab", name, "centre-out"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Did you mean 'center-out'" in done.stderr
    assert not imported_by(done) & HEAVY


def test_list_names_the_protocols_and_recipes(cli):
    listed = cli("list")
    assert (len(listed["protocols"]), len(listed["recipes"])) == (9, 10)
    assert "cube" in listed["protocols"]
    assert "auto" in listed["recipes"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("demo centre-out", "center-out"),
        ("simulate center-out --recipe atuo", "Did you mean 'auto'"),
        ("simulate center-out --window 0 0.9", "go"),
        ("simulate center-out --subject ../up", "cannot name a folder"),
        ("simulate center-out --model absent.npz", "absent.npz"),
        ("run center-out", "--rig FILE --subject ID"),
        ("run center-out --rig absent.toml --subject 1", "absent.toml"),
        ("run --resume .", "not a session"),
        ("run center-out --resume .", "only its folder"),
        ("replay absent.edf", "absent.edf"),
    ],
)
def test_a_mistake_is_explained_and_leaves_nothing_behind(cli, tmp_path, line, message):
    assert message in cli(*line.split(), fails=True, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_version_is_printed():
    command = [sys.executable, "-m", "reachlab", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"reachlab {reachlab.__version__}\n"
