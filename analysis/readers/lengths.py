"""Units of length."""

from __future__ import annotations

import numpy as np

from analysis.recording import Floats

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_PREFIXES = {"meter": "m", "metre": "m", "centi": "c", "milli": "m"}


def length_unit(text: str) -> str | None:
    text = text.strip().lower().removesuffix("s")
    for word, letter in _PREFIXES.items():
        text = text.replace(word, letter)
    return text if text in METRES else None


def metres_per(stated: str, positions: Floats, notes: list[str]) -> float:
    """The size of the stated unit or, with none, of the one that suits a room: metres or mm."""
    if unit := length_unit(stated):
        return METRES[unit]
    seen = np.abs(positions[np.isfinite(positions)])
    unit = "mm" if seen.size and np.percentile(seen, 90) > 20 else "m"
    notes.append(f"The positions state no unit. By their size they are read as {unit}.")
    return METRES[unit]
