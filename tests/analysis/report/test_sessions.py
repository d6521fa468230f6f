import json
import shutil
from pathlib import Path

import pytest

from analysis.report.writer import write_report
from tests.test_format_1 import STORED


@pytest.fixture(scope="module")
def gazing(cli, tmp_path_factory):
    """A simulated subject whose brain says nothing, and whose eyes say all."""
    out = tmp_path_factory.mktemp("gazing")
    made = cli(
        "simulate",
        "center-out",
        "--out",
        out,
        "--trials",
        80,
        "--effect",
        0,
        "--gaze",
        1,
        "--seed",
        1,
        report=True,
    )
    return Path(made["session"])


def test_a_session_ends_with_a_report_that_flags_the_eyes(gazing, opened):
    page = opened(gazing / "report.html")
    assert page.locator("h2").all_inner_texts() == [
        "Verdict",
        "Decoding",
        "Direction",
        "Scalp patterns",
        "What differs",
        "Eyes",
        "Behaviour",
        "Movements",
        "Timing",
        "Channels",
        "Trials left out",
        "Live against cross-validated",
        "Accuracy over the delay",
        "Beside Hammon et al. (2008)",
        "Methods",
    ]
    assert "though the eyes tell the answer" in page.inner_text("#verdict")
    assert "Simulated data." in page.inner_text("header")
    assert page.title().startswith("Simulated")
    assert "This is a quick report" in page.inner_text("#verdict")


def test_a_subject_who_keeps_fixation_is_not_flagged_and_paths_are_drawn(cli, tmp_path, opened):
    session = cli(
        "simulate",
        "touchpad",
        "--out",
        tmp_path,
        "--trials",
        40,
        "--gaze",
        0,
        "--seed",
        1,
        report=True,
    )
    text = opened(Path(session["report"])).inner_text("body")
    assert "The eye channels alone" in text
    assert "FLAGGED" not in text
    assert "AWAY" not in text
    assert "Trajectories and speed profiles" in text


def test_the_command_writes_into_the_session_and_keeps_notes_as_text(gazing, cli, tmp_path, opened):
    session = shutil.copytree(gazing, tmp_path / "ses-01")
    note = "</td><script>boom()</script>"
    with (session / "journal.jsonl").open("a") as journal:
        journal.write(json.dumps({"kind": "note", "text": note, "block": 1, "trial": 2}) + "\n")
    result = cli("report", session, "--quick", "--contrast", "side", "--clean", "none")
    assert result["verdict"][2]["answer"] == "Yes, it could."
    assert result["simulated"]
    assert result["verdict"][0]["question"] == "Was the side decoded?"
    assert Path(result["report"]).parent == session.resolve()
    assert note in opened(session / "report.html").inner_text("body")


@pytest.mark.parametrize("kept_bytes", [0, 600_000])
def test_a_session_cut_short_still_gets_its_page(gazing, tmp_path, opened, kept_bytes):
    session = shutil.copytree(gazing, tmp_path / "ses-01")
    first, *others = sorted(session.glob("block-*.xdf"))
    first.write_bytes(first.read_bytes()[:kept_bytes])
    for file in others if kept_bytes else [first, *others]:
        file.unlink()
    report = write_report(session, tmp_path / "short.html", quick=True)
    assert report.evaluation is None
    assert report.verdict[-1].status == "caution"
    assert "It cannot be told." in opened(report.path).inner_text("#verdict")


def test_a_real_session_without_vertical_sync_is_not_called_sound(tmp_path):
    session = shutil.copytree(STORED / "session", tmp_path / "session")
    info = json.loads((session / "session.json").read_bytes())
    info["simulated"] = False
    info["rig"]["screen"]["allow_no_vsync"] = True
    (session / "session.json").write_text(json.dumps(info))
    sound = write_report(session, tmp_path / "report.html", quick=True).verdict[-1]
    assert sound.status == "caution"
    assert "allow_no_vsync" in sound.evidence
