"""A cursor controller that a user names: a model file, or text that they may have edited."""

from pathlib import Path

from decoder.cursor.controller import Controller
from paradigms.protocol.settings import read_toml


def read_controller(path: Path) -> Controller:
    """Either form that `Controller.save` writes."""
    is_text = path.suffix.lower() == ".toml"
    return Controller.checked(read_toml(path), path) if is_text else Controller.load(path)
