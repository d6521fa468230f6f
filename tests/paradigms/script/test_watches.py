import pytest

from paradigms.script.inputs import HandState
from reachlab import holding, pressed
from reachlab_base.input_events import InputEvent


@pytest.mark.parametrize(("written", "heard"), [("space", "home"), ("return", "enter"), ("F", "f")])
def test_a_key_can_be_named_as_in_psychopy(written, heard):
    hand = HandState()
    down = InputEvent(0.0, "key_down", key=heard)
    assert pressed(written).judge(down, hand) is None
    assert holding(written).judge(down, hand) == "broke_hold"
    hand.apply(down)
    assert pressed(written).judge(down, hand) == "hit"
    assert holding(written).judge(down, hand) is None
    assert pressed(written).intents == ({"do": "key_down", "key": heard},)
