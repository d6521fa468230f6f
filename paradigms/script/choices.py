"""Letting the subject choose: between targets, between keys, or between answers to a question."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from paradigms.protocol.decoding import Value
from paradigms.script.followed import Followed, Watchable
from paradigms.script.inputs import HandState, key_called
from paradigms.script.phases import Duration, Item, Phase, show
from paradigms.script.scene import Rect, Shape, Text
from paradigms.script.watches import TOUCH_MARGIN_M, Watch, intent_toward, landing
from reachlab_base.input_events import InputEvent

ANSWER = "answer"
MAX_ANSWERS = 11
# A question's buttons. They are wide enough for a fingertip, and a label's letters are about
# 0.6 of its height wide.
_BUTTON_M = 0.022
_GAP_M = 0.004
_TEXT_M = 0.009
_LETTER_M = 0.6 * _TEXT_M


def chosen(
    options: Mapping[Value, Watchable | str],
    *,
    margin_m: float = TOUCH_MARGIN_M,
    start: Shape | None = None,
) -> tuple[Watch, ...]:
    """For `until`: fires with "hit" when the subject takes one of the options.

    The response's `choice` is that option's name. A landing anywhere else is a "miss", with no
    choice. A reach sends the markers `movement_onset` and `touch`.

    Parameters
    ----------
    options
        By its name, each option's shape, a function that returns its shape, or the name of its key.
    margin_m
        How far outside a shape a touch still counts, in metres.
    start
        The shape that the hand starts from. Coming down on it again is then no miss.

    Examples
    --------
    ```python
    both = {"left": Circle((-0.1, 0)), "right": Circle((0.1, 0))}
    touch = yield show(*both.values(), until=chosen(both), seconds=3, mark="go")
    trial.measures["chose"] = touch.choice
    ```
    """
    check_options(options)
    places = {name: Followed(each) for name, each in options.items() if not isinstance(each, str)}
    return tuple(
        _struck(option, name)
        if isinstance(option, str)
        else _landed_on(name, places, margin_m, start)
        for name, option in options.items()
    )


def ask(
    question: str,
    answers: Iterable[Value],
    *items: Item,
    keys: Sequence[str] = (),
    seconds: Duration | None = None,
    otherwise: str | None = None,
    mark: str | None = "question",
    color: str = "white",
) -> Phase:
    """A phase that shows a question over a row of buttons, and waits for one to be pressed.

    Yield it, like `show`. The response's `choice` is the answer, or None if time ran out. The
    marker `answer` holds it too, with the time of the press.

    Parameters
    ----------
    question
        What to ask.
    answers
        From 2 to 11 words or numbers, from left to right.
    *items
        More to draw, as for `show`: a `Cursor`, say, if the hand is a mouse.
    keys
        A key for each answer, which counts as well as its button.
    seconds, otherwise, mark
        As for `show`.
    color
        The colour of the text and the buttons.

    Examples
    --------
    ```python
    rating = yield ask("How sure are you?", range(1, 6), keys="12345", seconds=10)
    trial.measures["confidence"] = rating.choice
    ```
    """
    listed = [answers] if isinstance(answers, str) else list(answers)
    if not 2 <= len(set(listed)) == len(listed) <= MAX_ANSWERS:
        raise ValueError(f'ask() takes 2 to {MAX_ANSWERS} different answers, as in ["yes", "no"]')
    check_options(dict.fromkeys(listed))
    if keys and not len(keys) == len(set(keys)) == len(listed):
        raise ValueError(f"ask() has {len(listed)} answers, so give as many different keys")
    width_m = max(_BUTTON_M, _LETTER_M * (1 + max(len(str(each)) for each in listed)))
    shapes: list[Shape] = [Text((0.0, 0.04), text=question, size_m=_TEXT_M, color=color)]
    watches = []
    for index, answer in enumerate(listed):
        at = ((index - (len(listed) - 1) / 2) * (width_m + _GAP_M), -0.02)
        button = Rect(at, size_m=(width_m, _BUTTON_M), color=color, line_m=0.001)
        shapes += [button, Text(at, text=str(answer), size_m=_TEXT_M, color=color)]
        watches.append(_tapped(button, answer))
    watches += [_struck(key, answer) for key, answer in zip(keys, listed, strict=False)]
    until = [
        replace(watch, mark=ANSWER, intents=(watch.intents[0] | {"question": True},))
        for watch in watches
    ]
    return show(*shapes, *items, until=until, seconds=seconds, otherwise=otherwise, mark=mark)


def check_options(options: object) -> None:
    """Refuse options that have no names, or names that a marker could not hold."""
    if not isinstance(options, Mapping) or not options:
        raise TypeError('give the options by name, as in {"left": a_shape, "right": another}')
    for name in options:
        if not isinstance(name, Value):
            raise TypeError(f"name an option with text or a plain number, not {name!r}")


def _landed_on(
    name: Value, places: Mapping[Value, Followed], margin_m: float, start: Shape | None
) -> Watch:
    own = places[name]

    def judge(event: InputEvent, hand: HandState) -> str | None:
        found = landing(event, hand, list(places.values()), margin_m=margin_m, start=start)
        if isinstance(found, Followed):
            return "hit" if found is own else None
        return found

    reach = intent_toward("reach", own, via="touch")
    return Watch(judge, "touch", (reach,), follows=(own,), awaits="touch", choice=name)


def _tapped(button: Shape, answer: Value) -> Watch:
    """Only a new press counts: the finger may still be down from the reach before."""

    def judge(event: InputEvent, hand: HandState) -> str | None:
        return "hit" if event.kind == "press" and button.contains(hand.at) else None

    reach = intent_toward("reach", Followed(button), via="touch")
    return Watch(judge, intents=(reach,), choice=answer)


def _struck(key: str, name: Value) -> Watch:
    """Only a new press counts. Looking in `hand.keys` tells a rehearsal that the key is in use."""
    key = key_called(key)

    def judge(event: InputEvent, hand: HandState) -> str | None:
        return "hit" if key in hand.keys and event.kind == "key_down" and event.key == key else None

    return Watch(judge, intents=({"do": "key_tap", "key": key},), choice=name)
