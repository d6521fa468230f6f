import itertools

import pytest
from PIL import Image

from paradigms.errors import ProtocolError
from paradigms.script.screen import Screen
from tests.paradigms.sessions import (
    FRAME_S,
    counts,
    full_session,
    lasts,
    play,
    run_session,
    task_of,
)

HOLD = ("pause", 0.1, "key_down", "home")


def test_ten_series_of_100_of_which_half_are_targets():
    trials = full_session("go-nogo")
    assert list(counts(trials, "block", "target").values()) == [50] * 20
    assert counts(trials, "target", "outcome") == {
        ("target", "hit"): 500,
        ("distractor", "correct_rejection"): 500,
    }


def test_a_second_to_respond_and_about_two_between_images():
    trials = full_session("go-nogo")
    assert lasts(trials, "cue", "response", 0.02)
    assert lasts(trials, "cue", "next", 1.0)
    pairs = [{"a": a["cue"], "b": b["cue"]} for a, b in itertools.pairwise(trials)]
    gaps_s = [pair["b"]["time_s"] - pair["a"]["time_s"] for pair in pairs]
    assert min(gaps_s) == pytest.approx(1.8, abs=FRAME_S + 1e-9)
    assert max(gaps_s) == pytest.approx(2.2, abs=FRAME_S + 1e-9)


@pytest.mark.parametrize(("refresh_hz", "n_frames"), [(60, 1), (100, 2), (144, 3)])
def test_the_marker_gives_the_duration_that_the_refresh_rate_allows(refresh_hz, n_frames):
    task = task_of("go-nogo", Screen(refresh_hz=refresh_hz), trials={"total": 2})
    trial = run_session(task)[0]
    assert trial["cue"]["planned_s"] == pytest.approx(n_frames / refresh_hz, abs=1e-6)
    assert trial.between("cue", "response") == pytest.approx(n_frames / refresh_hz)


@pytest.mark.parametrize(
    ("target", "release", "outcome"),
    [
        ("target", ("cue", 0.95), "hit"),
        ("target", ("cue", 1.05), "miss"),
        ("distractor", ("cue", 0.4), "false_alarm"),
        ("distractor", ("cue", 1.05), "correct_rejection"),
        ("target", ("hold", 0.1), "broke_hold"),
    ],
)
def test_outcomes(target, release, outcome):
    actions = [HOLD, (*release, "key_up", "home")]
    assert play(task_of("go-nogo"), actions, target=target)[0].outcome == outcome


def test_stand_ins_of_both_kinds_have_one_area():
    def area(points):
        return sum(a[0] * b[1] - b[0] * a[1] for a, b in itertools.pairwise((*points, points[0])))

    areas = [area(trial.shapes("cue")[0].points) for trial in full_session("go-nogo")]
    assert max(areas) == pytest.approx(min(areas))


@pytest.fixture
def folders(tmp_path):
    for name, number in itertools.product(("targets", "distractors"), range(6)):
        (tmp_path / name).mkdir(exist_ok=True)
        Image.new("RGB", (8, 6)).save(tmp_path / name / f"{name[0]}{number}.PNG")
    (tmp_path / "targets" / "Thumbs.db").write_bytes(b"not an image")
    return {f"{name}_folder": str(tmp_path / name) for name in ("targets", "distractors")}


def test_each_of_a_labs_images_is_shown_once_and_named_in_the_markers(folders):
    trials = run_session(task_of("go-nogo", settings=folders, trials={"total": 12}))
    assert len(counts(trials, "image")) == 12
    for trial in trials:
        assert trial.end["image"][0] == trial.end["target"][0]
        assert trial.shapes("cue")[0].file.endswith(trial.end["image"])


def test_unusable_folders_are_refused_before_the_session(folders, tmp_path):
    with pytest.raises(ProtocolError, match="set both"):
        task_of("go-nogo", settings=folders | {"targets_folder": ""})
    with pytest.raises(ProtocolError, match="no images"):
        task_of("go-nogo", settings=folders | {"targets_folder": str(tmp_path / "none")})
    (tmp_path / "targets" / "t9.jpg").write_bytes(b"cut short")
    with pytest.raises(ProtocolError, match=r"t9\.jpg is not a readable image"):
        task_of("go-nogo", settings=folders)
