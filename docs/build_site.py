"""Build the manual as a site, in site/: `uv run --group docs python docs/build_site.py`.

Zensical builds from a staged copy of the pages, so that nothing is written twice. In that copy the
README is the home page, a linked file outside docs/ has a page that shows it, and the API
reference is filled in from `reachlab.__all__`.
"""

import logging
import posixpath
import re
import shutil
import sys
from logging.handlers import BufferingHandler
from pathlib import Path

import zensical

import reachlab

ROOT = Path(__file__).resolve().parent.parent
#: The `docs_dir` of mkdocs.yml.
STAGE = ROOT / "build" / "manual"
LOCAL_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
# What shapes share stands once, under Shape, and what only the engine calls is left out.
TASK_OPTIONS = """
    options:
      inherited_members: false
      filters: ["!^_", "!^(configured|deal|designed_blocks|for_conditions|intents|rows)$"]"""


def stage() -> None:
    """Copy the pages and pictures, and point every link at its place in the site."""
    if STAGE.exists():
        shutil.rmtree(STAGE)
    shutil.copytree(ROOT / "docs", STAGE, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        path = page.relative_to(ROOT).as_posix()
        text = _relinked(page.read_text(encoding="utf-8"), path)
        _write(_place_in_site(path), _with_api_entries(_as_python_markdown(text)))


def build() -> None:
    """Zensical fails on a broken link or anchor, but lets a docstring's warnings pass."""
    warnings = BufferingHandler(capacity=sys.maxsize)
    warnings.setLevel(logging.WARNING)
    logging.getLogger().addHandler(warnings)
    # Without `clean`, a cached page would not be checked again when its docstrings change.
    zensical.build(str(ROOT / "mkdocs.yml"), {"clean": True, "strict": True})
    if warnings.buffer:
        sys.exit("\n".join(record.getMessage() for record in warnings.buffer))


def _relinked(text: str, page: str) -> str:
    def relink(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link[0]))
        if not (ROOT / target).is_file():
            sys.exit(f"{page} links to {link[0]}, which is no file.")
        place = _place_in_site(target)
        if place.startswith("repository/"):
            _write(place, _listing(target))
        return posixpath.relpath(place, posixpath.dirname(_place_in_site(page)) or ".")

    return LOCAL_LINK.sub(relink, text)


def _place_in_site(path: str) -> str:
    if path == "README.md":
        return "index.md"
    return path.removeprefix("docs/") if path.startswith("docs/") else f"repository/{path}.md"


def _listing(path: str) -> str:
    file = ROOT / path
    return f"# {path}\n\n````{file.suffix[1:]}\n{file.read_text(encoding='utf-8')}````\n"


def _as_python_markdown(text: str) -> str:
    """Undo two things that only a repository's viewer reads rightly.

    A generated region's marker would join the table before it, and a `|` that is escaped in a
    table's code would keep its backslash.
    """
    text = re.sub(r"^<!-- (generated: .*|end generated) -->$", "", text, flags=re.M)

    def unescaped(row: re.Match[str]) -> str:
        return re.sub("`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"^\|.*", unescaped, text, flags=re.M)


def _with_api_entries(text: str) -> str:
    """Put each public name under one of the API reference's two headings."""
    for_tasks = [name for name in reachlab.__all__ if _package_of(name) == "paradigms"]
    others = [name for name in reachlab.__all__ if name not in for_tasks]
    for marker, names in (("names for tasks", for_tasks), ("all other names", others)):
        options = TASK_OPTIONS if names is for_tasks else ""
        entries = "\n\n".join(f"::: reachlab.{name}{options}" for name in names)
        text = text.replace(f"<!-- {marker} -->", entries)
    return text


def _package_of(name: str) -> str:
    return getattr(reachlab, name).__module__.partition(".")[0]


def _write(place: str, text: str) -> None:
    (STAGE / place).parent.mkdir(parents=True, exist_ok=True)
    (STAGE / place).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    stage()
    build()
