"""The console's HTTP: who is let in, how much they may send, and the routes."""

import json
import math
import re
import secrets
import socket
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any, NamedTuple, TypeVar

from reachlab.errors import SessionError
from reachlab.session.supervision.operator import Operator


class Content(NamedTuple):
    """The body of an answer, sent as it is."""

    media_type: str
    body: bytes


#: Takes the number in the query's `from`, or None without one. A mapping is sent as JSON.
View = Callable[[int | None], Mapping[str, Any] | Content]
AnyServer = TypeVar("AnyServer", bound="Server")

MAX_BODY_BYTES = 32_768
MAX_CONNECTIONS = 32
# Longer than the operator takes to give up on an action, so that its answer still gets out.
CONNECTION_S = 15.0

_JSON = "application/json"
_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Refusal(Exception):
    """A request that is answered with this HTTP error status."""

    def __init__(self, status: HTTPStatus, why: str) -> None:
        super().__init__(why)
        self.status = status


class Site:
    """What a console serves, wherever it listens. With no operator, there are no actions."""

    def __init__(
        self, operator: Operator | None, views: Mapping[str, View], page: str = "index.html"
    ) -> None:
        self.operator = operator
        self.views = views
        self.files = {
            path.name: Content(_TYPES[path.suffix], path.read_bytes())
            for path in (Path(__file__).parent / "static").iterdir()
            if path.suffix in _TYPES
        }
        self.files["index.html"] = self.files[page]


class Connections:
    """Open sockets, each for `CONNECTION_S` since it was last added. Any thread may call."""

    def __init__(self) -> None:
        self._added_at: dict[socket.socket, float] = {}
        self._peers: dict[socket.socket, str] = {}
        self._lock = threading.RLock()

    def __len__(self) -> int:
        return len(self._peers)

    def add(self, connection: socket.socket, peer: str) -> None:
        """When full, the peer with the most loses its oldest, so that it locks nobody out."""
        with self._lock:
            self.discard(connection)
            if len(self) >= MAX_CONNECTIONS:
                counts = Counter(self._peers.values())
                self._disconnect(max(self._peers, key=lambda each: counts[self._peers[each]]))
            self._added_at[connection] = time.monotonic()
            self._peers[connection] = peer

    def discard(self, connection: socket.socket) -> None:
        with self._lock:
            self._added_at.pop(connection, None)
            self._peers.pop(connection, None)

    def disconnect_expired(self) -> None:
        with self._lock:
            for connection, added_at in list(self._added_at.items()):
                if time.monotonic() - added_at > CONNECTION_S:
                    self._disconnect(connection)

    def _disconnect(self, connection: socket.socket) -> None:
        self.discard(connection)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


