"""A program written against any release keeps working, and stored sessions resume in real time."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import reachlab
from analysis.session.folder import FORMAT_VERSION, SessionFolder
from tests.conftest import ROOT
from tests.test_format_1 import STORED, stored_rows

pytestmark = pytest.mark.realtime


def test_every_released_surface_is_all_there_and_stored_sessions_resume(tmp_path, small_screen):
    """One test, as the console and the markers are those of the resumed sessions."""
    command = [sys.executable, ROOT / "tests" / "surface.py", tmp_path]
    env = os.environ | {"DISPLAY": small_screen, "PYTHONUTF8": "1"}
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, env=env)
    assert done.returncode == 0, done.stderr.decode()
    today = json.loads(done.stdout)
    lost = [
        f"format {number}, {part}: {entry}"
        for number in range(1, FORMAT_VERSION + 1)
        for part, entries in released_surface(number).items()
        for entry in entries
        if entry not in today.get(part, ())
    ]
    assert not lost, "\n".join(lost)
    assert_resumed(tmp_path / "interrupted", STORED / "interrupted")
    assert_attached_session_resumed(tmp_path / "attach")


def released_surface(format_number):
    return json.loads((STORED.parent / f"format-{format_number}" / "surface.json").read_bytes())


def assert_attached_session_resumed(session):
    """It had 12 of its 13 trials, and the last one was cued to the right."""
    assert SessionFolder.open(session).journal()[-1]["ending"] == "complete"
    last = stored_rows(session)[-1]
    assert (last["trial"], last["predicted"], last["model"]) == ("13", "right", "model-001")


def assert_resumed(session, before):
    """Every process of `before` was killed in trial 14 of 15."""
    for name in ("block-001.xdf", "block-002.xdf", "models/model-001.npz", "session.json"):
        assert (session / name).read_bytes() == (before / name).read_bytes()
    journal = (session / "journal.jsonl").read_bytes()
    assert journal.startswith((before / "journal.jsonl").read_bytes())
    rows = stored_rows(session)
    earlier = stored_rows(before)
    for row, was in zip(rows, earlier, strict=False):
        assert was.items() <= row.items()
    cut, *rest = rows[13:]
    assert (cut["trial"], cut["target"], cut["outcome"]) == ("14", "bottom_left", "interrupted")
    hits = [row for row in rows if row["outcome"] == "hit"]
    with pytest.warns(UserWarning, match="block-002.xdf: The recording was not closed"):
        assert len(hits) == len(reachlab.read_epochs(session)) == 15
    assert "bottom_left" in [row["target"] for row in rest]
    for row in (row for row in rest if row["outcome"] == "hit"):
        assert row["model"] == "model-001"
        np.testing.assert_allclose(float(row["p_left"]) + float(row["p_right"]), 1)
