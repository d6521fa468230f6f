"""A protocol's tables as they are read, before they are checked."""

from pathlib import Path
from typing import Any

from paradigms.errors import ProtocolError
from paradigms.protocol.conditions import read_conditions
from paradigms.protocol.modules import modules_beside
from paradigms.protocol.texts import FONT_ENDINGS
from reachlab_base.text import read_text

#: A setting whose name ends so is a path.
PATH_ENDINGS = ("_file", "_folder")


def sizes_of_blocks(data: Any) -> list[int]:
    """The trials of each of [[blocks]], before validation.

    A faulty entry counts as 1, so that only its own fault is reported.
    """
    sizes = [block.get("trials") for block in _tables(data, "blocks")]
    return [size if type(size) is int and size > 0 else 1 for size in sizes]


def _tables(data: Any, key: str) -> list[dict[str, Any]]:
    listed = data.get(key) if isinstance(data, dict) else None
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def inline_files(data: dict[str, Any], path: Path) -> None:
    """Replace what names another file, relative to this one, by its content or full path."""

    def beside(name: str) -> Path:
        return path.parent / Path(name.strip().replace("\\", "/")).expanduser()

    task = data.get("task")
    if isinstance(task, str):
        file = beside(task) if task.endswith(".py") else None
        data["task_source"] = read_text(file) if file else None
        data["task_path"] = str(file.resolve()) if file else None
        data["task_modules"] = modules_beside(file, data["task_source"]) if file else {}
    parts = [part for part in (data, data.get("demo")) if isinstance(part, dict)]
    blocks = [block for part in parts for block in _tables(part, "blocks")]
    for plan in (*(part.get("trials") for part in parts), *blocks):
        if isinstance(plan, dict) and isinstance(plan.get("conditions"), str):
            plan["conditions"] = read_conditions(beside(plan["conditions"]))
    for part in (*parts, *blocks):
        font = part.get("font")
        if isinstance(font, str) and font.strip().lower().endswith(FONT_ENDINGS):
            part["font"] = str(beside(font).resolve())
        for page in _tables(part, "instructions"):
            if isinstance(page.get("picture"), str) and page["picture"]:
                page["picture"] = str(beside(page["picture"]).resolve())
    for part in (*parts, *blocks, *_tables(data, "groups")):
        settings = part.get("settings")
        for key, value in settings.items() if isinstance(settings, dict) else ():
            if key.endswith(PATH_ENDINGS) and isinstance(value, str) and value:
                part["settings"][key] = str(beside(value).resolve())


def lower_keys(value: Any, path: Path) -> Any:
    """Keys in lower case at every depth, but for those of a recipe's `options`."""
    if isinstance(value, list):
        return [lower_keys(each, path) for each in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for key, each in value.items():
        plain = key.strip().lower()
        if plain in table:
            raise ProtocolError(f"{path} sets '{plain}' twice, in different case. Remove one.")
        table[plain] = each if plain == "options" else lower_keys(each, path)
    return table


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A deep merge. Some tables are replaced whole, or a protocol could never drop an entry."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merge = both_tables and key not in {"where", "options", "task_modules"}
        result[key] = merged(base[key], value) if merge else value
    return result
