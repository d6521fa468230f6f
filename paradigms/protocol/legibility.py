"""Whether the subject can read all that a session will show: its glyphs, size and language."""

import random
from collections.abc import Iterator

from paradigms.drawing.fonts import find_font, missing_glyphs
from paradigms.drawing.lettering import WRAP_SHARE, text_image
from paradigms.drawing.pictures import picture_image
from paradigms.engine.overlays import prediction_shape
from paradigms.engine.pages import Booklet
from paradigms.engine.slides import Slide, lay_out
from paradigms.errors import ProtocolError
from paradigms.preview.dry_run import Rehearsal
from paradigms.protocol.file import BUILTIN_FOLDER
from paradigms.protocol.settings import read_toml
from paradigms.protocol.texts import MAX_CHARACTERS, Texts
from paradigms.script.scene import Text
from paradigms.script.task import Task

#: Text that would have to shrink below this is refused. It is about 10 points.
MIN_TEXT_M = 0.0035
# Lines break at the same words at any resolution, so one size in pixels measures them all.
_MEASURED_PX = 24


def check_legible(task: Task, rehearsals: list[Rehearsal]) -> None:
    """Refuse a font that is not here, characters that no font has, and what cannot fit."""
    try:
        find_font(task.protocol.font)
        slides = session_slides(task)
        drawn = (each for one in rehearsals for each in one.shapes if isinstance(each, Text))
        shapes = {Text(text=str(each.text), size_m=each.extent_m[1]) for each in drawn}
        _check_glyphs(task, slides, shapes)
        _check_sizes(task, slides, shapes)
        for picture in {slide.picture for slide in slides if slide.picture}:
            picture_image(picture, (64, 64))
    except ProtocolError as error:
        raise ProtocolError(f"{task.protocol.source}: {error}") from error


def session_slides(task: Task) -> list[Slide]:
    """The screens between the session's trials, with one second of each break for all."""
    protocol = task.protocol
    texts = protocol.texts
    keys = ["get_ready", "paused", "thanks"]
    keys += ["eye_instructions", "eye_blink"] if protocol.eye_calibration_s else []
    slides = [Slide(text=texts.fill(key)) for key in keys]
    countdown = texts.fill("break_countdown", seconds=round(protocol.break_s))
    prompt = "" if protocol.min_break_s is None else texts.fill("break_continue")
    for booklet in _booklets(task):
        for _ in booklet.pages:
            slides.append(booklet.slide(operator_starts=True))
            booklet.turn(1)
        slides.append(booklet.reminder()._replace(heading=countdown, prompt=prompt))
    return list(dict.fromkeys(slides))


def untranslated(task: Task) -> str:
    """What is still in our English, if the protocol shows signs of another language."""
    protocol = task.protocol
    texts = protocol.texts
    booklets = _booklets(task)
    written = " ".join(page.text for booklet in booklets for page in booklet.pages)
    has_other_letters = any(each.isalpha() and not each.isascii() for each in written)
    if not (texts.model_fields_set - {"task"} or has_other_letters):
        return ""
    keys = [
        key for key in _keys_in_use(task, booklets, written) if key not in texts.model_fields_set
    ]
    left = [f"texts.{key}" for key in keys]
    names = _predicted_names(task)
    if protocol.task == "three-led":
        names += [str(row["posture"]) for row in task.rows]
    left += [f"texts.names.{name}" for name in names if name.lower() not in texts.names]
    built_in = BUILTIN_FOLDER / f"{protocol.task}.toml"
    if protocol.task_source is None and built_in.is_file():
        ours = read_toml(built_in)
        if ours.get("instructions", "\0").strip() in written:
            left.append("instructions")
        if ours.get("settings", {}).get("words", ()) == protocol.settings.get("words"):
            left.append("settings.words")
    if not left:
        return ""
    return (
        f"The subject will still read these in English: {', '.join(dict.fromkeys(left))}. "
        "Set each in the protocol, if only to the same words."
    )


def _keys_in_use(task: Task, booklets: list[Booklet], written: str) -> Iterator[str]:
    protocol = task.protocol
    yield from ("get_ready", "paused", "thanks", "break_countdown")
    if protocol.min_break_s is not None:
        yield "break_continue"
    if protocol.eye_calibration_s:
        yield from ("eye_instructions", "eye_blink")
    if any(booklet.has_several_pages for booklet in booklets):
        yield from ("page_next", "page_wait", "page_back")
    for key in ("symbol_cue", "anti_rule", "screening", "posture"):
        if Texts.model_fields[key].default.partition("{")[0] in written:
            yield key


def _booklets(task: Task) -> list[Booklet]:
    """Each set of instructions that a block may begin with."""
    firsts = [block[0] for block in task.designed_blocks(random.Random(0)) if block]
    rows = {repr(row): row for row in (*firsts, *task.rows[:64])}.values()
    booklets = (Booklet(task, row) for row in rows)
    return list({repr(booklet.pages): booklet for booklet in booklets}.values())


def _predicted_names(task: Task) -> list[str]:
    """The classes that `show_prediction` would write out."""
    decoding = task.protocol.decoding
    if not (task.protocol.display.show_prediction and decoding.enabled):
        return []
    classes = decoding.classes or [row.get(decoding.contrast) for row in task.rows]
    names = dict.fromkeys(str(each) for each in classes if each is not None)
    return [name for name in names if isinstance(prediction_shape(task, name), Text)]


def _check_glyphs(task: Task, slides: list[Slide], shapes: set[Text]) -> None:
    """The texts of [texts] are all checked, as a rehearsal meets no mistake's feedback."""
    texts = task.protocol.texts
    written = [
        *(slide.text for slide in slides),
        *(value for value in texts.model_dump().values() if isinstance(value, str)),
        *texts.names.values(),
        *texts.task.values(),
        *(texts.name_of(name) for name in _predicted_names(task)),
        *sorted(shape.text for shape in shapes),
    ]
    for text in dict.fromkeys(written):
        problem = missing_glyphs(text, task.protocol.font)
        if problem:
            raise ProtocolError(problem)


def _check_sizes(task: Task, slides: list[Slide], shapes: set[Text]) -> None:
    screen = task.screen

    def height_m(text: str, size_m: float) -> float:
        px_per_m = _MEASURED_PX / size_m
        wrap_px = WRAP_SHARE * screen.width_m * px_per_m
        image = text_image(text, line_px=_MEASURED_PX, wrap_px=wrap_px, font=task.protocol.font)
        return image.height / px_per_m

    for slide in slides:
        for shape in lay_out(slide, screen, "white", height_m):
            if not isinstance(shape, Text) or shape.text != slide.text:
                continue
            if shape.extent_m[1] < MIN_TEXT_M or len(shape.text) > MAX_CHARACTERS:
                raise ProtocolError(
                    f"'{_start(shape)}' is too long for one screen. Shorten it, or write pages: "
                    'instructions = ["first page", "second page"].'
                )
    for shape in shapes:
        size_m = shape.extent_m[1]
        if size_m > 0 and height_m(shape.text, size_m) > screen.height_m + size_m / 2:
            raise ProtocolError(
                f"'{_start(shape)}' is taller than the screen. Shorten it, or lower its size_m."
            )


def _start(shape: Text) -> str:
    return " ".join(shape.text.split())[:40]
