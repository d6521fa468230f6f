"""The paired browsers. Each is one file, named by the hash of its secret.

So revoking is deleting, which every running console sees at its next request, with no lock.
"""

import hashlib
import itertools
import json
import secrets
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from reachlab.console.remote.private_files import write_private
from reachlab.errors import SessionError

MAX_NAME_CHARS = 40


@dataclass(frozen=True)
class PairedBrowser:
    name: str
    paired_at: str
    path: Path

    @property
    def is_revoked(self) -> bool:
        return not self.path.exists()


class PairedBrowsers:
    """Those of the user who owns `folder`, for all their rigs and sessions."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def all(self) -> list[PairedBrowser]:
        found = map(_read, self._folder.glob("browser-*.json"))
        return sorted(filter(None, found), key=lambda each: (each.paired_at, each.name))

    def find(self, secret: str) -> PairedBrowser | None:
        return _read(self._path_of(secret))

    def add(self, name: str) -> tuple[str, str]:
        """The new browser's secret, and its name, which is numbered if another has it."""
        printable = "".join(each for each in name if each.isprintable())
        name = printable.strip()[:MAX_NAME_CHARS].strip() or "browser"
        taken = {each.name.casefold() for each in self.all()}
        candidates = itertools.chain([name], (f"{name} {n}" for n in itertools.count(2)))
        name = next(each for each in candidates if each.casefold() not in taken)
        secret = secrets.token_urlsafe(32)
        facts = {"name": name, "paired_at": f"{datetime.now():%Y-%m-%d %H:%M}"}
        write_private(self._path_of(secret), json.dumps(facts).encode())
        return secret, name

    def revoke(self, name: str) -> None:
        paired = self.all()
        named = [each for each in paired if each.name.casefold() == name.casefold()]
        if not named:
            names = ", ".join(repr(each.name) for each in paired) or "none"
            raise SessionError(f"No paired browser is called {name!r}. Paired are: {names}.")
        for browser in named:
            browser.path.unlink(missing_ok=True)

    def _path_of(self, secret: str) -> Path:
        # A secret is 256 random bits, so a fast hash without salt is enough.
        digest = hashlib.sha256(secret.encode(errors="replace")).hexdigest()
        return self._folder / f"browser-{digest}.json"


def _read(path: Path) -> PairedBrowser | None:
    """A file that is damaged pairs nobody."""
    try:
        facts = json.loads(path.read_bytes())
        return PairedBrowser(str(facts["name"]), str(facts["paired_at"]), path)
    except (OSError, ValueError, KeyError, TypeError):
        return None
