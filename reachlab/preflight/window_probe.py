"""Opens the window described on standard input, and prints what it found as one JSON line."""

import json
import sys
from importlib.util import find_spec
from typing import Any

from paradigms.errors import ProtocolError
from paradigms.script.screen import Screen


def probe(screen: dict[str, Any]) -> dict[str, Any]:
    if missing := [name for name in ("psychopy", "pyglet") if not find_spec(name)]:
        return {"error": f"The library {missing[0]} is missing. Run: pip install psychopy"}
    from paradigms.window import Window

    size = Screen(screen["width_cm"], screen["height_cm"], screen["distance_cm"])
    place = {"fullscreen": screen["fullscreen"], "index": screen["index"]}
    try:
        with Window(size, allow_no_vsync=True, allow_silent=True, **place) as window:
            found, warnings = window.describe(), list(window.warnings)
    except ProtocolError as error:
        return {"error": str(error)}
    found["sound_problem"] = window.sound_problem
    found["refresh_problem"] = window.refresh_problem
    found["lacks_audio_library"] = "psychtoolbox" not in sys.modules
    told = [found[key] for key in ("sound_problem", "refresh_problem") if found[key]]
    return found | {"warnings": [text for text in warnings if not text.startswith(tuple(told))]}


if __name__ == "__main__":
    print(f"\n{json.dumps(probe(json.load(sys.stdin)))}", flush=True)
