import io
import pickle
import queue
from dataclasses import dataclass

from PIL import Image
from playwright.sync_api import expect

from paradigms.script.inputs import HandState
from paradigms.script.scene import Circle, Rect, Scene, Stimulus
from paradigms.script.screen import Screen
from reachlab.session.processes.mirror import MirrorSender, SubjectView
from reachlab_base.input_events import InputEvent
from tests.waiting import eventually

SCREEN = Screen(width_cm=64, height_cm=40)  # A millimetre is a pixel of the mirror.


def picture(console):
    status, headers, body = console.request("screen")
    assert (status, headers["Content-Type"]) == (200, "image/png")
    return Image.open(io.BytesIO(body))


def test_the_picture_has_the_scene_the_hand_and_the_gaze(console):
    assert len(picture(console).getcolors()) == 1
    scene = Scene((Rect((0.2, 0.1), color="red"),), background="#102030")
    console.operator.screen = SubjectView(scene, SCREEN, None, (-0.2, 0.1), True, (0.0, -0.1))
    shown = picture(console)
    assert shown.size == (640, 400)
    assert shown.getpixel((520, 100)) == (255, 0, 0)
    assert shown.getpixel((520, 300)) == (0x10, 0x20, 0x30)
    red, _, blue = shown.getpixel((120, 100))
    assert red > 2 * blue
    assert shown.getpixel((320, 300)) == (0x5D, 0xB4, 0xFF)


def test_the_page_follows_the_screen_and_hides_one_that_is_gone(console, page):
    console.operator.screen = SubjectView(Scene(), SCREEN, None)
    console.show(protocol="center-out", kind="run", screen=1)
    page.goto(console.url)
    expect(page.locator("#mirror")).to_have_js_property("width", 640)
    console.operator.screen = SubjectView(Scene(background="#ff0000"), SCREEN, None)
    console.show(screen=2)
    corner = "canvas => [...canvas.getContext('2d').getImageData(0, 0, 1, 1).data]"
    eventually(lambda: page.locator("#mirror").evaluate(corner) == [255, 0, 0, 255])
    console.show(screen=None)
    expect(page.locator("#mirror")).to_be_hidden()


def test_a_labs_own_shapes_travel_and_only_changes_are_sent():
    @dataclass(frozen=True, kw_only=True)
    class Coin(Circle):
        value: object = None

    class OwnStimulus:
        pass

    sent = queue.SimpleQueue()
    hand = HandState()
    sender = MirrorSender(SCREEN, None)
    sender.start(hand, lambda view: sent.put(pickle.dumps(view)))
    own = Stimulus(kind=OwnStimulus, options={"update": lambda: None})
    sender.on_flip(Scene((Coin((0.1, 0.0), value=lambda: 1), own)))
    first = pickle.loads(sent.get(timeout=20))
    assert first.scene.shapes[0] == Circle((0.1, 0.0))
    assert first.scene.shapes[1].name.endswith("OwnStimulus")
    assert first.hand is None
    hand.apply(InputEvent(0.0, "move", 0.1, 0.2))
    assert pickle.loads(sent.get(timeout=20)).hand == (0.1, 0.2)
