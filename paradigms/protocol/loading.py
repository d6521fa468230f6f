"""From a protocol to a checked task, whether it ships with us or is a user's file."""

import hashlib
import importlib
import linecache
import pkgutil
import sys
from types import ModuleType

from paradigms import tasks
from paradigms.errors import ProtocolError
from paradigms.protocol.checks import check_task
from paradigms.protocol.file import Protocol
from paradigms.protocol.settings import suggest
from paradigms.script.mistakes import task_mistakes
from paradigms.script.screen import Screen
from paradigms.script.task import Task


def make_task(protocol: Protocol, screen: Screen) -> Task:
    """The protocol's task on this screen, rehearsed once and refused if it cannot run."""
    with task_mistakes(protocol):
        task = task_class(protocol).configured(protocol, screen, {})
        check_task(task)
    return task


def task_class(protocol: Protocol) -> type[Task]:
    """The class that the protocol names, for what it declares before any screen is known."""
    source = protocol.task_source
    with task_mistakes(protocol):
        module = _builtin(protocol) if source is None else _execute(source, protocol.task)
    defined = [
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, Task)
        if value.__module__ == module.__name__
    ]
    leaves = [each for each in defined if not set(each.__subclasses__()) & set(defined)]
    if len(leaves) != 1:
        found = ", ".join(each.__name__ for each in leaves) or "none"
        raise ProtocolError(
            f"{protocol.task} must define one class derived from Task; found: {found}."
        )
    return leaves[0]


def _builtin(protocol: Protocol) -> ModuleType:
    names = [module.name.replace("_", "-") for module in pkgutil.iter_modules(tasks.__path__)]
    if protocol.task not in names:
        raise ProtocolError(
            f"{protocol.source}: there is no built-in task '{protocol.task}', and a task file's "
            f"name ends in .py. {suggest(protocol.task, names)}"
        )
    return importlib.import_module(f"{tasks.__name__}.{protocol.task.replace('-', '_')}")


def _execute(source: str, filename: str) -> ModuleType:
    """Run the stored text and not the file, so that a resumed session has the task it began."""
    digest = hashlib.sha256(f"{filename}\n{source}".encode()).hexdigest()[:16]
    module = ModuleType(f"reachlab_task_{digest}")
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    sys.modules[module.__name__] = module
    exec(compile(source, filename, "exec"), vars(module))
    return module
