"""The pictures, sounds and other files that a task uses, and a session's copies of them."""

import ast
import logging
import os
import random
import re
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from paradigms.preview.rehearsal import rehearse
from paradigms.protocol.file import BUILTIN_FOLDER, Protocol
from paradigms.protocol.modules import nodes_of
from paradigms.protocol.raw import PATH_ENDINGS
from paradigms.protocol.texts import FONT_ENDINGS, as_pages
from paradigms.script.task import Task

log = logging.getLogger(__name__)

FOLDER = "materials"
MAX_FILES = 10_000
MAX_BYTES = 1_000_000_000
_PICTURES = (".bmp", ".gif", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".webp")
_MEDIA = (*_PICTURES, ".wav", ".avi", ".mov", ".mp4", *FONT_ENDINGS)
_COPY = re.compile(rf".*[/\\]{FOLDER}[/\\](?=\d+[/\\])")


class _TooMuch(Exception):
    """The files are past `MAX_FILES` or `MAX_BYTES`."""


@dataclass
class Materials:
    """The files to copy into a session. `names` maps what the task calls each to its copy."""

    names: dict[str, str] = field(default_factory=dict)
    _known: dict[Path, str] = field(default_factory=dict)
    _places: list[tuple[Path, str]] = field(default_factory=list)
    _n_bytes: int = 0

    @classmethod
    def of(cls, task: Task) -> "Materials":
        """With a warning and no files if there are too many: a session can run without copies."""
        found = cls()
        try:
            for path in dict.fromkeys(_path_settings(task.protocol)):
                found._add(path, Path(path))
            for name in dict.fromkeys(_named_media(task)):
                found._add(name, Path(task.protocol.locate(name)))
        except _TooMuch:
            log.warning(
                "The task's files are over 1 GB or %s in number, so the session will hold no "
                "copy. Leave them where they are until it is complete.",
                f"{MAX_FILES:,}",
            )
            return cls()
        return found

    def copy_to(self, session: Path) -> None:
        for original, name in self._places:
            (session / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original, session / name)

    def _add(self, name: str, original: Path) -> None:
        if not os.path.exists(original) or BUILTIN_FOLDER in original.parents:  # noqa: PTH110
            return
        original = original.resolve()
        key = Path(name).as_posix()
        if original in self._known:
            self.names[key] = self._known[original]
            return
        files = list(_files_under(original)) if original.is_dir() else [original]
        if original.is_dir() and not any(_is_media(file.name) for file in files):
            return
        copy = self.names[key] = f"{FOLDER}/{len(self.names) + 1}/{original.name}"
        for file in files:
            self._places.append((file, (copy / file.relative_to(original)).as_posix()))
            self._known[file] = self._places[-1][1]
            self._n_bytes += file.stat().st_size
            if len(self._places) > MAX_FILES or self._n_bytes > MAX_BYTES:
                raise _TooMuch


def with_copies(protocol: Protocol, names: Mapping[str, str], session: Path) -> Protocol:
    """The protocol as a session runs it, on its own copies.

    A file that is no picture or sound may be one that the task writes to, so its copy stands in
    only once the original is gone.
    """
    copies = {}
    for name, inside in names.items():
        copy = session.absolute() / inside
        if copy.exists() and (copy.is_dir() or _is_media(name) or not Path(name).exists()):
            copies[name] = str(copy)

    def moved(settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
        paths = {key: copies.get(Path(path).as_posix(), path) for key, path in _paths(settings)}
        return {"settings": settings | paths}

    blocks = [block.model_copy(update=moved(block.settings)) for block in protocol.blocks]
    font = protocol.font and copies.get(Path(protocol.font).as_posix(), protocol.font)
    return protocol.model_copy(
        update=moved(protocol.settings) | {"blocks": blocks, "copies": copies, "font": font}
    )


def portable(conditions: Mapping[str, Any]) -> dict[str, Any]:
    """Without the session folder in the path of any copy, as that folder may have been moved."""
    return {
        name: _COPY.sub("", value).replace("\\", "/") if isinstance(value, str) else value
        for name, value in conditions.items()
    }


def _paths(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    named = ((key, value) for key, value in settings.items() if key.endswith(PATH_ENDINGS))
    return [(key, value) for key, value in named if isinstance(value, str) and value]


def _path_settings(protocol: Protocol) -> Iterator[str]:
    for settings in (protocol.settings, *(block.settings for block in protocol.blocks)):
        yield from (path for _, path in _paths(settings))


def _named_media(task: Task) -> Iterator[str]:
    """What a rehearsal uses, and whatever else is named: it may be kept for a mistake."""
    protocol = task.protocol
    texts: list[object] = [value for row in task.rows for value in row.values()]
    texts += [
        v for block in task.designed_blocks(random.Random(0)) for r in block for v in r.values()
    ]
    for settings in (protocol.settings, *(block.settings for block in protocol.blocks)):
        texts += [x for v in settings.values() for x in (v if isinstance(v, list) else [v])]
    for source in (protocol.task_source or "", *protocol.task_modules.values()):
        texts += [node.value for node in nodes_of(source) if isinstance(node, ast.Constant)]
    yield from (text for text in texts if isinstance(text, str) and _is_media(text))
    yield from filter(_is_media, [protocol.font or ""])
    for instructions in (protocol.instructions, *(block.instructions for block in protocol.blocks)):
        yield from (page.picture for page in as_pages(instructions or "") if page.picture)
    used = dict.fromkeys(Path(file) for each in rehearse(task) for file in each.files)
    yield from map(str, used)
    # A task that draws its pictures at random has shown only some of their folder.
    home = protocol.task_folder.resolve(), Path.cwd()
    for folder, suffix in dict.fromkeys((path.parent, path.suffix) for path in used):
        found = Path(protocol.locate(str(folder)))
        if found.resolve() not in home:
            yield from (str(folder / path.name) for path in sorted(found.glob(f"[!.]*{suffix}")))


def _is_media(name: str) -> bool:
    return name.lower().endswith(_MEDIA)


def _files_under(top: Path) -> Iterator[Path]:
    """Without hidden files and sessions. It stops early in a folder that is far too large."""
    n_files = 0
    for folder, folders, files in os.walk(top):
        is_session = "session.json" in files
        folders[:] = [] if is_session else sorted(name for name in folders if name[0] != ".")
        paths = [Path(folder, name) for name in sorted(files) if name[0] != "." and not is_session]
        yield from filter(Path.is_file, paths)
        n_files += len(paths)
        if n_files > MAX_FILES:
            return
