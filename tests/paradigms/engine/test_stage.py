import pytest

from paradigms.engine.displays import PacedDisplay, VirtualDisplay
from paradigms.engine.schedule import Trial
from paradigms.engine.stage import Stage
from paradigms.preview.ideal_subject import IdealSubject
from paradigms.script.scene import Scene
from reachlab_base.input_events import InputEvent
from tests.paradigms.sessions import FRAME_S, Scripted, play, task_of

HOLD = ("ready", 0.1, "press", 0.0, 0.0)
HIT = [HOLD, ("go", 0.3, "release", 0.0, 0.0), ("go", 0.604, "press", -0.14, 0.11)]


def test_a_marker_has_the_time_of_the_first_flip_that_showed_its_phase():
    _, markers = play(task_of("center-out"), HIT, target="top_left")
    shown = [time_s for time_s, scene in markers.frames if len(scene.shapes) == 2]
    assert len(shown) == 6
    assert markers["cue"]["time_s"] == shown[0]
    assert markers.between("go", "touch") == pytest.approx(0.604)
    named = {"event": "touch", "block": 1, "trial": 1, "practice": False, "target": "top_left"}
    assert (named | {"x_m": -0.14, "y_m": 0.11}).items() <= markers["touch"].items()


def test_both_halves_of_a_tap_within_one_frame_count():
    tap = [("go", 0.601, "press", -0.14, 0.11), ("go", 0.602, "release", 0.0, 0.0)]
    assert play(task_of("center-out"), [*HIT[:2], *tap], target="top_left")[0].outcome == "hit"
    tap = [("ready", 0.101, "press", 0.0, 0.0), ("ready", 0.102, "release", 0.0, 0.0)]
    assert play(task_of("center-out"), tap)[0].outcome == "broke_hold"


class Stuttering(VirtualDisplay):
    """Misses three refreshes before its twentieth flip."""

    n_flips = 0

    def _present(self, scene):
        self.n_flips += 1
        self.skip(3 * FRAME_S if self.n_flips == 20 else 0)
        return super()._present(scene)


def test_dropped_frames_are_counted_and_show_in_the_phases_length():
    task = task_of("center-out")
    assert play(task, HIT)[0].dropped_frames == 0
    result, markers = play(task, HIT, display=Stuttering())
    assert result.dropped_frames == markers.end["dropped_frames"] == 3
    assert result.n_frames == markers.end["n_frames"] == len(markers.frames)
    hold = next(phase for phase in result.phases if phase.mark == "hold")
    assert hold.measured_s - hold.planned_s == pytest.approx(3 * FRAME_S)


def test_an_interrupted_trial_ends_at_once_and_leaves_nothing_lit():
    display = VirtualDisplay()
    result, markers = play(
        task_of("three-led"), [], display=display, interrupt=lambda: display.now() > 0.5
    )
    assert markers.end["outcome"] == "interrupted"
    assert result.end_s < 0.5 + 3 * FRAME_S
    assert markers.frames[-2][1].lights
    assert markers.frames[-1][1] == Scene()


def test_escape_interrupts_a_trial_but_not_an_outcome_already_reached():
    task = task_of("center-out")
    assert play(task, [HOLD, ("delay", 0.1, "key_down", "escape")])[0].outcome == "interrupted"
    late = [*HIT, ("feedback", 0.1, "key_down", "escape")]
    assert play(task, late, target="top_left")[0].outcome == "hit"


def test_the_photodiode_patch_lights_with_the_decoders_event_only():
    task = task_of("center-out", display={"photodiode": True, "photodiode_corner": "top-right"})
    _, markers = play(task, HIT)
    assert all(scene.shapes[-1].at == pytest.approx((0.178, 0.1405)) for _, scene in markers.frames)
    lit = [time_s for time_s, scene in markers.frames if scene.shapes[-1].color == "white"]
    assert lit == pytest.approx([markers["delay"]["time_s"] + n * FRAME_S for n in range(3)])
    assert [event for event, marker in markers.items() if "photodiode" in marker] == ["delay"]


