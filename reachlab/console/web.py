"""The console's HTTP: who is let in, how much they may send, and the routes."""

import json
import math
import re
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any, NamedTuple

from reachlab.errors import SessionError
from reachlab.session.supervision.operator import Operator


class Content(NamedTuple):
    """The body of an answer, sent as it is."""

    media_type: str
    body: bytes


#: Takes the number in the query's `from`, or None without one. A mapping is sent as JSON.
View = Callable[[int | None], Mapping[str, Any] | Content]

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


class Server(ThreadingTCPServer):
    """Each connection carries one request, on a thread that nothing waits for.

    The token is the first part of every path. A cookie would not do, as a browser sends it to
    every port of the host. With no operator, there are no actions.
    """

    daemon_threads = True
    block_on_close = False
    request_queue_size = MAX_CONNECTIONS
    # On Windows this option would let another program take the port over.
    allow_reuse_address = sys.platform != "win32"

    def __init__(
        self, operator: Operator | None, views: Mapping[str, View], page: str = "index.html"
    ) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.operator = operator
        self.views = views
        self.token = secrets.token_urlsafe(24)
        self.url = f"http://127.0.0.1:{self.server_address[1]}/{self.token}/"
        self.files = {
            path.name: Content(_TYPES[path.suffix], path.read_bytes())
            for path in (Path(__file__).parent / "static").iterdir()
            if path.suffix in _TYPES
        }
        self.files["index.html"] = self.files[page]
        self._opened_at: dict[Any, float] = {}
        self._lock = threading.Lock()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """When full, the oldest connection makes room, so idle ones cannot lock the page out."""
        with self._lock:
            if len(self._opened_at) >= MAX_CONNECTIONS:
                self._disconnect(next(iter(self._opened_at)))
            self._opened_at[request] = time.monotonic()
        return True

    def service_actions(self) -> None:
        with self._lock:
            for request, opened_at in list(self._opened_at.items()):
                if time.monotonic() - opened_at > CONNECTION_S:
                    self._disconnect(request)

    def close_request(self, request: Any) -> None:
        with self._lock:
            self._opened_at.pop(request, None)
            request.close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # A client may simply disconnect.
            super().handle_error(request, client_address)

    def _disconnect(self, request: socket.socket) -> None:
        del self._opened_at[request]
        with suppress(OSError):
            request.shutdown(socket.SHUT_RDWR)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = CONNECTION_S

    def do_GET(self) -> None:
        try:
            self._send(HTTPStatus.OK, *self._route())
        except Refusal as refusal:
            self._send(refusal.status, *_as_json({"error": str(refusal)}))

    do_POST = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing is logged: each path holds the token."""

    def _route(self) -> Content:
        self._check_host_and_origin()
        path, _, query = self.path.partition("?")
        token, slash, name = path[1:].partition("/")
        if not (secrets.compare_digest(token.encode(), self.server.token.encode()) and slash):
            raise Refusal(HTTPStatus.FORBIDDEN, "Open the whole address that the terminal printed.")
        match self.command, name or "index.html":
            case "POST", "action" if self.server.operator:
                return _as_json({"answer": self._act(self.server.operator)})
            case "GET", view if view in self.server.views:
                answer = self.server.views[view](_parse_from(query))
                return answer if isinstance(answer, Content) else _as_json(answer)
            case "GET", file if file in self.server.files:
                return self.server.files[file]
        rest = ", GET signals and POST action" if self.server.operator else " and GET signals"
        raise Refusal(HTTPStatus.NOT_FOUND, f"There is GET state{rest}.")

    def _check_host_and_origin(self) -> None:
        """Any port passes, for an SSH tunnel; a rebound DNS name or another page does not."""
        hosts = self.headers.get_all("Host", [])
        origins = self.headers.get_all("Origin", [])
        name, _, port = hosts[0].partition(":") if len(hosts) == 1 else ("", "", "")
        if name not in ("127.0.0.1", "localhost") or not (port or "80").isdecimal():
            raise Refusal(HTTPStatus.FORBIDDEN, "The host must be 127.0.0.1 or localhost.")
        if origins not in ([], [f"http://{hosts[0]}"]):
            raise Refusal(HTTPStatus.FORBIDDEN, "Requests from other pages are refused.")

    def _act(self, operator: Operator) -> str:
        try:
            request = json.loads(self._body())
        except (ValueError, RecursionError):
            raise Refusal(HTTPStatus.BAD_REQUEST, "The body is not JSON.") from None
        try:
            return operator.submit(request, by="console")
        except SessionError as error:
            raise Refusal(HTTPStatus.BAD_REQUEST, str(error)) from None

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

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        is_picture = kind.startswith("image/")
        self.send_header("Content-Type", kind if is_picture else f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def _parse_from(query: str) -> int | None:
    if not query:
        return None
    match = re.fullmatch(r"from=([0-9]{1,12})", query)
    if match:
        return int(match[1])
    raise Refusal(HTTPStatus.BAD_REQUEST, "The only query is from=NUMBER.")


def _as_json(value: Mapping[str, Any]) -> Content:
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