class Server(ThreadingTCPServer):
    """Each connection is served on a thread that nothing waits for."""

    daemon_threads = True
    block_on_close = False
    request_queue_size = MAX_CONNECTIONS
    # On Windows this option would let another program take the port over.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, site: Site, address: tuple[str, int], handler: type["Handler"]) -> None:
        self.site = site
        self.connections = Connections()
        super().__init__(address, handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        self.connections.add(request, client_address[0])
        return True

    def service_actions(self) -> None:
        self.connections.disconnect_expired()

    def close_request(self, request: Any) -> None:
        self.connections.discard(request)
        request.close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # A client may simply disconnect.
            super().handle_error(request, client_address)


class Handler(BaseHTTPRequestHandler):
    """The site's routes. A subclass's `route` decides who gets to them."""

    server: Server
    timeout = CONNECTION_S

    def do_GET(self) -> None:
        try:
            self.send(HTTPStatus.OK, self.route())
        except Refusal as refusal:
            self.send(refusal.status, as_json({"error": str(refusal)}))

    do_POST = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing is logged: each path holds a token."""

    def version_string(self) -> str:
        return "reachlab"

    def route(self) -> Content:
        raise NotImplementedError

    def answer(self, target: str, *, by: str) -> Content:
        """For one who is let in. `target` is what follows the token, and `by` is journalled."""
        site = self.server.site
        name, _, query = target.partition("?")
        match self.command, name or "index.html":
            case "POST", "action" if site.operator:
                try:
                    return as_json({"answer": site.operator.submit(self.json_body(), by=by)})
                except SessionError as error:
                    raise Refusal(HTTPStatus.BAD_REQUEST, str(error)) from None
            case "GET", view if view in site.views:
                answer = site.views[view](_parse_from(query))
                return answer if isinstance(answer, Content) else as_json(answer)
            case "GET", file if file in site.files:
                return site.files[file]
        rest = ", GET signals and POST action" if site.operator else " and GET signals"
        raise Refusal(HTTPStatus.NOT_FOUND, f"There is GET state{rest}.")

    def host_name(self) -> str:
        """The Host header without its port, or "" if it is malformed."""
        hosts = self.headers.get_all("Host", [])
        if len(hosts) != 1:
            return ""
        name, _, port = hosts[0].partition(":")
        return name if (port or "80").isdecimal() else ""

    def check_origin(self, scheme: str) -> None:
        if self.headers.get_all("Origin", []) not in ([], [f"{scheme}://{self.headers['Host']}"]):
            raise Refusal(HTTPStatus.FORBIDDEN, "Requests from other pages are refused.")

    def json_body(self) -> Any:
        try:
            return json.loads(self._body())
        except (ValueError, RecursionError):
            raise Refusal(HTTPStatus.BAD_REQUEST, "The body is not JSON.") from None

    def _body(self) -> bytes:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal():
            raise Refusal(HTTPStatus.LENGTH_REQUIRED, "Give the body's Content-Length.")
        if len(length) > 9 or int(length) > MAX_BODY_BYTES:
            raise Refusal(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"The limit is {MAX_BODY_BYTES} bytes."
            )
        body = self.rfile.read(int(length))
        if self.headers.get_content_type() != _JSON:
            raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"Send {_JSON}.")
        return body

    def send(self, status: HTTPStatus, content: Content) -> None:
        self.send_response(status)
        charset = "" if content.media_type.startswith("image/") else "; charset=utf-8"
        self.send_header("Content-Type", content.media_type + charset)
        self.send_header("Content-Length", str(len(content.body)))
        for name, value in (_HEADERS | self.own_headers(status)).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content.body)

    def own_headers(self, status: HTTPStatus) -> dict[str, str]:
        """What a subclass adds to this answer's headers."""
        return {}


class LoopbackServer(Server):
    """For this computer. Each connection carries one request.

    The token is the first part of every path. A cookie would not do, as a browser sends it to
    every port of the host.
    """

    def __init__(self, site: Site, port: int = 0) -> None:
        super().__init__(site, ("127.0.0.1", port), _LoopbackHandler)
        self.token = secrets.token_urlsafe(24)
        self.url = f"http://127.0.0.1:{self.server_address[1]}/{self.token}/"


class _LoopbackHandler(Handler):
    server: LoopbackServer

    def route(self) -> Content:
        # Any port passes, for an SSH tunnel; a rebound DNS name or another page does not.
        if self.host_name() not in ("127.0.0.1", "localhost"):
            raise Refusal(HTTPStatus.FORBIDDEN, "The host must be 127.0.0.1 or localhost.")
        self.check_origin("http")
        token, slash, target = self.path[1:].partition("/")
        if not (secrets.compare_digest(token.encode(), self.server.token.encode()) and slash):
            raise Refusal(HTTPStatus.FORBIDDEN, "Open the whole address that the terminal printed.")
        return self.answer(target, by="console")


@contextmanager
def running(server: AnyServer) -> Iterator[AnyServer]:
    """Accept connections on a thread for the length of the block, and then free the port."""
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def _parse_from(query: str) -> int | None:
    if not query:
        return None
    match = re.fullmatch(r"from=([0-9]{1,12})", query)
    if match:
        return int(match[1])
    raise Refusal(HTTPStatus.BAD_REQUEST, "The only query is from=NUMBER.")


def as_json(value: Mapping[str, Any]) -> Content:
    try:
        text = json.dumps(value, allow_nan=False, separators=(",", ":"), default=str)
    except ValueError:
        text = json.dumps(_finite(value), default=str)
    return Content(_JSON, text.encode())


def _finite(value: Any) -> Any:
    """With null for NaN and infinity, which a browser's JSON lacks."""
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
