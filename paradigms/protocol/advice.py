"""What a rehearsal shows to be amiss in a task that can run nonetheless.

Each function yields warnings. They name the script's line, where there is one, and the fix.
"""

import ast
from collections.abc import Iterator, Sequence

from paradigms.engine.results import Step
from paradigms.preview.dry_run import Rehearsal
from paradigms.preview.ideal_subject import MOVEMENT_S, QUICKEST_S, REACTION_S
from paradigms.protocol.decoding import LATENCY_S
from paradigms.protocol.modules import nodes_of
from paradigms.protocol.weights import WEIGHT
from paradigms.script.mistakes import with_line
from paradigms.script.outcomes import is_failure
from paradigms.script.task import Task


def failures(task: Task, rehearsals: Sequence[Rehearsal]) -> Iterator[str]:
    """The ideal subject does not succeed, or no trial would be trained on."""
    decoding = task.protocol.decoding
    failed = [each for each in rehearsals if has_failed(task, each)]
    if failed:
        first = failed[0]
        step, cause = _cause(first)
        conditions = ", ".join(f"{name} = {x}" for name, x in first.trial.conditions.items())
        example = f", such as with {conditions}" if conditions else ""
        yield _at(
            task,
            step,
            f"a subject who makes no mistakes ends with '{first.result.outcome}'. {len(failed)} "
            f"of {len(rehearsals)} rehearsed trials fail{example}. {cause}",
        )
        return
    outcomes = list(dict.fromkeys(each.result.outcome for each in rehearsals))
    if decoding.enabled and not set(outcomes) & set(decoding.outcomes):
        yield (
            f"{task.protocol.source}: a subject who makes no mistakes ends with "
            f"{_quoted(outcomes)}, but only {_quoted(decoding.outcomes)} is trained on. Return "
            "that from trial(), or change decoding.outcomes."
        )


def unreached_lines(task: Task, rehearsals: Sequence[Rehearsal]) -> list[int]:
    """The `yield` statements of the script's method `trial` that no rehearsal came to."""
    reached = {
        line
        for each in rehearsals
        for step in each.result.steps
        for file, line in step.lines
        if file == task.protocol.task
    }
    methods = (
        node
        for node in nodes_of(task.protocol.task_source or "")
        if isinstance(node, ast.FunctionDef) and node.name == "trial"
    )
    yields = (node for each in methods for node in ast.walk(each) if isinstance(node, ast.Yield))
    return sorted(
        node.lineno
        for node in yields
        if not reached.intersection(range(node.lineno, (node.end_lineno or node.lineno) + 1))
    )


def unreached(task: Task, rehearsals: Sequence[Rehearsal]) -> Iterator[str]:
    """A phase that the ideal subject never comes to."""
    for line in unreached_lines(task, rehearsals):
        yield with_line(
            task.protocol.task,
            line,
            "a subject who makes no mistakes never reaches this phase, so it is untested and in "
            "no storyboard. If it follows only a mistake, make that mistake in a pilot; "
            "otherwise mend what comes before it.",
        )


def unseen_target(task: Task, rehearsals: Sequence[Rehearsal]) -> Iterator[str]:
    """A `target` that the script never reads cannot be known to the subject."""
    decoding = task.protocol.decoding
    if len({row.get("target") for row in task.rows}) < 2:
        return
    if any("target" in each.result.columns_read for each in rehearsals):
        return
    steps = [step for each in rehearsals for step in each.result.steps]
    choice = next((step for step in steps if _is_choice(step)), None)
    if choice is None:
        return
    problem = "the subject chooses here, and the script never reads trial.target"
    if not (decoding.enabled and decoding.contrast == "target"):
        fix = (
            "so that column is recorded but means nothing. Return [] from conditions() to drop it."
        )
    else:
        measures = rehearsals[0].result.measures
        name = next((name for name, x in measures.items() if isinstance(x, str)), "chose")
        found = [each.result.measures.get(name) for each in rehearsals]
        classes = _as_toml([each for each in found if each is not None] or list(task.targets()))
        fix = (
            "so decoding it can only give chance. To decode the choice, keep it in "
            f'trial.measures["{name}"], set contrast = "{name}" and classes = {classes} under '
            "[decoding], and return [] from conditions()."
        )
    yield _at(task, choice, f"{problem}, {fix}")


