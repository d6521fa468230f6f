"""`reachlab list`."""

from collections.abc import Mapping

from reachlab.commands.options import common as options
from reachlab.commands.output import emit

EXAMPLES = """\
reachlab list
"""


def command(as_json: options.Json = False) -> None:
    """Show the built-in protocols, recipes and cleanings."""
    from decoder.recipes import CLEANINGS, CONTROLLERS, RECIPES
    from paradigms.protocol.file import builtin_protocols

    recipes = RECIPES | CONTROLLERS
    result = {"protocols": builtin_protocols(), "recipes": recipes, "cleanings": CLEANINGS}
    emit(result, "\n\n".join(_section(*item) for item in result.items()), as_json=as_json)


def _section(title: str, entries: Mapping[str, str]) -> str:
    return "\n".join([title.title(), *(f"  {name:<21}{text}" for name, text in entries.items())])
