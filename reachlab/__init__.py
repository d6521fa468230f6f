"""Reaching experiments with EEG. `__all__` is the public API; each name loads when used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from reachlab.shadowing import refuse_shadows

if TYPE_CHECKING:
    from decoder.recipe import Recipe
    from paradigms.scene import Circle, Cross, Picture, Rect, Sound, Text
    from paradigms.script import show
    from paradigms.task import Task
    from paradigms.watches import holding, pressed, reached, touched
    from reachlab.api import read_epochs, read_raw, read_reaches

refuse_shadows()

__all__ = [
    "Circle",
    "Cross",
    "Picture",
    "Recipe",
    "Rect",
    "Sound",
    "Task",
    "Text",
    "holding",
    "pressed",
    "reached",
    "read_epochs",
    "read_raw",
    "read_reaches",
    "show",
    "touched",
]

_HOMES = {
    "reachlab.api": ("read_epochs", "read_raw", "read_reaches"),
    "decoder.recipe": ("Recipe",),
    "paradigms.scene": ("Circle", "Cross", "Picture", "Rect", "Sound", "Text"),
    "paradigms.script": ("show",),
    "paradigms.task": ("Task",),
    "paradigms.watches": ("holding", "pressed", "reached", "touched"),
}


def __getattr__(name: str) -> Any:
    """Importing the package costs nothing: every spawned process and `--help` does it."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"reachlab has no {name!r}. It offers: {', '.join(__all__)}.")


def __dir__() -> list[str]:
    return __all__