def unused_weights(task: Task, rehearsals: Sequence[Rehearsal]) -> Iterator[str]:
    """A column that looks meant to set the conditions' frequencies, and does not."""
    row = task.rows[0]
    read = {name for each in rehearsals for name in each.result.columns_read}
    unused = row.keys() - read - type(task).model_fields.keys()
    for name in sorted(unused & {"weight", "weights", "probability"}):
        if WEIGHT not in row and not isinstance(row[name], str):
            yield (
                f"{task.protocol.source}: '{name}' is an ordinary condition, so all rows are run "
                f"equally often. If it is to set their frequencies, call it '{WEIGHT}'."
            )


def unlisted_classes(task: Task, rehearsals: Sequence[Rehearsal]) -> Iterator[str]:
    """A measure's values must be listed in `decoding.classes`, and spelt as they are there."""
    decoding = task.protocol.decoding
    found = measured_values(rehearsals, decoding.contrast)
    unlisted = [each for each in found if each not in decoding.classes]
    missing = [each for each in decoding.classes if each not in found]
    if decoding.classes and unlisted and missing:
        yield (
            f"{task.protocol.source}: '{decoding.contrast}' can be {_quoted(unlisted)}, "
            f"and was never {_quoted(missing)} in the rehearsal. Only trials with a value in "
            "decoding.classes are decoded, so spell them there as the script does."
        )
    elif decoding.classes and unlisted:
        yield (
            f"{task.protocol.source}: '{decoding.contrast}' can also be {_quoted(unlisted)}, and "
            "those trials will not be decoded. Unless that is meant, add it to decoding.classes."
        )


def late_predictions(task: Task, rehearsals: Sequence[Rehearsal]) -> Iterator[str]:
    """A prediction needs its event's marker, its window's samples, and then a moment."""
    decoding = task.protocol.decoding
    needed_s = max(decoding.live_window_s[1], 0.0)
    for rehearsal in rehearsals:
        events = rehearsal.result.events
        marks = [phase.mark for phase in rehearsal.result.phases]
        if decoding.event not in events or decoding.go_event not in marks:
            continue
        assert decoding.go_event
        spare_s = events[decoding.go_event] - events[decoding.event] - needed_s
        if spare_s >= 2 * LATENCY_S:
            continue
        if decoding.live_window_s[1] > 0:
            problem = f"the live window can end only {1000 * spare_s:.0f} ms before this phase"
            fix = f"End decoding.live_window_s at least {2 * LATENCY_S:g} s before it."
        else:
            opens_s = events[decoding.event] + decoding.live_window_s[0]
            earlier = [mark for mark in marks if events[mark] <= opens_s]
            example = f", such as '{earlier[-1]}'," if earlier else ""
            problem = f"the decoder learns where its window lies only at '{decoding.event}'"
            fix = (
                f"Set decoding.event to an earlier marker{example} and count live_window_s "
                "forwards from there."
            )
        verdict = "are bound to be late" if spare_s < LATENCY_S else "may be late"
        steps = rehearsal.result.steps
        go = next(step for step in steps if step.phase.mark == decoding.go_event)
        yield _at(
            task, go, f"predictions {verdict}, and late ones are not scored: {problem}. {fix}"
        )
        return


