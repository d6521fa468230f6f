"""`reachlab new`."""

import json
import re
import string
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from reachlab.commands.options.common import Json
from reachlab.commands.output import emit

EXAMPLES = """\
reachlab new my-task
reachlab new short --extends touchpad
reachlab new lab --rig "My Amp"
"""

TEMPLATES = Path(__file__).parent.parent / "templates"

#: A task file of one of these names would be imported in place of our package.
_PACKAGES = {"analysis", "decoder", "hardware", "paradigms", "reachlab"}


def command(
    name: Annotated[
        Path, Argument(metavar="NAME", help="The new files' name, with a folder if you like.")
    ],
    extends: Annotated[
        str | None,
        Option(metavar="PROTOCOL", help="Write only a protocol that changes this built-in one."),
    ] = None,
    rig: Annotated[
        str | None,
        Option(
            metavar="EXAMPLE|STREAM",
            help="Write a rig file from an example, or for a stream that `monitor` lists.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Start a task and its protocol, a variant of a built-in protocol, or a rig file."""
    from paradigms.errors import ProtocolError

    stem = name.stem if name.suffix in {".py", ".toml"} else name.name
    _check_name(stem, is_rig=rig is not None)
    toml = name.parent / f"{stem}.toml"
    if extends is not None and rig is not None:
        raise ProtocolError("--extends writes a protocol and --rig a rig file. Give one of them.")
    if rig is not None:
        files = {toml: _rig_text(rig)}
        step = f"reachlab check --rig {_quoted(toml)}"
    else:
        files = _task_files(toml) if extends is None else {toml: _variant_text(extends)}
        step = f"reachlab pilot {_quoted(toml)}"
    for path in files:
        if path.exists():
            raise ProtocolError(f"{path} already exists. Choose another name, or move that file.")
    toml.parent.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    written = " and ".join(map(str, files))
    emit({"files": list(files)}, f"Wrote {written}. Edit, then try: {step}", as_json=as_json)


def _check_name(stem: str, *, is_rig: bool) -> None:
    from paradigms.errors import ProtocolError
    from paradigms.protocol.file import builtin_protocols

    if not re.fullmatch(r"\w[\w .-]{0,99}", stem):
        raise ProtocolError(
            f"'{stem}' will not do as a name. Use up to 100 letters, digits, - or _."
        )
    if not is_rig and (stem.lower() in _PACKAGES or stem in builtin_protocols()):
        raise ProtocolError(f"reachlab itself uses the name '{stem}'. Try 'my-{stem}'.")


def _task_files(toml: Path) -> dict[Path, str]:
    script = toml.with_suffix(".py")
    task, protocol = (
        (TEMPLATES / each).read_text("utf-8") for each in ("task.txt", "protocol.txt")
    )
    named = string.Template(protocol).substitute(task=json.dumps(script.name, ensure_ascii=False))
    return {script: task, toml: named}


def _variant_text(parent: str) -> str:
    """The parent's own file with its values commented out, so that changing one takes a line."""
    from paradigms.errors import ProtocolError
    from paradigms.protocol.file import BUILTIN_FOLDER, builtin_protocols
    from paradigms.protocol.settings import suggest

    if parent not in builtin_protocols():
        known = suggest(parent, builtin_protocols())
        raise ProtocolError(f"There is no built-in protocol '{parent}'. {known}")
    text = (BUILTIN_FOLDER / f"{parent}.toml").read_text("utf-8").split("\n[demo")[0]
    lines = [
        line if re.fullmatch(r"(\[[\w.]+\])?", line) else f"# {line}"
        for line in text.splitlines()
        if not line.startswith(("task =", "extends ="))
    ]
    header = f'extends = "{parent}"\n\n# To change a value, remove the # before it and edit it.\n'
    return header + "\n".join(lines) + "\n"


def _rig_text(source: str) -> str:
    from reachlab.monitoring.rig_draft import rig_text_for
    from reachlab.rig_file import example_rigs

    example = example_rigs().get(source)
    return example.read_text("utf-8") if example else rig_text_for(source)


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
