"""What must hold before a subject sits down, judged from a rehearsal."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import cycle, islice
from pathlib import Path

from paradigms.engine.cursor_path import SHAPE_PATH
from paradigms.errors import ProtocolError
from paradigms.preview.dry_run import Rehearsal
from paradigms.preview.rehearsal import STATE_TRIALS, rehearse, rehearsed_rows
from paradigms.protocol import advice
from paradigms.protocol.conditions import check_cells
from paradigms.protocol.settings import suggest
from paradigms.protocol.texts import as_pages
from paradigms.script.scene import Shape, hex_color
from paradigms.script.task import Task
from paradigms.script.watches import ONSET

log = logging.getLogger(__name__)


def check_task(task: Task) -> None:
    """Raise an error if the protocol cannot run as written, and warn if it would run amiss."""
    _check_overrides(task)
    for row in task.rows:
        task.for_conditions(row)
    rehearsals = rehearse(task, shortest=True, warn=_warn)
    _check_outcome_names(task)
    closed_loop = _with_predictions(task, rehearsals)
    every = rehearsals + closed_loop
    shapes = [shape for rehearsal in every for shape in _placed_shapes(rehearsal)]
    _check_fit(task, [*shapes, *task.targets().values()])
    _check_materials(task, every)
    for text in (
        *advice.unused_weights(task, every),
        *_script_warnings(task, rehearsals, closed_loop),
    ):
        _warn(text)
    if task.protocol.decoding.enabled:
        _check_decoding(task, rehearsals, every)
    if task.protocol.task_source:
        for text in advice.unanswered_feedback(task, closed_loop or rehearsals):
            _warn(text)


def _check_decoding(task: Task, open_loop: list[Rehearsal], every: list[Rehearsal]) -> None:
    """Times are judged with no prediction, as a script may end its delay when one comes."""
    _check_columns(task, every)
    _check_events(task, open_loop)
    for rehearsal in open_loop:
        _check_live_window(task, rehearsal)
    for text in (*advice.unlisted_classes(task, every), *advice.late_predictions(task, open_loop)):
        _warn(text)


@cache
def _warn(text: str) -> None:
    """Once, though a command checks its task several times."""
    log.warning("Warning: %s", text)


def _with_predictions(task: Task, rehearsals: list[Rehearsal]) -> list[Rehearsal]:
    """More rehearsals, with a stand-in decoder, if the script reads what the decoder says."""
    decoding = task.protocol.decoding
    is_read = any(each.result.feedback_read for each in rehearsals)
    if not (task.protocol.task_source and decoding.enabled and is_read):
        return []
    if decoding.contrast in task.rows[0]:
        _check_classes(task)
        answers = ["correct", "wrong"]
    else:
        answers = [str(each) for each in decoding.classes]
    return [each for answer in answers for each in rehearse(task, shortest=True, predict=answer)]


def _script_warnings(
    task: Task, rehearsals: list[Rehearsal], closed_loop: list[Rehearsal]
) -> Iterator[str]:
    if not task.protocol.task_source:
        return
    rows = rehearsed_rows(task)
    # Later on, a staircase may drive any subject to fail.
    first = [each for each in closed_loop or rehearsals if each.trial.number <= len(rows)]
    # A prediction that is wrong, or missing, may be what fails a trial.
    by_row = {}
    for each in first:
        if each.trial.number not in by_row or not advice.has_failed(task, each):
            by_row[each.trial.number] = each
    yield from advice.failures(task, list(by_row.values()))
    every = rehearsals + closed_loop
    if advice.unreached_lines(task, every):  # It may come only now and then.
        every += rehearse(task, rows=list(islice(cycle(rows), STATE_TRIALS)))
    yield from advice.unreached(task, every)
    yield from advice.unseen_target(task, every)


def _placed_shapes(rehearsal: Rehearsal) -> list[Shape]:
    """All that was drawn, but for a moving shape, which may enter or leave the screen."""
    paths = (marker for _, marker in rehearsal.markers if marker["event"].startswith(SHAPE_PATH))
    passed = {at for path in paths for at in zip(path["path_x_m"], path["path_y_m"], strict=True)}
    shapes = rehearsal.shapes
    return [each for each in shapes if (round(each.at[0], 5), round(each.at[1], 5)) not in passed]


def _require(task: Task, key: str, names: Iterable[str], valid: Iterable[str]) -> None:
    choices = list(dict.fromkeys(valid))
    for name in names:
        if name not in choices:
            raise ProtocolError(
                f"{task.protocol.source}: {key} names '{name}', which the task does not have. "
                f"{suggest(name, choices)}"
            )


def _check_outcome_names(task: Task) -> None:
    protocol = task.protocol
    if not task.outcomes:
        return
    if protocol.decoding.enabled:
        _require(task, "decoding.outcomes", protocol.decoding.outcomes, task.outcomes)
    usual = type(protocol.trials).model_fields["repeat"].default
    _require(task, "trials.repeat", protocol.trials.repeat, (*task.outcomes, *usual))


def _check_columns(task: Task, rehearsals: list[Rehearsal]) -> None:
    """What the protocol decodes and selects by must be a condition or a measure."""
    decoding = task.protocol.decoding
    conditions = list(task.rows[0])
    measures = [name.lower() for each in rehearsals for name in each.result.measures]
    known_in_advance = [decoding.exclude_equal] if decoding.exclude_equal else []
    if "target" in decoding.contrasts and "target" not in conditions + measures:
        raise ProtocolError(
            f"{task.protocol.source}: the task has no targets, so say what to decode in "
            f"decoding.contrast: a condition or a measure. {suggest('', conditions + measures)} "
            "To decode nothing, take out [decoding]."
        )
    _require(task, "decoding.contrast", decoding.contrasts, conditions + measures)
    _require(task, "decoding.exclude_equal", known_in_advance, conditions)
    _require(task, "decoding.where", decoding.where, conditions + measures)
    for column in decoding.where.keys() & conditions:
        values = (str(row[column]) for row in [*task.rows, *task.conditions()] if column in row)
        _require(task, f"decoding.where.{column}", map(str, decoding.where[column]), values)
    if decoding.contrast in conditions:
        _check_classes(task)
    elif not decoding.classes:
        found = ", ".join(
            f'"{each}"' for each in advice.measured_values(rehearsals, decoding.contrast)
        )
        raise ProtocolError(
            f"{task.protocol.source}: '{decoding.contrast}' is a measure, so its classes are not "
            f"known beforehand. List them under [decoding], as in classes = [{found}]."
        )


def _check_classes(task: Task) -> None:
    """For a contrast that is a condition."""
    decoding = task.protocol.decoding
    values = [str(row[decoding.contrast]) for row in task.rows if decoding.may_select(row)]
    _require(task, "decoding.classes", map(str, decoding.classes), values)
    classes = set(values)
    if len(classes) < 2:
        raise ProtocolError(
            f"{task.protocol.source}: the decoded trials have {len(classes)} value of "
            f"'{decoding.contrast}', and a contrast needs two. Add conditions or widen "
            "decoding.where."
        )


def _check_overrides(task: Task) -> None:
    """A misspelt column would be recorded as a condition and change nothing."""
    settings = type(task).model_fields
    row = task.rows[0]
    decoding = task.protocol.decoding
    if task.protocol.trials.conditions:
        source = task.protocol.source
        classes = (*decoding.contrasts, *decoding.where)
        needed = ["target", *settings]
        decoded = [each for each in task.rows if decoding.enabled and decoding.may_select(each)]
        if not decoding.classes and not all(map(decoding.label_of, decoded)):
            needed.append(decoding.contrast)
        check_cells(task.rows, source, needed=needed, classes=classes)
    own = {name for each in task.conditions()[:1] for name in each}
    for column in row.keys() - own - settings.keys():
        near = difflib.get_close_matches(column, settings.keys() - row.keys(), n=1, cutoff=0.8)
        if near and not isinstance(row[column], str):
            raise ProtocolError(
                f"{task.protocol.source}: the column '{column}' would not change the setting "
                f"'{near[0]}'. Give it that name if it should, or a clearly different one."
            )


def _check_fit(task: Task, shapes: list[Shape]) -> None:
    reaches_m = [shape.reach_m for shape in shapes]
    width_cm, height_cm = (
        max((200 * reach_m[axis] for reach_m in reaches_m), default=0.0) for axis in (0, 1)
    )
    screen = task.screen
    if width_cm > screen.width_cm + 1e-6 or height_cm > screen.height_cm + 1e-6:
        raise ProtocolError(
            f"{task.protocol.source}: the layout needs {width_cm:.1f} × {height_cm:.1f} cm, but "
            f"the screen is {screen.width_cm:g} × {screen.height_cm:g} cm, seen from "
            f"{screen.distance_cm:g} cm. Make the layout smaller under [settings], or use a "
            "larger screen. In a script, places and sizes are in metres."
        )


def _check_materials(task: Task, rehearsals: list[Rehearsal]) -> None:
    shapes = [shape for rehearsal in rehearsals for shape in rehearsal.shapes]
    for color in {shape.color for shape in shapes}:
        try:
            hex_color(color)
        except ValueError as error:
            raise ProtocolError(f"{task.protocol.task}: {error}.") from error
    protocol = task.protocol
    files = {file for rehearsal in rehearsals for file in rehearsal.files}
    for instructions in (protocol.instructions, *(block.instructions for block in protocol.blocks)):
        pages = as_pages(instructions or "")
        files |= {protocol.locate(page.picture) for page in pages if page.picture}
    for file in sorted(files):
        if not Path(file).is_file():
            raise ProtocolError(f"{task.protocol.source}: {file} does not exist. Check the path.")


def _check_events(task: Task, rehearsals: list[Rehearsal]) -> None:
    decoding = task.protocol.decoding
    if len(rehearsals) == 1 and len(task.rows) > 1:
        # One trial cannot show a marker that only some conditions send.
        return
    sent = [event for rehearsal in rehearsals for event in rehearsal.result.events]
    if decoding.event == ONSET and ONSET not in sent:
        raise ProtocolError(f"{task.protocol.source}: {_not_live(ONSET, decoding.go_event)}")
    _require(task, "decoding.event", [decoding.event], sent)
    _require(task, "decoding.go_event", [decoding.go_event] if decoding.go_event else [], sent)


def _check_live_window(task: Task, rehearsal: Rehearsal) -> None:
    """A go event that the subject makes, such as movement onset, has no earliest time."""
    decoding = task.protocol.decoding
    result = rehearsal.result
    go_s = next((each.start_s for each in result.phases if each.mark == decoding.go_event), None)
    if go_s is None or decoding.event not in result.events:
        return
    earliest_s = go_s - result.events[decoding.event]
    if earliest_s < 0:
        raise ProtocolError(
            f"{task.protocol.source}: {_not_live(decoding.event, decoding.go_event)}"
        )
    if decoding.live_window_s[1] >= earliest_s - 1e-6:
        raise ProtocolError(
            f"{task.protocol.source}: the live window ends {decoding.live_window_s[1]:g} s after "
            f"'{decoding.event}', but '{decoding.go_event}' can come after {earliest_s:.3f} s, so "
            "predictions would be late. End decoding.live_window_s sooner, or lengthen the delay."
        )


def _not_live(event: str, go_event: str | None) -> str:
    return (
        f"a live window cannot count from '{event}': its time is not known until after "
        f"'{go_event or 'go'}', when a prediction is too late. Set decoding.event to an earlier "
        "marker, such as the cue. The session records all that is needed to count from "
        f"'{event}' afterwards: reachlab evaluate SESSION --events {event} --window -0.5 0"
    )
