"""The manual's pages, and the commands in them."""

import re
import shlex

from tests.conftest import ROOT

PAGES = ["README.md", *(p.relative_to(ROOT).as_posix() for p in sorted(ROOT.glob("docs/**/*.md")))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def commands_in(page):
    """The arguments of each `reachlab` line in the page's shell blocks."""
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.S | re.M)
    blocks = [text for language, text in fenced if language in ("", "sh", "console", "bash")]
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    found = (re.match(r"(?:\$ )?(?:uv run )?reachlab (.*)", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]
