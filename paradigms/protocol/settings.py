"""Reading TOML files, and checking them against a model with errors that name the fix."""

import copy
import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from paradigms.errors import ProtocolError
from reachlab_base.text import read_text

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]

_MAX_PROBLEMS_SHOWN = 8
_SYNTAX_HINTS = (
    (r"=\s*-?\d+,\d+", "Write numbers with a decimal point, as in 0.5."),
    (r"[“”„‘’]", 'Use straight quotes ("), not typographic ones.'),
    (r'"[^"]*\\', "Write a path with / or inside single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", 'Put text in quotes, as in key = "text".'),
)


class SettingsTable(BaseModel):
    """A table of a settings file: unknown keys, NaN and infinity are mistakes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _as_pair(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value, value)


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("write the shorter time first")
    return pair


Seconds = Annotated[float, Field(ge=0, le=3600)]
Positive = Annotated[float, Field(gt=0)]
#: A duration drawn uniformly from [shortest, longest]. One number fixes it.
Span = Annotated[tuple[Seconds, Seconds], BeforeValidator(_as_pair), AfterValidator(_ascending)]


def read_toml(path: Path | str) -> dict[str, Any]:
    """The tables of a TOML file in any common encoding."""
    text = read_text(Path(path))
    try:
        return tomllib.loads(_plain_spaces(text))
    except tomllib.TOMLDecodeError as error:
        raise ProtocolError(f"{path} is not valid TOML: {error}.{_hint(text, error)}") from error
    except RecursionError as error:
        raise ProtocolError(f"{path} nests too deeply to be a settings file.") from error


def validate(model: type[Model], data: Mapping[str, Any], source: object) -> Model:
    """Build `model` from `data`, or raise an error naming `source`, the key and the fix.

    A key or a choice that differs from a valid one only by case or stray spaces is taken as that.
    """
    respelt = copy.deepcopy(dict(data))
    while True:
        try:
            return model.model_validate(respelt)
        except ValidationError as error:
            if not (_respell_keys(model, respelt, error) or _respell_choice(respelt, error)):
                raise ProtocolError(_explain(model, error, source)) from error


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest of `valid`, or all of them when none is near."""
    choices = list(valid)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.55)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices[:40])}." if choices else "Remove it."


def _plain_spaces(text: str) -> str:
    """Replace the no-break spaces that pasting leaves around keys and at line ends."""
    around_key = re.compile(r"^[\w. \t\xa0-]{0,200}=?[ \t\xa0]*", re.MULTILINE)
    text = around_key.sub(lambda found: found[0].replace("\xa0", " "), text)
    return "\n".join(line.rstrip(" \t\xa0") for line in text.split("\n"))


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    line = lines[min(int(found[1]), len(lines)) - 1 if found else -1].strip()[:200]
    hints = [hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)]
    return f" The line is: {line}\n{hints[0] if hints else ''}".rstrip()


def _respell_keys(model: type[BaseModel], data: dict[str, Any], error: ValidationError) -> bool:
    for problem in error.errors():
        if problem["type"] != "extra_forbidden":
            continue
        *parents, key = problem["loc"]
        table = _inside(data, parents)
        plain = str(key).strip().lower()
        known = plain in _valid_keys(model, tuple(parents))
        if known and isinstance(table, dict) and key in table and plain not in table:
            table[plain] = table.pop(key)
            return True
    return False


def _respell_choice(data: dict[str, Any], error: ValidationError) -> bool:
    for problem in error.errors():
        given = problem["input"]
        if problem["type"] != "literal_error" or not isinstance(given, str):
            continue
        *parents, key = problem["loc"]
        table: Any = _inside(data, parents)
        choices = re.findall("'([^']*)'", problem["ctx"]["expected"])
        meant = [each for each in choices if each.casefold() == given.strip().casefold()]
        has_key = isinstance(table, dict) and key in table
        has_index = isinstance(table, list) and key in range(len(table))
        if meant and (has_key or has_index) and table[key] == given:
            table[key] = meant[0]
            return True
    return False


def _inside(data: Any, steps: Iterable[int | str]) -> Any:
    """The value at a validation error's location. Steps that lead nowhere name a union's member."""
    for step in steps:
        is_index = isinstance(data, list) and isinstance(step, int)
        if is_index or (isinstance(data, dict) and step in data):
            data = data[step]
    return data


def _explain(model: type[BaseModel], error: ValidationError, source: object) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the cause, so it leads.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    lines = [f"{source}: {_describe(model, problem)}" for problem in problems]
    return "\n".join(list(dict.fromkeys(lines))[:_MAX_PROBLEMS_SHOWN])


def _describe(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    key = ".".join(str(step) for step in location)
    if problem["type"] == "extra_forbidden":
        if len(location) > 1 and location[-1] in model.model_fields:
            return f"unknown key '{key}'. Move {location[-1]} up, above the file's first [table]."
        valid = _valid_keys(model, location[:-1])
        return f"unknown key '{key}'. {suggest(str(location[-1]), valid)}"
    if problem["type"] == "missing":
        return f"'{key}' is missing. Add it."
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if isinstance(problem["input"], dict):
        return f"{key}: {message}." if key else f"{message}."
    return f"{key} = {repr(problem['input'])[:80]}: {message}."


def _valid_keys(model: type[BaseModel], location: Location) -> list[str]:
    models = [model]
    for step in location:
        fields = [each.model_fields[step] for each in models if step in each.model_fields]
        # Steps that name no field are list indices, dictionary keys or members of a union.
        if fields:
            models = [inner for field in fields for inner in models_in(field.annotation)]
    return [
        field.alias or name
        for each in models
        for name, field in each.model_fields.items()
        if not field.exclude
    ]


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    """The models that a field's type holds, at any depth."""
    for argument in get_args(annotation):
        yield from models_in(argument)
    if get_args(annotation):
        return
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
