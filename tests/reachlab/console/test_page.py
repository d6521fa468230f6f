"""The page in Chromium, in states that a short live session does not reach."""

import pytest
from playwright.sync_api import expect

from reachlab.session.supervision.watchfulness import Watchfulness
from tests.reachlab.console.operators import (
    add_prediction,
    add_trial,
    new_history,
    scripted_console,
)
from tests.waiting import eventually

MARKUP = "<img src=x onerror=alert(1)>"


def test_preflight_comes_worst_first_and_stays_text(console, page):
    checks = [
        {"name": "disk", "status": "pass", "detail": "80 GB free", "fix": ""},
        {"name": "channels", "status": "warn", "detail": f"{MARKUP} is flat", "fix": "Add gel."},
    ]
    console.show(phase="waiting", preflight=checks, subject=MARKUP)
    page.goto(console.url)
    expect(page.locator("#checks li")).to_have_text(
        [f"WARNchannels {MARKUP} is flatAdd gel.", "PASSdisk 80 GB free"]
    )
    expect(page.locator("#subject")).to_have_text(MARKUP)
    expect(page.locator("#origin")).to_be_hidden()
    assert not page.locator("img").count()


def test_probabilities_lie_on_the_targets_and_then_comes_the_outcome(console, page):
    history = new_history()
    add_prediction(history, 1, "right")
    trial = {"number": 1, "conditions": {"target": "up"}}
    console.show(trial=trial, prediction=history.predictions[1].as_json())
    page.goto(console.url)
    expect(page.locator("#targets .share")).to_have_text(["10%", "10%", "80%"])
    left, up, right = (each.bounding_box() for each in page.locator("#targets .target").all())
    assert left["x"] < up["x"] < right["x"]
    assert up["y"] < left["y"] == pytest.approx(right["y"])
    expect(page.locator("[data-target=up] .cued")).to_be_visible()
    expect(page.locator("#accuracy")).to_have_text("–")

    add_trial(history, "up")
    console.show(history)
    expect(page.locator("#verdict")).to_have_text("hitPredicted right wrong")
    expect(page.locator("#confusion title").nth(5)).to_have_text("up predicted as right: 1")
    expect(page.locator("#against")).to_have_text("Too few to judge 1 trial")


