import pytest

from paradigms.preview.rehearsal import rehearse
from paradigms.window.focus import LOST, MISTYPED, QUIET_S, REFUSED, TYPING, FocusGuard
from reachlab_base.input_events import InputEvent
from tests.hardware.rigging import rig_of
from tests.paradigms.sessions import task_of
from tests.paradigms.window.fake_desktop import FRAME_S, FakeDesktop


class Lab(FakeDesktop):
    """Just after the operator has pressed Start in the console."""

    def __init__(self, keys=("home",), **desktop):
        super().__init__(focused=False, **desktop)
        self.told = []
        self.alarms = []
        self.pressed = []
        self.guard = FocusGuard(self.keyboard, self.clock, keys, self.told.append)
        self.wait(1)
        self.guard.expect_trials(True, invited=True)
        self.wait(20)

    def wait(self, seconds, touch=()):
        for _ in range(round(seconds / FRAME_S)):
            events = self.guard.sift([*self.frame(), *touch])
            touch = ()
            self.pressed += [event.key for event in events if event.kind == "key_down"]
            if self.guard.problem not in ("", *self.alarms):
                self.alarms.append(self.guard.problem)

    def type(self, *keys):
        for key in keys:
            self.press(key)
            self.wait(0.1)
            self.release(key)
            self.wait(0.2)


def test_start_brings_the_focus_without_an_alarm_and_every_key_then_counts():
    lab = Lab()
    lab.type("home", "x", "escape")
    assert lab.pressed == ["home", "x", "escape"]
    assert lab.guard.keys_arrive
    assert not (lab.alarms or lab.told or lab.guard.borrowed)


def test_the_focus_is_won_back_only_once_the_operator_has_stopped_typing():
    lab = Lab()
    lab.focus(False)
    lab.type(*["o", "k", "home", "escape"] * 10)
    assert not (lab.focused or lab.guard.keys_arrive or lab.pressed)
    lab.press("home")
    lab.wait(QUIET_S)
    assert lab.guard.keys_arrive
    assert lab.pressed == ["home"]
    assert lab.alarms == [LOST]
    assert lab.guard.borrowed


def test_a_loss_shorter_than_a_frame_still_interrupts_and_is_reported():
    lab = Lab()
    lab.focus(False)
    lab.focus(True)
    lab.wait(0.5)
    assert lab.guard.problem == LOST
    assert not lab.guard.keys_arrive
    lab.wait(1)
    assert lab.guard.keys_arrive
    assert not lab.guard.borrowed


def test_in_a_break_the_keyboard_is_the_operators_and_afterwards_it_returns_quietly():
    lab = Lab()
    lab.guard.expect_trials(False)
    lab.focus(False)
    lab.wait(60)
    assert not lab.focused
    lab.guard.expect_trials(True)
    lab.wait(0.1)
    assert lab.guard.keys_arrive
    assert not lab.alarms


def test_a_desktop_that_refuses_the_focus_is_reported_until_somebody_clicks():
    lab = Lab(refuses=True)
    assert lab.alarms == [REFUSED]
    assert not lab.guard.keys_arrive
    lab.focus(True)
    lab.wait(0.1)
    assert lab.guard.keys_arrive


@pytest.mark.parametrize("was_down", [False, True])
def test_falsely_reported_focus_is_noticed_at_the_first_missed_key(was_down):
    lab = Lab()
    if was_down:
        lab.press("home")
        lab.wait(1)
    lab.down ^= {"home"}
    lab.wait(0.2)
    assert lab.alarms == [LOST]
    assert not lab.guard.keys_arrive
    lab.keyboard.on_mouse_press()
    lab.wait(2)
    assert lab.guard.keys_arrive
    assert lab.pressed == ["home"]


def test_a_note_that_goes_on_in_the_subjects_window_pauses_a_task_with_keys():
    lab = Lab()
    lab.focus(False)
    lab.wait(QUIET_S + 30)
    lab.type("o", "k")
    assert (lab.pressed, lab.told, lab.guard.problem) == ([], [MISTYPED], TYPING)
    lab.wait(QUIET_S)
    assert lab.guard.keys_arrive


def test_a_touch_that_takes_the_focus_from_a_note_costs_no_trial_and_counts_no_key():
    lab = Lab(keys=())
    lab.focus(False)
    lab.wait(30)
    assert lab.guard.keys_arrive
    assert not lab.focused
    lab.focus(True)
    lab.wait(30, touch=[InputEvent(lab.now_s, "press")])
    lab.type("o", "home", "k")
    assert (lab.pressed, lab.told, lab.alarms) == ([], [MISTYPED], [])
    assert lab.guard.borrowed
    lab.guard.expect_trials(True, invited=True)
    lab.wait(1)
    assert not lab.guard.borrowed


@pytest.mark.parametrize(
    ("task", "tables", "keys"),
    [
        ("center-out", {}, set()),
        ("saccade-or-reach", {"hand": {"home_key": "B"}}, {"home", "b"}),
        ("go-nogo", {"arduino": {"port": "x", "button_pin": 5}}, set()),
    ],
)
def test_only_a_task_that_reads_the_keyboard_needs_the_focus(task, tables, keys):
    asked = set().union(*(rehearsal.keys for rehearsal in rehearse(task_of(task))))
    assert rig_of(**tables).keyboard_keys(asked) == keys


def test_keys_turn_pages_after_a_touch_but_not_amid_the_operators_typing():
    lab = Lab(keys=())
    lab.guard.borrowed = True
    lab.guard.expect_keys({"enter"})
    lab.type("enter", "o", "k", "enter")
    assert lab.pressed == ["enter"]
