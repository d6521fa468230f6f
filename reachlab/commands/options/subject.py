"""The options that describe the subject, as every command that starts a session takes them."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from reachlab.commands.options.common import pairs
from reachlab.errors import SessionError

MAX_FIELDS = 50
MAX_LETTERS = 200
_CHOICES = {"sex": ("female", "male", "other"), "handedness": ("left", "right", "ambidextrous")}
_RESERVED_FIELDS = ("age", "sex", "handedness", "group", "participant_id")

Group = Annotated[
    str | None,
    Option(
        "--group", metavar="NAME", help="The subject's group.", show_default="from the ID's number"
    ),
]


@dataclass(frozen=True)
class SubjectOptions:
    """The flags that describe the subject."""

    age: Annotated[float | None, Option(metavar="YEARS", help="The subject's age.")] = None
    sex: Annotated[str | None, Option(metavar="female|male|other", help="Their sex.")] = None
    handedness: Annotated[
        str | None, Option(metavar="left|right|ambidextrous", help="Their preferred hand.")
    ] = None
    group: Group = None
    field: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Anything else about the subject.")
    ] = None

    def participant(self) -> dict[str, Any]:
        """What was given, for the key `participant` of session.json."""
        given = {
            "age": self._age(),
            "sex": self._choice("sex"),
            "handedness": self._choice("handedness"),
            "group": (self.group or "").strip() or None,
            **self._extra_fields(),
        }
        for name, value in given.items():
            if len(str(value)) > MAX_LETTERS:
                raise SessionError(f"The subject's {name} is over {MAX_LETTERS} letters. Cut it.")
        return {name: value for name, value in given.items() if value is not None}

    def _age(self) -> float | None:
        if self.age is None:
            return None
        if not 0 <= self.age <= 130:
            raise SessionError(f"--age {self.age:g} is no age. Give it in years, as in --age 27.")
        return int(self.age) if self.age % 1 == 0 else self.age

    def _choice(self, name: str) -> str | None:
        """The one choice that the flag's value is a prefix of."""
        given = getattr(self, name)
        if given is None:
            return None
        found = [each for each in _CHOICES[name] if each.startswith(given.strip().lower())]
        if len(found) != 1:
            raise SessionError(f"Cannot use --{name} {given!r}. Give {', '.join(_CHOICES[name])}.")
        return found[0]

    def _extra_fields(self) -> dict[str, str]:
        fields = {key.lower(): text for key, text in pairs(self.field, "--field cap_cm=56").items()}
        if len(fields) != len(self.field or ()) or len(fields) > MAX_FIELDS:
            raise SessionError(f"Give each --field once, and no more than {MAX_FIELDS} of them.")
        for name in fields:
            if name in _RESERVED_FIELDS:
                flag = "subject" if name == "participant_id" else name
                raise SessionError(f"'{name}' has a flag of its own. Give it as --{flag}.")
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,63}", name):
                raise SessionError(
                    f"The field {name[:80]!r} cannot name a column. Use a-z, 0-9 and _, starting "
                    "with a letter, as in --field cap_cm=56."
                )
        return fields
