"""A console that has opted in to the lab's network, and a client of it."""

import http.client
import json
import re
import socket
import ssl
from contextlib import closing, contextmanager
from types import SimpleNamespace

from hardware.rig.schema import Rig
from reachlab.console.remote import private_files
from reachlab.console.serving import serving
from reachlab.console.web import Content, Site

SUBJECT = "S4711"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def code_in(terminal):
    return re.findall(r"Pairing code: (\S+)", terminal)[-1]


@contextmanager
def lab_console(port=None, page="index.html", listen="lab"):
    """Gives its `port`, its `loopback` address, what it `said`, and who `acted`."""
    console = SimpleNamespace(port=port or free_port(), said=[], acted=[])
    console.code = lambda: code_in("\n".join(console.said))
    operator = SimpleNamespace(submit=lambda request, by: console.acted.append(by))
    views = {
        "state": lambda _: {"subject": SUBJECT, "phase": "running"},
        "signals": lambda _: {},
        "screen": lambda _: Content("image/png", SUBJECT.encode()),
    }
    rig = Rig(console={"listen": listen, "port": console.port})
    with serving(Site(operator, views, page), rig, console.said.append) as console.loopback:
        yield console


class Client:
    """Verifies the certificate as strictly as one that it was told to trust."""

    def __init__(self, console):
        self.console = console
        self.page = "/"
        self.cookie = ""

    def connect(self):
        tls = ssl.create_default_context(cafile=private_files.private_folder() / "certificate.pem")
        return http.client.HTTPSConnection("127.0.0.1", self.console.port, context=tls, timeout=20)

    def request(self, route, body=None, *, headers=(), over=None):
        """(status, headers, body); a POST if there is a body. `over` is a connection to reuse."""
        if over is None:
            with closing(self.connect()) as connection:
                return self.request(route, body, headers=headers, over=connection)
        over.request(
            "GET" if body is None else "POST",
            route if route.startswith("/") else self.page + route,
            None if body is None else json.dumps(body),
            {"Content-Type": "application/json", "Cookie": self.cookie, **dict(headers)},
        )
        response = over.getresponse()
        return response.status, response.headers, response.read()

    def pair(self, name="tablet"):
        status, _, body = self.request("/pair", {"code": self.console.code(), "name": name})
        assert status == 200, body
        self.secret = json.loads(body)["secret"]
        return self.enter()

    def enter(self):
        status, headers, body = self.request("/enter", {"secret": self.secret})
        assert status == 200, body
        self.page = json.loads(body)["page"]
        self.cookie = headers["Set-Cookie"].partition(";")[0]
        return self
