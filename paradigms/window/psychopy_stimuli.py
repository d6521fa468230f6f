"""Any of PsychoPy's stimuli, made and updated from a `Stimulus`."""

import inspect
from functools import cache
from typing import Any

import numpy as np

from paradigms.errors import ProtocolError
from paradigms.protocol.settings import suggest
from paradigms.script.scene import Stimulus


def make_stimulus(shape: Stimulus, native: Any) -> Any:
    """In centimetres, PsychoPy's one true unit of length."""
    from psychopy import visual

    kind = getattr(visual, shape.kind, None) if isinstance(shape.kind, str) else shape.kind
    if not callable(kind):
        names = {name.lower(): name for name in dir(visual) if name[0].isupper()}
        hint = suggest(str(shape.kind), names.values())
        raise ProtocolError(f"psychopy.visual has no stimulus '{shape.kind}'. {hint}")
    try:
        return kind(native, units="cm", **_attributes(shape, kind))
    except Exception as error:  # PsychoPy's errors share no base.
        raise ProtocolError(
            f"PsychoPy cannot make a {shape.name} ({type(error).__name__}: {error}). Check its "
            "options against PsychoPy's manual."
        ) from error


def update_stimulus(stimulus: Any, old: Stimulus, new: Stimulus) -> None:
    """Set only what has changed, as some attributes are slow to set."""
    before = _attributes(old, type(stimulus))
    for name, value in _attributes(new, type(stimulus)).items():
        if not np.array_equal(value, before[name]):
            setattr(stimulus, name, value)


def _attributes(shape: Stimulus, kind: Any) -> dict[str, Any]:
    """A field of dots or elements has its own names for its place and size."""
    taken = _parameters(kind.__init__)  # PsychoPy's lazy stand-in for a class has no signature.
    at_cm, size_cm = (tuple(100 * each for each in pair) for pair in (shape.at, shape.extent_m))
    placed: dict[str, Any] = {"pos": at_cm, "size": size_cm, "ori": -shape.orientation_deg}
    placed |= {"opacity": shape.opacity}
    if "fieldPos" in taken:
        placed = {"fieldPos": at_cm, "fieldSize": size_cm, "opacity": shape.opacity}
    known = {name: value for name, value in placed.items() if name in taken or "kwargs" in taken}
    return known | dict(shape.options)


@cache
def _parameters(method: Any) -> frozenset[str]:
    return frozenset(inspect.signature(method).parameters)
