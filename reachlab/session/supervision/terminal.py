"""The operator's controls as lines typed in the terminal."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from reachlab.errors import SessionError
from reachlab.session.supervision import standard_input
from reachlab.session.supervision.operator import Operator

HELP = (
    "Type a command and Enter: start, pause, resume, stop, repeat, bad CHANNEL, good CHANNEL, "
    "note TEXT, say [TEXT], accept, keep, rollback [MODEL], retrain [RECIPE] [without BLOCK...]."
)
_PLAIN = ("start", "pause", "resume", "stop", "accept", "keep")


def parse(line: str) -> dict[str, Any]:
    word, _, rest = line.strip().partition(" ")
    word = word.lower()
    rest = rest.strip()
    if word in _PLAIN and not rest:
        return {"do": word}
    match word:
        case "repeat":
            return {"do": "repeat_block"}
        case "bad" | "good" if rest:
            return {"do": f"{word}_channel", "channel": rest}
        case "note":
            return {"do": "note", "text": rest}
        case "say":
            return {"do": "message", "text": rest}
        case "rollback":
            return {"do": "roll_back", "model": rest or None}
        case "retrain":
            recipe, without, blocks = rest.partition("without")
            numbers = blocks.replace(",", " ").split() if without else None
            return {"do": "retrain", "recipe": recipe.strip() or None, "exclude_blocks": numbers}
    raise SessionError(HELP)


def listen(operator: Operator, say: Callable[[str], None]) -> None:
    """Take commands from standard input, on a thread, for as long as the program lives."""

    def serve() -> None:
        for line in filter(str.strip, standard_input.lines()):
            try:
                operator.submit(parse(line), by="terminal")
            except SessionError as error:
                say(str(error))

    if not standard_input.in_background():
        threading.Thread(target=serve, daemon=True).start()


@contextmanager
def unblocked(say: Callable[[str], None]) -> Iterator[Callable[[str], None]]:
    """`say` on a thread. Ctrl-S, or selecting text on Windows, stalls whoever prints."""
    with ThreadPoolExecutor(1) as printer:

        def say_later(text: str) -> None:
            with suppress(RuntimeError):  # A line typed after the session's end.
                printer.submit(say, text)

        yield say_later


def is_interactive() -> bool:
    return standard_input.is_terminal() and not standard_input.in_background()
