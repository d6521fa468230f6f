"""The option that sets a recipe's own settings."""

import json
from collections.abc import Sequence
from typing import Annotated, Any

from typer import Option

from decoder.errors import DecoderError

RecipeOptions = Annotated[
    list[str] | None,
    Option("--option", metavar="KEY=VALUE", help="A setting of the recipe; VALUE is JSON or text."),
]


def options_of(items: Sequence[str] | None) -> dict[str, Any]:
    options = {}
    for item in items or ():
        key, _, value = map(str.strip, item.partition("="))
        if not key or not value:
            raise DecoderError(f"Cannot use --option {item!r}. Give it as KEY=VALUE.")
        try:
            options[key] = json.loads(value, parse_constant=str)
        except ValueError:
            options[key] = value
    return options
