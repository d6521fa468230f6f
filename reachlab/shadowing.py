"""Noticing a user's own file that takes the name of one of our packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("analysis", "decoder", "hardware", "paradigms")


def refuse_shadows() -> None:
    """Without this, the first sign would be a baffling "analysis is not a package"."""
    home = Path(__file__).resolve().parent.parent
    for name in PACKAGES:
        found = _origin(name)
        if found is None or found.resolve().parent == home / name:
            continue
        theirs = found.parent if found.stem == "__init__" else found
        message = (
            f"Your {theirs} hides reachlab's own package '{name}', because Python finds it first. "
            f"Rename it, for example to my_{theirs.name}, and try again."
        )
        if sys.argv[:1] == ["-m"]:  # `python -m reachlab` is a command: no traceback.
            print(f"Error: {message}", file=sys.stderr)
            raise SystemExit(2)
        raise ImportError(message)


def _origin(name: str) -> Path | None:
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name), "origin", None)
    return Path(origin) if origin else None