@pytest.mark.parametrize(
    ("option", "for_trial", "shown"), [(True, 1, True), (False, 1, False), (True, 7, False)]
)
def test_a_prediction_is_shown_if_asked_for_and_only_after_the_reach(option, for_trial, shown):
    task = task_of("center-out", display={"show_prediction": option})
    feedback = {"prediction": {"trial": for_trial, "predicted": "bottom_right"}}
    _, markers = play(task, HIT, feedback=feedback)
    rings = [(t, s.at) for t, scene in markers.frames for s in scene.shapes if s.color == "orange"]
    assert rings[:1] == ([(markers["feedback"]["time_s"], (0.14, -0.11))] if shown else [])


def test_a_task_with_no_pause_makes_one_for_the_prediction():
    task = task_of("touchpad", display={"show_prediction": True})
    _, markers = play(task, [], feedback={"prediction": {"trial": 1, "predicted": "up"}})
    rings = [s.at for _, scene in markers.frames for s in scene.shapes if s.color == "orange"]
    assert rings == [(0, 0.04)] * 30


def test_the_plan_is_told_once_at_the_cue_and_the_reach_at_go():
    task = task_of("center-out")
    display = VirtualDisplay()
    intents = []
    subject = IdealSubject(display.now)

    def intend(time_s, intent):
        intents.append((intent["do"], time_s, intent.get("x_m")))
        subject.intend(time_s, intent)

    stage = Stage(display, subject, mark=lambda *_: None, intend=intend)
    events = stage.run_trial(task, Trial(1, 1, task.rows[0])).events
    assert [each for each in intents if each[0] != "wait"] == [
        ("touch", events["ready"], 0.0),
        ("plan", events["cue"], -0.14),
        ("reach", events["go"], -0.14),
        ("rest", events["trial_end"], None),
    ]


@pytest.mark.parametrize(
    ("name", "target", "direction"),
    [
        ("center-out", "top_left", (-0.786, 0.618)),
        ("touchpad", "down", (0, -1)),
        ("touchpad-auditory", "down", (0, 0)),
        ("saccade-or-reach", "left", (0, 0)),
    ],
)
def test_the_subject_is_told_where_the_cue_appears(name, target, direction):
    task = task_of(name)
    display = VirtualDisplay()
    subject = IdealSubject(display.now)
    told = {}

    def intend(time_s, intent):
        told[intent["do"]] = intent
        subject.intend(time_s, intent)

    row = next(row for row in task.rows if row["target"] == target)
    Stage(display, subject, mark=lambda *_: None, intend=intend).run_trial(task, Trial(1, 1, row))
    assert told["plan"]["cue"] == pytest.approx(direction, abs=1e-3)


def test_a_text_screen_reports_a_touch_and_escape():
    display = VirtualDisplay()
    subject = Scripted(display.now, [])
    subject.queue = [InputEvent(0.03, "press"), InputEvent(0.06, "key_down", key="escape")]
    stage = Stage(display, subject, mark=lambda *_: None)
    seen = []
    for _ in range(4):
        stage.show_text("Rest")
        seen.append((stage.continue_requested, stage.stop_requested))
    assert seen == [(False, False), (True, False), (False, False), (False, True)]


def test_paced_frames_keep_to_their_grid_after_a_stall():
    now = [0.0]

    def sleep(seconds):
        now[0] += seconds + 0.001

    display = PacedDisplay(lambda: now[0], refresh_hz=100, sleep=sleep)
    times = [display.flip(Scene()) for _ in range(2)]
    now[0] += 0.036
    times += [display.flip(Scene()) for _ in range(100)]
    assert times[:4] == pytest.approx([0.011, 0.021, 0.061, 0.071])
    assert times[-1] == pytest.approx(1.051)
