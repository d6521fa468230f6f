import hashlib
import http.client
import socket
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from hardware.rig.schema import Rig
from reachlab.console import web
from reachlab.console.remote import https, listening
from reachlab.console.remote.browsers import PairedBrowsers
from reachlab.console.serving import serving
from tests.reachlab.console.remote.lab import SUBJECT, Client, free_port, lab_console
from tests.waiting import eventually

PRIVATE = ("state", "signals", "screen", "paired", "index.html", "main.js")


@pytest.fixture
def lab(private_folder):
    with lab_console() as lab:
        yield lab


def assert_gets_nothing(client):
    answers = [client.request(route) for route in PRIVATE]
    answers.append(client.request("action", {"do": "stop"}))
    assert {status for status, _, _ in answers} == {403}
    answers += [client.request(route) for route in ("", "/", "/pair.js", "/page.css")]
    assert b"Pair this browser" in answers[-4][2]
    assert not any(SUBJECT in f"{headers}{body}" for _, headers, body in answers)
    assert not client.console.acted


def plain_get(port, path):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=20)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def loopback_status(console):
    address = urlsplit(console.loopback)
    return plain_get(address.port, f"{address.path}state")[0]


def test_a_paired_browser_is_served_over_one_connection_and_named_when_it_acts(lab):
    client = Client(lab).pair("Anna's iPad")
    with closing(client.connect()) as connection:
        assert SUBJECT.encode() in client.request("state", over=connection)[2]
        first = connection.sock
        _, headers, body = client.request("screen?from=3", over=connection)
        assert (headers["Content-Type"], body) == ("image/png", SUBJECT.encode())
        assert connection.sock is first
        shown = hashlib.sha256(first.getpeercert(binary_form=True)).digest().hex(" ").upper()
    assert shown in "".join(lab.said)
    assert client.request("action", {"do": "pause"})[0] == 200
    assert lab.acted == ["console on Anna's iPad"]
    assert loopback_status(lab) == 200


def test_no_part_of_a_ticket_is_enough_and_nor_is_the_loopback_token(lab):
    paired = Client(lab).pair()
    loopback_page = urlsplit(lab.loopback).path
    for page, cookie in (("/", ""), (paired.page, ""), ("/", paired.cookie), (loopback_page, "")):
        visitor = Client(lab)
        visitor.page = page
        visitor.cookie = cookie
        assert_gets_nothing(visitor)


def test_revoking_takes_effect_at_once_even_on_an_open_connection(lab, private_folder):
    client = Client(lab).pair("tablet")
    with closing(client.connect()) as connection:
        assert client.request("state", over=connection)[0] == 200
        PairedBrowsers(private_folder).revoke("tablet")
        assert client.request("state", over=connection)[0] == 403
    assert_gets_nothing(client)
    assert client.request("/enter", {"secret": client.secret})[0] == 403


def test_wrong_codes_are_counted_by_address_and_shut_out_no_paired_browser(lab):
    client = Client(lab).pair()
    wrong = {"code": "AAAA-AAAA", "name": "visitor"}
    answers = [
        Client(lab).request("/pair", wrong, headers={"X-Forwarded-For": f"10.0.0.{n}"})[0]
        for n in range(6)
    ]
    assert answers == [403] * 5 + [429]
    assert client.enter().request("state")[0] == 200


def test_other_pages_other_names_and_bad_bodies_are_refused(lab):
    client = Client(lab).pair()
    for headers in (
        {"Host": f"lab.example:{lab.port}"},
        {"Origin": f"https://127.0.0.1:{lab.port + 1}"},
        {"Origin": f"http://127.0.0.1:{lab.port}"},
    ):
        assert client.request("action", {"do": "stop"}, headers=headers)[0] == 403
        assert client.request("/enter", {"secret": client.secret}, headers=headers)[0] == 403
    assert client.request("/code", {}, headers={"Content-Type": "text/plain"})[0] == 415
    for body in ([], {"code": 1, "name": "x"}, {"code": "x"}):
        assert client.request("/pair", body)[0] == 400
    assert not lab.acted


def test_plain_http_is_only_redirected(lab):
    status, headers, body = plain_get(lab.port, "/state")
    assert (status, headers["Location"]) == (302, f"https://127.0.0.1:{lab.port}/")
    assert SUBJECT.encode() not in body


