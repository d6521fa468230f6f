"""What the subject reads: a protocol's [texts], and its pages of instructions."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    Tag,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from paradigms.protocol.settings import SettingsTable, suggest

#: A `font` whose name ends so is a file.
FONT_ENDINGS = (".ttf", ".otf", ".ttc", ".otc")
MAX_PAGES = 50
#: The most that a text may hold. No screen has room for more.
MAX_CHARACTERS = 5000
Words = Annotated[str, Field(max_length=MAX_CHARACTERS)]
# `{name}`, or `{{name}}` for those very characters. Any other brace is plain text.
_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|\{ *(\w+)(:[^{}\s]*)? *\}")


class Texts(SettingsTable):
    """Each text may hold the placeholders that its default holds."""

    #: get_ready, paused, thanks: The session's states.
    get_ready: Words = "Get ready"
    paused: Words = "Paused. Please rest."
    thanks: Words = "Done. Thank you!"
    #: break_countdown, break_continue: In a break.
    break_countdown: Words = "Break: {seconds} s"
    break_continue: Words = "When you are ready, touch the screen or press your key."
    #: eye_instructions, eye_blink: In the eye calibration.
    eye_instructions: Words = "Follow the dot with your eyes only.\nWhen it says so, blink once."
    eye_blink: Words = "Blink"
    #: page_next, page_wait: Below a page, and below the last.
    page_next: Words = "To go on, touch the screen or press your key."
    page_wait: Words = "Tell the experimenter when you are ready."
    #: page_back, page_number: An empty `page_back` hides the button.
    page_back: Words = "Back"
    page_number: Words = "{page} / {pages}"
    #: Opens a pilot.
    pilot: Words = (
        "Pilot: the mouse is the hand and the space bar the home key.\n"
        "Click to start. Escape stops."
    )
    #: symbol_cue, anti_rule: For center-out's controls. A lab's own instructions gain one only if
    #: it is set.
    symbol_cue: Words = "An arrow in the middle names a corner, just as a flash does."
    anti_rule: Words = "If the rectangle is orange, reach for the diagonally opposite corner."
    #: In the cube's screening.
    screening: Words = "While a word is shown, imagine moving that part of your body. Do not move."
    #: In three-led.
    posture: Words = "Start each reach with your forearm {posture}."
    #: calibrate_touch, calibrate_rest, calibrate_slide, calibrate_fingertip: For `check
    #: --calibrate` with `--protocol`.
    calibrate_touch: Words = "Touch the middle of the cross."
    calibrate_rest: Words = "Rest a finger on the middle of the pad, then press the space bar."
    calibrate_slide: Words = "Slide {cm} cm {direction} along a ruler, then press the space bar."
    calibrate_fingertip: Words = "Hold the fingertip on the {place} cross, and press space."
    #: The subject's word for a predicted class, a posture, a direction or a place: `names.left =
    #: "links"`.
    names: dict[str, Words] = Field(default_factory=dict)
    #: A lab's own task's texts. With `task.score = "{points} Punkte"`, it calls
    #: `self.protocol.text("score", points=3)`.
    task: dict[str, Words] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                hint = suggest(str(key), cls.model_fields)
                raise ValueError(
                    f"unknown key '{key}'. {hint} Your own task's texts go under [texts.task]"
                )
        return data

    @field_validator("*")
    @classmethod
    def _check_placeholders(cls, text: Any, info: ValidationInfo) -> Any:
        if isinstance(text, str):
            default = cls.model_fields[str(info.field_name)].default
            filled(text, dict.fromkeys(_placeholders(default), 0))
        return text

    @model_serializer(mode="wrap")
    def _only_what_is_set(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So a copy can still tell a text that the lab chose from one that it overlooked."""
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}

    def fill(self, key: str, /, **values: object) -> str:
        """One of the texts above, with its placeholders filled in."""
        return filled(getattr(self, key), values)

    def name_of(self, name: str) -> str:
        """The subject's word for a class, a posture or a direction."""
        return self.names.get(name.lower(), name)


def filled(text: str, values: Mapping[str, object]) -> str:
    """`text` with each `{name}` or `{name:format}` replaced. Raises a ValueError on another."""

    def value_of(found: re.Match[str]) -> str:
        literal, name, layout = found.groups()
        if literal:
            return literal
        if name not in values:
            hint = suggest(name, values) if values else "It takes none."
            raise ValueError(
                f"{found[0]} is no placeholder of this text. {hint} To show the braces, write "
                f"{{{{{name}}}}}"
            )
        return format(values[name], layout[1:] if layout else "")

    return _PLACEHOLDER.sub(value_of, text)


def _placeholders(text: str) -> list[str]:
    return [found[2] for found in _PLACEHOLDER.finditer(text)]


class Page(SettingsTable):
    """One page of instructions. Its picture is a file, and stands above its text."""

    text: Words = ""
    picture: str = ""

    @model_validator(mode="after")
    def _check_not_blank(self) -> Self:
        if not (self.text.strip() or self.picture):
            raise ValueError("a page needs a text, a picture or both")
        return self


def _as_page(value: object) -> object:
    return {"text": value} if isinstance(value, str) else value


def _form(value: object) -> str:
    return "pages" if isinstance(value, list | tuple) else "text"


_Pages = Annotated[
    list[Annotated[Page, BeforeValidator(_as_page)]], Field(min_length=1, max_length=MAX_PAGES)
]
#: One text, or a list of pages.
Instructions = Annotated[
    Annotated[str, Tag("text")] | Annotated[_Pages, Tag("pages")], Discriminator(_form)
]


def as_pages(instructions: Instructions) -> list[Page]:
    """One page at least, though it may be blank."""
    if isinstance(instructions, str):
        return [Page.model_construct(text=instructions)]
    return instructions
