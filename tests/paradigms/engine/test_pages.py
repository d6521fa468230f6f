import itertools

import pytest

from paradigms.drawing.lettering import text_image
from paradigms.engine.displays import VirtualDisplay
from paradigms.engine.pages import Booklet
from paradigms.engine.slides import Slide, back_button, lay_out
from paradigms.engine.stage import Stage
from paradigms.script.scene import Picture, Text
from paradigms.script.screen import Screen
from reachlab_base.input_events import InputEvent
from tests.paradigms.sessions import Scripted, task_of


@pytest.fixture(scope="module")
def task():
    return task_of("imagery-screening", instructions=["one", "two", "three", "four"])


def tap(time_s, at=(0.0, 0.0), held_s=0.05):
    return [InputEvent(time_s, "press", *at), InputEvent(time_s + held_s, "release", *at)]


def key(time_s, name):
    return [InputEvent(time_s, "key_down", key=name), InputEvent(time_s + 0.05, "key_up", key=name)]


@pytest.mark.parametrize(
    ("events", "page"),
    [
        (tap(1) + tap(2), 3),
        (tap(0.3), 1),
        (tap(1) + tap(1.45), 2),
        (tap(1, held_s=2) + tap(3.02, held_s=1), 2),
        (tap(1) + tap(2) + tap(3, back_button(Slide(), Screen()).at), 2),
        (key(1, "home") + key(2, "right") + key(3, "left"), 2),
        (key(1, "o") + key(1.15, "k") + key(1.3, "home"), 1),
        ([InputEvent(1, "contact", key="0"), *key(2, "7")], 3),
    ],
    ids=["taps", "too soon", "double", "flicker", "back", "keys", "typing", "LED and button box"],
)
def test_only_a_deliberate_touch_or_key_turns_a_page(task, events, page):
    display = VirtualDisplay()
    subject = Scripted(display.now, [])
    subject.queue = list(events)
    stage = Stage(display, subject, mark=lambda *_: None)
    stage.turner.task_keys = {"7"}
    booklet = Booklet(task, task.rows[0])
    while stage.show_slide(booklet.slide(operator_starts=True)) < 5:
        booklet.turn(stage.page_step)
    assert booklet.page == page


@pytest.mark.parametrize("screen", [Screen(), Screen(15, 9)])
@pytest.mark.parametrize("picture", ["", "hand.png"])
@pytest.mark.parametrize("n_lines", [1, 40])
def test_nothing_on_a_slide_overlaps_or_leaves_the_screen(screen, picture, n_lines):
    def measure(text, size_m):
        wrap_px = 0.9 * screen.width_m * 10 / size_m
        return text_image(text, line_px=10, wrap_px=wrap_px, font=None).height * size_m / 10

    text = "\n".join(["Hold the rectangle."] * n_lines)
    slide = Slide("Break: 5 s", picture, text, "Touch to go on.", number="1 / 2", page=1)
    spans = []
    for shape in lay_out(slide, screen, "white", measure):
        assert isinstance(shape, Text | Picture)
        height_m = measure(shape.text, shape.size_m) if isinstance(shape, Text) else shape.size_m[1]
        spans.append((shape.at[1] - height_m / 2, shape.at[1] + height_m / 2))
    edges = [-screen.height_m / 2, *itertools.chain(*sorted(spans)), screen.height_m / 2]
    assert len(spans) == (5 if picture else 4)
    assert edges == sorted(edges)
