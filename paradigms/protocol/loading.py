"""From a protocol to a checked task, whether it ships with us or is a user's file."""

import importlib
import pkgutil
from types import ModuleType

from paradigms import tasks
from paradigms.errors import ProtocolError
from paradigms.protocol.checks import check_task
from paradigms.protocol.file import Protocol
from paradigms.protocol.own_task import class_in, program_of
from paradigms.protocol.settings import suggest
from paradigms.script.mistakes import task_mistakes
from paradigms.script.screen import Screen
from paradigms.script.task import Task


def make_task(protocol: Protocol, screen: Screen) -> Task:
    """The protocol's task on this screen, rehearsed once and refused if it cannot run.

    With [[groups]], every group's is checked, and the first one's returned.
    """
    if protocol.groups:
        first, *_ = (make_task(protocol.for_group(each.name), screen) for each in protocol.groups)
        return first
    with task_mistakes(protocol):
        task = task_class(protocol).configured(protocol, screen, {})
        check_task(task)
    return task


def task_class(protocol: Protocol) -> type[Task]:
    """The class that the protocol names, for what it declares before any screen is known."""
    with task_mistakes(protocol):
        module = _builtin(protocol) if protocol.task_source is None else program_of(protocol).main
    return class_in(module, protocol.task)


def _builtin(protocol: Protocol) -> ModuleType:
    names = [module.name.replace("_", "-") for module in pkgutil.iter_modules(tasks.__path__)]
    if protocol.task not in names:
        raise ProtocolError(
            f"{protocol.source}: there is no built-in task '{protocol.task}', and a task file's "
            f"name ends in .py. {suggest(protocol.task, names)}"
        )
    return importlib.import_module(f"{tasks.__name__}.{protocol.task.replace('-', '_')}")
