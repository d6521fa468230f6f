"""The console's HTTPS: the pairing page for anybody, and the site for those with a ticket."""

import re
import socket
import ssl
from http import HTTPStatus
from typing import Any

from reachlab.console.remote.certificate import is_own_host
from reachlab.console.remote.pairing import Pairing, RateLimit
from reachlab.console.web import Connections, Content, Handler, Refusal, Server, Site, as_json

ALL_INTERFACES = "0.0.0.0"
#: New connections in 5 s, as each costs a thread and a handshake. A page opens about ten.
NEW_CONNECTIONS_EACH = 100
NEW_CONNECTIONS_IN_ALL = 500

_TLS_HANDSHAKE = b"\x16"
_COOKIE = "__Secure-reachlab"
#: All that an unpaired visitor gets. These are the same for every rig and session.
_PUBLIC_FILES = ("pair.js", "pair.css", "page.css", "icon.svg")


class LabServer(Server):
    """A connection that has shown a ticket moves to `admitted`, where no stranger displaces it."""

    def __init__(self, site: Site, port: int, tls: ssl.SSLContext, pairing: Pairing) -> None:
        self.tls = tls
        self.pairing = pairing
        self.admitted = Connections()
        self.is_closed = False
        self._new_connections = RateLimit(
            each=NEW_CONNECTIONS_EACH, in_all=NEW_CONNECTIONS_IN_ALL, span_s=5.0
        )
        self._paired_peers: set[str] = set()
        super().__init__(site, (ALL_INTERFACES, port), _LabHandler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        peer = client_address[0]
        if peer not in self._paired_peers:
            if not self._new_connections.allows(peer):
                return False
            self._new_connections.count(peer)
        return super().verify_request(request, client_address)

    def admit(self, connection: socket.socket, peer: str) -> None:
        self.connections.discard(connection)
        self.admitted.add(connection, peer)
        self._paired_peers.add(peer)

    def service_actions(self) -> None:
        super().service_actions()
        self.admitted.disconnect_expired()

    def close_request(self, request: Any) -> None:
        self.admitted.discard(request)
        super().close_request(request)

    def server_close(self) -> None:
        self.is_closed = True
        super().server_close()


class _LabHandler(Handler):
    server: LabServer
    protocol_version = "HTTP/1.1"
    # Or else each body would wait up to 40 ms for the acknowledgement of its headers.
    disable_nagle_algorithm = True

    def setup(self) -> None:
        """The handshake, on the connection's own thread. The server keeps the plain socket."""
        self._socket = self.request
        self._peer = self.client_address[0]
        self._socket.settimeout(self.timeout)
        self._is_encrypted = self._socket.recv(1, socket.MSG_PEEK) == _TLS_HANDSHAKE
        if self._is_encrypted:
            with self._socket.dup() as copy:
                self.request = self.server.tls.wrap_socket(copy, server_side=True)
        super().setup()

    def finish(self) -> None:
        try:
            super().finish()
        finally:
            if self._is_encrypted:
                self.request.close()

    def route(self) -> Content:
        self._headers = {"Connection": "close"}
        if self.server.is_closed:
            raise ConnectionAbortedError
        if not is_own_host(self.host_name()):
            raise Refusal(HTTPStatus.FORBIDDEN, "Open an address that the rig's terminal printed.")
        if not self._is_encrypted:
            address = f"https://{self.headers['Host']}/"
            self._headers["Location"] = address
            raise Refusal(HTTPStatus.FOUND, f"The console is at {address}")
        self.check_origin("https")
        token, slash, target = self.path[1:].partition("/")
        cookies = re.findall(rf"{_COOKIE}=([\w-]+)", self.headers.get("Cookie", ""))
        browser = self.server.pairing.holder(token, cookies)
        if browser is None or not slash:
            return self._answer_visitor()
        self.server.admit(self._socket, self._peer)
        has_body = "Content-Length" in self.headers or "Transfer-Encoding" in self.headers
        if not has_body:  # What is left of a body would be read as the next request.
            del self._headers["Connection"]
        if target == "paired":
            return as_json({"name": browser.name})
        return self.answer(target, by=f"console on {browser.name}")

    def own_headers(self, status: HTTPStatus) -> dict[str, str]:
        return self._headers

    def _answer_visitor(self) -> Content:
        pairing = self.server.pairing
        files = self.server.site.files
        path = self.path.partition("?")[0]
        match self.command, path[1:]:
            case "GET", _ if path.endswith("/"):  # A bookmark may hold an earlier run's token.
                return files["pair.html"]
            case "GET", name if name in _PUBLIC_FILES:
                return files[name]
            case "POST", "code":
                self._texts()
                pairing.show_code()
                return as_json({})
            case "POST", "pair":
                code, name = self._texts("code", "name")
                return as_json({"secret": pairing.pair(code, name, self._peer)})
            case "POST", "enter":
                ticket = pairing.enter(*self._texts("secret"))
                page = f"/{ticket.token}/"
                self._headers["Set-Cookie"] = (
                    f"{_COOKIE}={ticket.cookie}; Path={page}; Secure; HttpOnly; SameSite=Strict"
                )
                return as_json({"page": page})
        raise Refusal(HTTPStatus.FORBIDDEN, "This browser is not paired.")

    def _texts(self, *keys: str) -> list[str]:
        """The values of these keys in the request's JSON."""
        body = self.json_body()
        if not isinstance(body, dict) or not all(isinstance(body.get(key), str) for key in keys):
            raise Refusal(HTTPStatus.BAD_REQUEST, f"Send an object with the texts {list(keys)}.")
        return [body[key] for key in keys]
