"""A trial's phases on one sheet, as the real window draws them."""

import math
from collections.abc import Sequence
from pathlib import Path

from PIL import Image, ImageDraw

from paradigms.drawing.lettering import text_image
from paradigms.engine.cursor_path import CURSOR_PATH, PATH_FIELDS, SHAPE_PATH
from paradigms.engine.results import PhaseTiming
from paradigms.errors import ProtocolError
from paradigms.preview.dry_run import Rehearsal
from paradigms.protocol.legibility import check_legible
from paradigms.script.scene import Grating, Line, Picture, Scene, Shape, Sound, Stimulus, Text
from paradigms.script.task import Task
from paradigms.window import StimulusWindow

PANEL_PX = 300
GAP_PX = 14
CAPTION_PX = 62
TITLE_PX = 44
INSET_PX = 72
MAX_COLUMNS = 3


def draw_storyboard(
    task: Task, window: StimulusWindow, path: Path, shown: Rehearsal, named: Sequence[str] = ()
) -> list[str]:
    """Write the sheet for one rehearsed trial, and return its phases' names.

    The title gives the columns that are `named`, and then the first conditions.
    """
    phases = shown.result.phases
    if not phases:
        raise ProtocolError(
            f"{task.protocol.task}: no phase has a mark, so none is drawn. Add mark=."
        )
    check_legible(task, [shown])
    window.use_font(task.protocol.font)
    panels = [_panel(task, window, _with_trails(shown, phase)) for phase in phases]
    n_columns = len(panels) if len(panels) <= MAX_COLUMNS + 1 else MAX_COLUMNS
    step = (PANEL_PX + GAP_PX, panels[0].height + CAPTION_PX)
    size = (
        GAP_PX + max(n_columns, 2) * step[0],
        TITLE_PX + math.ceil(len(panels) / n_columns) * step[1],
    )
    sheet = Image.new("RGB", size, "#f2f2f2")
    _write(sheet, (GAP_PX, 12), _title(task, shown, named), size_px=16)
    for index, (phase, panel) in enumerate(zip(phases, panels, strict=True)):
        x_px = GAP_PX + index % n_columns * step[0]
        y_px = TITLE_PX + index // n_columns * step[1]
        sheet.paste(panel, (x_px, y_px))
        y_px += panel.height + 4
        _write(sheet, (x_px, y_px), f"{index + 1}. {phase.mark}: {_length(phase)}", size_px=15)
        _write(sheet, (x_px, y_px + 20), _notes(task, shown, phase), size_px=12)
    path.parent.mkdir(parents=True, exist_ok=True)
    # A palette makes the file small, but would rob a picture of its levels.
    if not any(isinstance(shape, Picture | Grating | Stimulus) for shape in shown.shapes):
        sheet = sheet.quantize(128, Image.Quantize.FASTOCTREE)
    sheet.save(path, format="PNG", optimize=True)
    return [phase.mark for phase in phases]


def _with_trails(rehearsal: Rehearsal, phase: PhaseTiming) -> Scene:
    """The phase's first frame, over a grey line for the path that each moving shape then takes."""
    start_s = phase.start_s - rehearsal.result.start_s
    trails = []
    for _, marker in rehearsal.markers:
        if marker["event"].startswith((SHAPE_PATH, CURSOR_PATH)):
            path = zip(*(marker[name] for name in PATH_FIELDS), strict=True)
            points = [
                (x_m, y_m)
                for time_s, x_m, y_m in path
                if x_m is not None and -0.001 <= time_s - start_s < phase.measured_s
            ]
            if len(points) > 1:
                trails.append(Line(points=tuple(points), color="grey", line_m=0.0015))
    scene = rehearsal.frames[phase.start_s]
    return scene._replace(shapes=(*trails, *scene.shapes))


def _panel(task: Task, window: StimulusWindow, scene: Scene) -> Image.Image:
    frame = window.capture(scene)
    size = (PANEL_PX, round(PANEL_PX * frame.height / frame.width))
    panel = frame.resize(size, Image.Resampling.LANCZOS)
    tiny_m = 0.015 * task.screen.width_m
    if any(_is_tiny_and_central(shape, tiny_m) for shape in scene.shapes):
        half_px = round(0.012 * frame.width)
        x_px = frame.width // 2
        y_px = frame.height // 2
        centre = frame.crop((x_px - half_px, y_px - half_px, x_px + half_px, y_px + half_px))
        inset = _framed(centre.resize((INSET_PX, INSET_PX), Image.Resampling.LANCZOS))
        ImageDraw.Draw(inset).text((4, 1), "centre", fill="#808080")
        panel.paste(inset, (size[0] - INSET_PX, 0))
    return _framed(panel)


def _is_tiny_and_central(shape: Shape, tiny_m: float) -> bool:
    return not isinstance(shape, Text) and math.hypot(*shape.at) + max(shape.extent_m) < tiny_m


def _framed(image: Image.Image) -> Image.Image:
    ImageDraw.Draw(image).rectangle((0, 0, image.width - 1, image.height - 1), outline="#808080")
    return image


def _title(task: Task, rehearsal: Rehearsal, named: Sequence[str]) -> str:
    conditions = rehearsal.trial.conditions
    columns = rehearsal.result.measures | conditions
    names = dict.fromkeys([*(name for name in columns if name.lower() in named), *conditions])
    words = [f"{name} = {columns[name]}" for name in list(names)[: max(3, len(named))]]
    return f"{task.protocol.name}: " + ", ".join([*words, f"outcome {rehearsal.result.outcome}"])


def _length(phase: PhaseTiming) -> str:
    if phase.planned_s is None:
        return "until the subject responds"
    if phase.span_s and phase.span_s[0] < phase.span_s[1]:
        return f"{1000 * phase.span_s[0]:.0f} to {1000 * phase.span_s[1]:.0f} ms"
    return f"{1000 * phase.planned_s:.0f} ms"


def _notes(task: Task, rehearsal: Rehearsal, phase: PhaseTiming) -> str:
    decoding = task.protocol.decoding
    notes = []
    if decoding.enabled and phase.mark == decoding.event:
        start_s, end_s = decoding.live_window_s
        notes.append(f"live window {1000 * start_s:.0f} to {1000 * end_s:.0f} ms")
    steps = (step for step in rehearsal.result.steps if step.phase.mark == phase.mark)
    if any(step.phase.until and step.ending != "response" for step in steps):
        notes.append("no response in time")
    if _with_trails(rehearsal, phase) != rehearsal.frames[phase.start_s]:
        notes.append("grey line: the path")
    sound = rehearsal.sounds.get(phase.start_s)
    if sound:
        notes.append(f"sound: {_sound_name(sound)}")
    notes += [f"LED {index} on" for index in sorted(rehearsal.scenes[phase.start_s].lights)]
    return "; ".join(notes)


def _sound_name(sound: Sound) -> str:
    return Path(sound.file).name if sound.file else f"{sound.frequency_hz:g} Hz"


def _write(sheet: Image.Image, at_px: tuple[int, int], text: str, *, size_px: int) -> None:
    """A protocol's name and conditions may be in any script."""
    coverage = text_image(text, line_px=0.9 * size_px, wrap_px=math.inf, font=None)
    sheet.paste("black", at_px, coverage)