def unanswered_feedback(task: Task, rehearsals: Sequence[Rehearsal]) -> Iterator[str]:
    """The script asks for the decoder's messages, and gets none even from a stand-in."""
    decoding = task.protocol.decoding
    for kind in ("prediction", "evidence"):
        answers = [each.result.feedback_read.get(kind) for each in rehearsals]
        if False not in answers or True in answers:
            continue
        if not decoding.enabled:
            cause = "the protocol has no [decoding]. Add that table."
        elif kind == "evidence":
            cause = f"it is read before '{decoding.event}' is 0.1 s old. Read it later."
        else:
            due_s = max(decoding.live_window_s[1], 0.0) + LATENCY_S
            cause = (
                f"it can be read before it comes, {due_s:g} s after '{decoding.event}'. Read it "
                "later, or wait for it with show(..., until=lambda: trial.prediction, seconds=1)."
            )
        nodes = nodes_of(task.protocol.task_source or "")
        lines = [n.lineno for n in nodes if isinstance(n, ast.Attribute) and n.attr == kind]
        line = min(lines, default=None)
        yield with_line(task.protocol.task, line, f"trial.{kind} stays None, as {cause}")


def measured_values(rehearsals: Sequence[Rehearsal], name: str) -> list[str]:
    """The values that a measure took, as classes are spelt."""
    values = (
        str(value)
        for each in rehearsals
        for key, value in each.result.measures.items()
        if key.lower() == name and value not in (None, "")
    )
    return list(dict.fromkeys(values))


def has_failed(task: Task, rehearsal: Rehearsal) -> bool:
    """Whether the outcome is a failure that the protocol does not ask for."""
    outcome = rehearsal.result.outcome
    if outcome in task.protocol.decoding.outcomes and outcome != "timeout":
        return False
    # Waiting out a phase can be what is wanted, as in a no-go trial, but breaking a hold cannot.
    is_aborted = any(step.ending == "abort" for step in rehearsal.result.steps)
    return is_aborted or is_failure(outcome)


def _cause(rehearsal: Rehearsal) -> tuple[Step | None, str]:
    """The step at which a failed trial went wrong, and what to do about it."""
    steps = [step for step in rehearsal.result.steps if not step.is_epilogue]
    if steps and steps[-1].ending == "abort":
        return steps[-1], (
            "The watch in keep= fires. The subject must take up that position in an earlier "
            "phase, with until=touched(...), and must not be asked to move while it holds."
        )
    for step in reversed(steps):
        name = step.phase.mark or "an unmarked phase"
        if step.ending != "response" and step.phase.done:
            return step, (
                f"'{name}' waits for a function, which a simulated subject cannot read, so it "
                "times out in rehearsals, storyboards and simulations. Use a watch, such as "
                "leaving() or those of a Cursor."
            )
        if step.ending != "response" and step.phase.until:
            return step, (
                f"'{name}' ends before the response, which takes {REACTION_S + MOVEMENT_S:g} s, "
                f"or {QUICKEST_S:g} s in a hurry. Give it more seconds, or a watch that can fire."
            )
    awaiting = [step for step in steps if step.phase.until] or steps
    return (awaiting[-1] if awaiting else None), (
        "Check that the watch is given the shape that is drawn, and what trial() returns. If the "
        "outcome is intended, list it in decoding.outcomes."
    )


def _is_choice(step: Step) -> bool:
    intents = [watch.intents[0] for watch in step.phase.until if watch.intents]
    return len(intents) > 1 and "question" not in intents[0]


def _at(task: Task, step: Step | None, problem: str) -> str:
    protocol = task.protocol
    own = {protocol.task, *protocol.task_modules}
    lines = [place for place in step.lines if place[0] in own] if step else []
    return with_line(*lines[-1], problem) if lines else f"{protocol.source}: {problem}"


def _quoted(names: Sequence[object]) -> str:
    return " or ".join(f"'{name}'" for name in names[:8])


def _as_toml(values: Sequence[object]) -> str:
    return "[" + ", ".join(f'"{each}"' for each in dict.fromkeys(values)) + "]"