def test_a_flagged_eye_control_and_an_alarm_cannot_be_missed(console, page):
    history = new_history()
    for number in range(120):
        add_trial(history, *[["left", "up", "right"][number % 3]] * 2, block=1 + number // 4)
    eyes = {"flagged": True, "sentence": "The eyes give the answer away. " * 6}
    model = {"name": "model-001", "recipe": "auto", "eye_control": eyes}
    console.show(history, models=[model], alarms=["The eeg stream has fallen silent."])
    page.goto(console.url)
    expect(page.get_by_role("alert")).to_have_text("TASK PAUSEDThe eeg stream has fallen silent.")
    assert page.title().startswith("ALARM")
    expect(page.locator("#against")).to_contain_text("but so are the eyes")
    for part in page.locator("section:visible, button:visible, #eyes").all():
        expect(part).to_be_in_viewport(ratio=0.98)


@pytest.mark.parametrize(
    ("verdict", "claim"), [("brain", "Above the chance band"), ("eyes", "but by the eyes")]
)
def test_the_verdict_decides_whether_flagged_eyes_are_a_warning(console, page, verdict, claim):
    history = new_history()
    for number in range(60):
        add_trial(history, *[["left", "up", "right"][number % 3]] * 2, block=1 + number // 20)
    eyes = {"flagged": True, "sentence": "Why.", "verdict": verdict, "gaze_balanced": 0.7}
    console.show(history, models=[{"name": "model-001", "recipe": "auto", "eye_control": eyes}])
    page.goto(console.url)
    expect(page.locator("#eyes")).to_contain_text(f"Eye control: {verdict}, 70% gaze-balanced")
    expect(page.locator("#eyes")).to_have_class("flagged" if verdict == "eyes" else "")
    expect(page.locator("#against")).to_contain_text(claim)


def test_an_artifact_is_a_warning_even_if_it_is_not_the_eyes(console, page):
    history = new_history()
    for number in range(60):
        add_trial(history, *[["left", "up", "right"][number % 3]] * 2, block=1 + number // 20)
    eyes = {"flagged": False, "sentence": "The eyes are at chance. " * 6, "verdict": "brain"}
    model = {"name": "model-001", "recipe": "auto", "eye_control": eyes}
    model |= {"conclusion": "artifact", "conclusion_reason": "A muscle follows the class. " * 6}
    console.show(history, models=[model])
    page.goto(console.url)
    expect(page.locator("#eyes")).to_contain_text("Conclusion: artifact. A muscle follows")
    expect(page.locator("#eyes")).to_have_class("flagged")
    expect(page.locator("#eyes")).to_be_in_viewport(ratio=0.98)
    expect(page.locator("#against")).to_contain_text("but by an artifact")


def test_the_eye_calibration_is_named_while_it_runs(console, page):
    console.show(calibrating_eyes=True)
    page.goto(console.url)
    expect(page.locator("#phase")).to_have_text("Eye calibration")
    console.show(calibrating_eyes=False)
    expect(page.locator("#phase")).to_have_text("Running")


def test_stop_asks_first_and_a_refusal_is_shown(console, page):
    console.show(training=True, model="model-001")
    page.goto(console.url)
    page.get_by_role("button", name="Stop").click()
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Keep old").click()
    expect(page.locator("#toast")).to_have_text("There is no older model to keep.")
    page.get_by_role("button", name="Pause").dblclick()
    page.get_by_role("button", name="Accept new").click()
    eventually(lambda: {"do": "accept"} in console.actions and {"do": "pause"} in console.actions)
    assert len(console.actions) == 2


def test_a_cursor_session_shows_hit_rate_and_features(console, page):
    history = new_history()
    for outcome in ("hit", "hit", "miss", "hit", "interrupted"):
        add_trial(history, "left", outcome=outcome)
    features = {"x": [{"channel": "C3", "hz": 13, "weight": -0.52}], "y": []}
    model = {"name": "model-001", "recipe": "cursor", "features": features}
    console.show(history, recipe="cursor", models=[model])
    page.goto(console.url)
    expect(page.locator("#scores")).to_contain_text("75%")
    expect(page.locator("#comparison td")).to_have_text(["−0.52 C3 13 Hz", "no feature"])


def test_a_lost_connection_is_not_taken_for_the_end(tmp_path, page):
    with scripted_console(tmp_path) as console:
        page.goto(console.url)
        expect(page.locator("#phase")).to_have_text("Running")
    expect(page.get_by_role("alert")).to_contain_text("No connection to the session")
    expect(page.get_by_role("button", name="Stop")).to_be_disabled()


def test_a_subject_who_has_stopped_cannot_be_missed(console, page):
    history = new_history()
    for outcome in ("hit", "early", "wrong_target", *["no_start"] * 4):
        add_trial(history, "left", outcome=outcome)
    watchfulness = Watchfulness(print, has_outcomes=True, lag_s=0.0)
    console.show(history, **watchfulness.update(history, None, is_resting=False))
    page.goto(console.url)
    expect(page.get_by_role("alert")).to_contain_text("has not responded in 4 trials")
    assert "CHECK THE SUBJECT" in page.title()
    expect(page.locator("#outcomes li")).to_have_text(["●", "◀", "✕", "?", "?", "?", "?"])
    expect(page.locator("#measures dd").first).to_have_text("14%")


def test_a_message_can_be_sent_only_between_trials(console, page):
    console.show(protocol="center-out", kind="run")
    page.goto(console.url)
    expect(page.get_by_label("Message to the subject")).to_be_disabled()
    console.show(phase="paused", paused=True)
    page.get_by_label("Message to the subject").fill("もう少しです")
    page.keyboard.press("Enter")
    eventually(lambda: console.actions == [{"do": "message", "text": "もう少しです"}])
