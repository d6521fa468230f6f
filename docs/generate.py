"""Rewrite the generated regions of the manual's pages: `uv run python docs/generate.py`.

A region runs from `<!-- generated: KIND ARGUMENT -->` to `<!-- end generated -->`:

    file examples/free_choice.py    a fenced copy of the file
    command demo                    a command's usage, summary, examples and flags
    flags shared                    the flags that mean the same in several commands
    keys rig.eeg                    the keys of one table of a rig or protocol file

A key's meaning is the `#:` comment on its field. One that begins `a, b:` serves both keys. Where
the model has no value for a default, the comment may end in `Default: ....`
"""

import inspect
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typer.main import get_command

from hardware.rig.schema import Rig
from paradigms.protocol.file import Protocol
from paradigms.protocol.settings import models_in
from reachlab.cli import build_app
from reachlab.commands.help import HelpRow, examples, help_row, usage

ROOT = Path(__file__).resolve().parent.parent
REGION = re.compile(
    r"^(<!-- generated: (\w+) (\S+) -->\n).*?^(<!-- end generated -->)", re.M | re.S
)
FILE_MODELS: dict[str, type[BaseModel]] = {"rig": Rig, "protocol": Protocol}
#: Fields that reachlab fills in, and users do not write.
INTERNAL_KEYS = {
    "rig.simulated",
    "protocol.copies",
    "protocol.source",
    "protocol.task_modules",
    "protocol.task_path",
    "protocol.task_source",
}


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def regenerated(text: str) -> str:
    """A page's text with each region made afresh."""
    writers = {"file": file_copy, "command": command_entry, "flags": flag_table, "keys": key_table}

    def rewrite(region: re.Match[str]) -> str:
        start, kind, argument, end = region.groups()
        return f"{start}{writers[kind](argument)}\n{end}"

    rewritten, n_regions = REGION.subn(rewrite, text)
    if n_regions != len(re.findall("^<!-- generated", text, re.M)):
        raise ValueError("A region is malformed, or lacks its <!-- end generated -->.")
    return rewritten


def file_copy(path: str) -> str:
    file = ROOT / path
    language = "python" if file.suffix == ".py" else file.suffix[1:]
    return f"```{language}\n{file.read_text(encoding='utf-8')}```"


def command_entry(name: str) -> str:
    command = _commands()[name]
    rows = [help_row(parameter) for parameter in command.params]
    own = [row for row in rows if row not in _shared_rows()]
    shared = [f"`{_flag_name(row)}`" for row in rows if row in _shared_rows()]
    summary = _flags_as_code(" ".join(command.help.split()))
    example_lines = "\n".join(examples(command))
    parts = [f"`{usage(command)}`", summary, f"```sh\n{example_lines}\n```"]
    if own:
        parts.append(_help_table(own))
    parts.append(f"[Shared](#shared-flags): {', '.join(shared)}.")
    return "\n\n".join(parts)


def flag_table(_: str) -> str:
    return _help_table(_shared_rows())


@cache
def _commands() -> dict[str, Any]:
    group: Any = get_command(build_app())
    return group.commands


@cache
def _shared_rows() -> list[HelpRow]:
    """Each flag's commonest meaning, if several commands have it. So a name has one row."""
    parameters = [parameter for command in _commands().values() for parameter in command.params]
    commonest: dict[str, HelpRow] = {}
    counts = Counter(map(help_row, parameters))
    for row, n_commands in counts.most_common():
        if n_commands > 1:
            commonest.setdefault(_flag_name(row), row)
    # In the order of `--help`, where one flag's text may lean on the one before it.
    return [row for row in counts if row in commonest.values()]


def _flag_name(row: HelpRow) -> str:
    return row.typed.split()[0]


def _help_table(rows: Iterable[HelpRow]) -> str:
    cells = [
        (f"`{row.typed}`", _flags_as_code(row.default), _flags_as_code(row.meaning)) for row in rows
    ]
    return _table("Flag", cells)


def _flags_as_code(text: str) -> str:
    return re.sub(r"(?<![`\w])--[\w-]+", r"`\g<0>`", text)


def key_table(path: str) -> str:
    file_kind, *steps = path.split(".")
    model = FILE_MODELS[file_kind]
    for step in steps:
        model = next(models_in(model.model_fields[step].annotation))
    return _table("Key", key_rows(model, path))


def key_rows(model: type[BaseModel], path: str, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """Keys, defaults and meanings, with those of inner tables that have no region of their own.

    Inherited keys are left to the region of the model that declares them.
    """
    comments = _comments(model)
    for name in inspect.get_annotations(model):
        key = f"{path}.{name}"
        if key in INTERNAL_KEYS or key in _tables_with_a_region():
            continue
        names = next((names for names in comments if name in names), ())
        inner = next(models_in(model.model_fields[name].annotation), None)
        if not names:
            if inner is None:
                raise ValueError(f"Write a `#:` comment on {model.__name__}.{name}, for {key}.")
            yield from key_rows(inner, key, f"{prefix}{name}.")
        elif name == names[0]:
            meaning, _, in_words = comments[names].removesuffix(".").partition(". Default: ")
            defaults = [_default(model.model_fields[each], in_words, key) for each in names]
            shown = defaults if len(set(defaults)) > 1 else defaults[:1]
            yield ", ".join(f"`{prefix}{each}`" for each in names), ", ".join(shown), meaning


@cache
def _tables_with_a_region() -> set[str]:
    regions = (REGION.findall(page.read_text(encoding="utf-8")) for page in pages())
    return {argument for found in regions for _, kind, argument, _ in found if kind == "keys"}


def _comments(model: type[BaseModel]) -> dict[tuple[str, ...], str]:
    """The `#:` comments on a model's fields, by the fields that each serves."""
    comments = {}
    for lines, name in re.findall(r"((?:^ +#: .*\n)+) +(\w+):", inspect.getsource(model), re.M):
        text = " ".join(lines.replace("#: ", "").split())
        several = re.fullmatch(r"(\w+(?:, \w+)+): (.*)", text)
        if several:
            comments[tuple(several[1].split(", "))] = several[2]
        else:
            comments[(name,)] = text
    return comments


def _default(field: FieldInfo, in_words: str, key: str) -> str:
    if field.is_required():
        return in_words or "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, "", (), [], {}):
        return in_words
    if in_words:
        raise ValueError(f"{key} has a default in its model: take `Default:` out of its comment.")
    return f"`{_as_toml(value)}`"


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{key} = {_as_toml(each)}" for key, each in value.items())
        return f"{{ {pairs} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _table(first_heading: str, rows: Iterable[Sequence[str]]) -> str:
    lines = [(first_heading, "Default", "Meaning"), ("---", "---", "---"), *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(cells)} |".replace("|  |", "| |") for cells in escaped)


def main() -> None:
    for page in pages():
        text = page.read_text(encoding="utf-8")
        fresh = regenerated(text)
        if fresh != text:
            page.write_text(fresh, encoding="utf-8", newline="\n")
            print(f"Rewrote {page.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
