"""The options that several commands share, alone or as a group."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer takes it: a parameter that is a dataclass becomes a flag a field."""
    own = inspect.signature(command, eval_str=True).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [flag for name, p in own.items() for flag in fields.get(name, {name: p}).values()]

    def run(**given: Any) -> None:
        filled = {n: group(**{k: given.pop(k) for k in fields[n]}) for n, group in groups.items()}
        command(**given, **filled)

    run.__doc__, run.__annotations__ = command.__doc__, {p.name: p.annotation for p in flat}
    vars(run)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    return run
