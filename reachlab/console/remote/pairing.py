"""Who is let in: a code pairs a browser once, and its secret then gets it a ticket for each run."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus

from reachlab.console.remote.browsers import PairedBrowser, PairedBrowsers
from reachlab.console.web import Refusal
from reachlab_base.errors import describe_os_error

#: Without 0, O, 1, I and L, which look alike. There are 31⁸ = 8.5e11 codes.
CODE_ALPHABET = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"
CODE_CHARS = 8
# These limits are judgements. Under them, a year of guessing has 1 chance in 50,000.
CODE_S = 600.0
WRONG_CODES_A_MINUTE_EACH = 5
WRONG_CODES_A_MINUTE_IN_ALL = 30
#: Any visitor may have the code shown, so this keeps them from flooding the terminal.
SHOW_EVERY_S = 30.0


class RateLimit:
    """At most `each` events of one peer, and `in_all` of all peers, in any `span_s` seconds."""

    def __init__(
        self, *, each: int, in_all: int, span_s: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._each = each
        self._in_all = in_all
        self._span_s = span_s
        self._clock = clock
        self._times: deque[float] = deque()
        self._peers: deque[str] = deque()

    def allows(self, peer: str) -> bool:
        while self._times and self._times[0] <= self._clock() - self._span_s:
            self._times.popleft()
            self._peers.popleft()
        return len(self._peers) < self._in_all and self._peers.count(peer) < self._each

    def count(self, peer: str) -> None:
        self._times.append(self._clock())
        self._peers.append(peer)


@dataclass(frozen=True)
class Ticket:
    """Lets one browser in until this run ends. A request needs both parts.

    The `token` begins each path, so it shows in the address bar. The `cookie` does not, but a
    browser would send it to any port of this host.
    """

    browser: PairedBrowser
    token: str
    cookie: str


class Pairing:
    """Any thread may call. `say` prints at the rig's terminal, and must not log."""

    def __init__(
        self,
        browsers: PairedBrowsers,
        say: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._browsers = browsers
        self._say = say
        self._clock = clock
        self._lock = threading.Lock()
        self._code = ""
        self._expires_at = -float("inf")
        self._shown_at = -float("inf")
        self._wrong_codes = RateLimit(
            each=WRONG_CODES_A_MINUTE_EACH,
            in_all=WRONG_CODES_A_MINUTE_IN_ALL,
            span_s=60.0,
            clock=clock,
        )
        self._tickets: dict[PairedBrowser, Ticket] = {}

    def show_code(self) -> None:
        """A code that still holds is kept, so that no visitor can spoil it for the operator."""
        with self._lock:
            now = self._clock()
            if now < self._shown_at + SHOW_EVERY_S:
                return
            if now >= self._expires_at:
                self._code = "".join(secrets.choice(CODE_ALPHABET) for _ in range(CODE_CHARS))
                self._expires_at = now + CODE_S
            self._shown_at = now
            code = f"{self._code[:4]}-{self._code[4:]}"
            left_min = (self._expires_at - now) / 60
        self._say(f"Pairing code: {code} (for one new browser, within {left_min:.0f} min)")

    def pair(self, code: str, name: str, peer: str) -> str:
        """Use the code up, and return the secret that the browser at `peer` is to keep."""
        typed = "".join(each for each in code.upper() if each.isalnum())
        with self._lock:
            if not self._wrong_codes.allows(peer):
                raise Refusal(HTTPStatus.TOO_MANY_REQUESTS, "Too many wrong codes. Wait a minute.")
            matches = secrets.compare_digest(typed.encode(), self._code.encode())
            if not matches or self._clock() >= self._expires_at:
                self._wrong_codes.count(peer)
                raise Refusal(HTTPStatus.FORBIDDEN, "That code is wrong, used or expired.")
            try:
                secret, name = self._browsers.add(name)
            except OSError as error:
                self._say(f"Warning: the pairing could not be saved. {describe_os_error(error)}")
                why = "The rig could not save the pairing. Its terminal says why."
                raise Refusal(HTTPStatus.INTERNAL_SERVER_ERROR, why) from None
            self._expires_at = -float("inf")
            self._shown_at = -float("inf")
        self._say(f"Paired with {name!r} at {peer}. `reachlab browsers` lists and revokes.")
        return secret

    def enter(self, secret: str) -> Ticket:
        """All of a browser's tabs get the same ticket."""
        browser = self._browsers.find(secret)
        if browser is None:
            raise Refusal(HTTPStatus.FORBIDDEN, "This browser is not paired.")
        fresh = Ticket(browser, secrets.token_urlsafe(16), secrets.token_urlsafe(24))
        return self._tickets.setdefault(browser, fresh)

    def holder(self, token: str, cookies: list[str]) -> PairedBrowser | None:
        """The browser whose ticket this is, if it is still paired."""
        for ticket in list(self._tickets.values()):
            has_token = secrets.compare_digest(token.encode(), ticket.token.encode())
            has_cookie = any(
                secrets.compare_digest(each.encode(), ticket.cookie.encode()) for each in cookies
            )
            if has_token and has_cookie and not ticket.browser.is_revoked:
                return ticket.browser
        return None
