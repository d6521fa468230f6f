"""What a protocol can add to any task's scenes: a photodiode patch and the prediction."""

from paradigms.script.scene import Circle, Rect, Shape, Text
from paradigms.script.task import Task

#: Long enough to span several samples at the lowest EEG rates.
FLASH_S = 0.05
#: The least time for which a prediction is shown.
PREDICTION_S = 0.5


def photodiode_patch(task: Task, *, lit: bool) -> Rect:
    """A square in a corner of the screen, black unless `lit`."""
    options = task.protocol.display
    screen = task.screen
    size_m = options.photodiode_cm / 100
    x_m = (screen.width_m - size_m) / 2 * (-1 if "left" in options.photodiode_corner else 1)
    y_m = (screen.height_m - size_m) / 2 * (1 if "top" in options.photodiode_corner else -1)
    return Rect((x_m, y_m), size_m=size_m, color="white" if lit else "black")


def prediction_shape(task: Task, predicted: str) -> Shape:
    """A ring round the predicted target, or the class's name if it is not a place."""
    decoding = task.protocol.decoding
    names_targets = decoding.contrast == "target" or decoding.classes
    target = task.targets().get(predicted) if names_targets else None
    if target is None:
        name = task.protocol.texts.name_of(predicted)
        return Text((0.0, -task.screen.height_m / 4), text=name, color="orange")
    size_m = max(target.extent_m) * 1.5 + 0.005
    return Circle(target.at, size_m=size_m, color="orange", line_m=0.002)


def text_color(background: str) -> str:
    """The colour in which text is legible on this background."""
    return "black" if sum(bytes.fromhex(background[1:])) > 3 * 140 else "white"