def test_stalled_handshakes_displace_no_paired_connection(lab):
    client = Client(lab).pair()
    with ExitStack() as stack:
        connection = stack.enter_context(closing(client.connect()))
        client.request("state", over=connection)
        stalled = []
        for _ in range(web.MAX_CONNECTIONS + 4):
            stalled.append(stack.enter_context(socket.create_connection(("127.0.0.1", lab.port))))
            stalled[-1].sendall(b"\x16\x03")
        assert client.request("state")[0] == 200
        assert client.request("state", over=connection)[0] == 200
        assert loopback_status(lab) == 200


def test_the_peer_with_most_connections_makes_room():
    connections = web.Connections()
    with ExitStack() as stack:
        pairs = [socket.socketpair() for _ in range(web.MAX_CONNECTIONS + 1)]
        for number, (ours, theirs) in enumerate(pairs):
            stack.enter_context(ours)
            stack.enter_context(theirs).settimeout(10)
            connections.add(ours, "crowd" if number else "operator")
        assert pairs[1][1].recv(1) == b""
        pairs[0][0].sendall(b"x")
        assert pairs[0][1].recv(1) == b"x"


def test_new_connections_are_limited_except_for_a_paired_address(monkeypatch):
    monkeypatch.setattr(https, "NEW_CONNECTIONS_EACH", 3)
    with lab_console() as lab:
        client = Client(lab).pair()
        assert {client.request("state")[0] for _ in range(4)} == {200}
    monkeypatch.setattr(https, "NEW_CONNECTIONS_EACH", 0)
    with lab_console() as lab, pytest.raises(OSError):
        Client(lab).request("/")


def test_a_taken_port_is_a_warning_and_is_used_once_free(monkeypatch):
    monkeypatch.setattr(listening, "RETRY_S", 0.05)
    with (
        socket.create_server(("127.0.0.1", 0)) as holder,
        lab_console(holder.getsockname()[1]) as lab,
    ):
        assert f"port {lab.port} cannot be had" in lab.said[-1]
        assert loopback_status(lab) == 200
        holder.close()
        eventually(lambda: "Pairing code" in lab.said[-1])
        assert Client(lab).pair().request("state")[0] == 200


def test_a_folder_that_cannot_be_written_leaves_the_loopback_console(private_folder):
    private_folder.parent.touch()
    with lab_console() as lab:
        assert f"cannot be kept in {private_folder}" in lab.said[-1]
        assert loopback_status(lab) == 200


def test_on_loopback_the_port_is_that_of_the_printed_address():
    with (
        lab_console(listen="loopback") as first,
        lab_console(first.port, listen="loopback") as late,
    ):
        assert urlsplit(first.loopback).port == first.port
        assert "takes another port" in late.said[0]
        assert loopback_status(late) == 200


@pytest.mark.linux_only("its table of sockets")
def test_the_default_rig_opens_one_socket_and_that_on_loopback(private_folder):
    def listening_at():
        sockets = psutil.Process().net_connections("inet")
        return {tuple(each.laddr) for each in sockets if not each.raddr}

    before = listening_at()
    with serving(web.Site(None, {}, "index.html"), Rig(), lambda text: None) as url:
        assert listening_at() - before == {("127.0.0.1", urlsplit(url).port)}
    assert not private_folder.exists()


def test_one_page_follows_monitor_and_session_until_it_is_revoked(browser, private_folder):
    port = free_port()
    with closing(browser.new_context(ignore_https_errors=True)) as context:
        page = context.new_page()
        with lab_console(port, "monitor.html") as monitor:
            page.goto(f"http://127.0.0.1:{port}/")
            page.get_by_label("A name").fill("tablet")
            page.get_by_label("Code").fill("AAAA-AAAA")
            page.get_by_role("button", name="Pair").click()
            expect(page.locator("#answer")).to_contain_text("wrong")
            page.get_by_label("Code").fill(monitor.code())
            page.get_by_role("button", name="Pair").click()
            expect(page.locator("#subject")).to_have_text("reachlab monitor")
        assert not context.cookies(f"https://127.0.0.1:{port + 1}/")
        with lab_console(port):
            expect(page.locator("#subject")).to_contain_text(SUBJECT)
            PairedBrowsers(private_folder).revoke("tablet")
            expect(page.locator("#answer")).to_contain_text("no longer paired")
            assert SUBJECT not in page.content()
