"""The screens between trials: what each holds, and where that goes so that none is cut off."""

from collections.abc import Callable
from typing import NamedTuple

from paradigms.script.scene import Picture, Rect, Shape, Text
from paradigms.script.screen import Screen

#: The height of a text at a size, as a display wraps it. Both are in metres.
Measure = Callable[[str, float], float]

TEXT_M = 0.009
# The rest are judgements. These are shares of the screen's height:
_USABLE = 0.94
_NOTE = 0.12  # The most for a heading or a prompt.
_BUTTON = 0.08
_PICTURE = 0.4  # The least for a picture.
# Prompts are set smaller than the text, and what does not fit is shrunk in such steps.
_PROMPT_SCALE = 0.8
_SHRINK = 0.92
_MAX_SHRINKS = 40


class Slide(NamedTuple):
    """From top to bottom. `back` labels a button, and `number` is the page's."""

    heading: str = ""
    picture: str = ""
    text: str = ""
    prompt: str = ""
    back: str = ""
    number: str = ""
    #: The subject's touches and keys count.
    listens: bool = False
    #: Which page of instructions it is, from 1; 0 for any other screen.
    page: int = 0
    right_to_left: bool = False


def back_button(slide: Slide, screen: Screen) -> Rect:
    """At the bottom, on the side where a line begins, and clear of a photodiode's corner."""
    height_m = _BUTTON * screen.height_m
    x_m = (0.28 if slide.right_to_left else -0.28) * screen.width_m
    y_m = (height_m - _USABLE * screen.height_m) / 2
    return Rect((x_m, y_m), size_m=(0.24 * screen.width_m, height_m), line_m=0.0006)


def lay_out(slide: Slide, screen: Screen, color: str, measure: Measure) -> tuple[Shape, ...]:
    """Heading, picture and text are centred together, in the room that the footer leaves."""
    gap_m = min(1.2 * TEXT_M, 0.04 * screen.height_m)
    top_m = _USABLE * screen.height_m / 2
    bottom_m = -top_m
    note_m = _NOTE * screen.height_m

    def fit(text: str, room_m: float, size_m: float = TEXT_M) -> tuple[Text, float]:
        size_m = fitting_size_m(text, size_m, room_m, measure)
        return Text(text=text, size_m=size_m, color=color), measure(text, size_m)

    shapes: list[Shape] = []
    if slide.page:
        button = back_button(slide, screen).colored(color)
        button_m = button.extent_m[1]
        if slide.back:
            label, _ = fit(slide.back, button_m, _PROMPT_SCALE * TEXT_M)
            shapes += [button, label.moved(button.at)]
        if slide.number:
            number, _ = fit(slide.number, button_m, _PROMPT_SCALE * TEXT_M)
            shapes.append(number.moved((0.0, button.at[1])))
        bottom_m += button_m + gap_m / 2
    if slide.prompt:
        prompt, height_m = fit(slide.prompt, note_m, _PROMPT_SCALE * TEXT_M)
        shapes.append(prompt.moved((0.0, bottom_m + height_m / 2)))
        bottom_m += height_m + gap_m

    rows: list[tuple[Shape, float]] = [fit(slide.heading, note_m)] if slide.heading else []
    room_m = top_m - bottom_m - sum(height_m + gap_m for _, height_m in rows)
    if slide.text:
        reserved_m = _PICTURE * screen.height_m + gap_m if slide.picture else 0.0
        rows.append(fit(slide.text, room_m - reserved_m))
        room_m -= rows[-1][1] + gap_m
    if slide.picture:
        picture = Picture(file=slide.picture, size_m=(0.9 * screen.width_m, room_m))
        rows.insert(1 if slide.heading else 0, (picture, room_m))

    total_m = sum(height_m + gap_m for _, height_m in rows) - gap_m
    y_m = max(total_m / 2, bottom_m + total_m)
    for shape, height_m in rows:
        shapes.append(shape.moved((0.0, y_m - height_m / 2)))
        y_m -= height_m + gap_m
    return tuple(shapes)


def fitting_size_m(text: str, size_m: float, room_m: float, measure: Measure) -> float:
    """`size_m`, or the first smaller size at which the text is no taller than `room_m`."""
    for _ in range(_MAX_SHRINKS):
        if measure(text, size_m) <= room_m:
            break
        size_m *= _SHRINK
    return size_m
