import json
import re
import stat
import sys
from datetime import timedelta
from types import SimpleNamespace

import pytest
from cryptography import x509
from typer.testing import CliRunner

from reachlab.cli import build_app
from reachlab.console.remote import certificate, pairing
from reachlab.console.remote.browsers import PairedBrowsers
from reachlab.console.web import Refusal
from tests.reachlab.console.remote.lab import code_in


@pytest.fixture
def rig(private_folder):
    rig = SimpleNamespace(now_s=0.0, said=[], browsers=PairedBrowsers(private_folder))
    rig.pairing = pairing.Pairing(rig.browsers, rig.said.append, lambda: rig.now_s)
    rig.code = lambda: code_in("\n".join(rig.said))
    rig.pairing.show_code()
    return rig


def status_of(rig, code, peer="10.0.0.2"):
    try:
        rig.pairing.pair(code, "tablet", peer)
    except Refusal as refusal:
        return refusal.status
    return 200


def test_a_code_works_once_however_it_is_typed(rig):
    assert status_of(rig, f" {rig.code().lower().replace('-', ' ')}") == 200
    assert [status_of(rig, code) for code in (rig.code(), "", "λ\ud800")] == [403] * 3


def test_a_code_expires_and_visitors_can_neither_replace_it_nor_flood_the_terminal(rig):
    first = rig.code()
    for rig.now_s in range(int(pairing.CODE_S)):
        rig.pairing.show_code()
    assert rig.code() == first
    assert len(rig.said) == pairing.CODE_S / pairing.SHOW_EVERY_S
    rig.now_s = pairing.CODE_S
    assert status_of(rig, first) == 403
    rig.pairing.show_code()
    assert status_of(rig, first) == 403
    assert status_of(rig, rig.code()) == 200


def test_wrong_codes_are_limited_for_each_address_and_in_all(rig):
    assert [status_of(rig, "wrong") for _ in range(6)] == [403] * 5 + [429]
    assert status_of(rig, rig.code()) == 429
    others = [status_of(rig, "wrong", f"10.0.1.{n}") for n in range(26)]
    assert others == [403] * 25 + [429]
    rig.now_s = 60
    assert status_of(rig, rig.code()) == 200


def test_a_pairing_that_cannot_be_saved_is_refused_and_keeps_its_code(rig, private_folder):
    private_folder.parent.touch()
    assert status_of(rig, rig.code()) == 500
    assert "could not be saved" in rig.said[-1]
    private_folder.parent.unlink()
    assert status_of(rig, rig.code()) == 200


def test_only_hashes_are_kept_and_only_for_their_owner(rig, private_folder):
    secret = rig.pairing.pair(rig.code(), "tablet", "10.0.0.2")
    certificate.tls_context(private_folder)
    files = list(private_folder.iterdir())
    assert len(files) == 2
    assert not any(secret in f"{path.name}{path.read_text()}" for path in files)
    if sys.platform != "win32":
        modes = [stat.S_IMODE(path.stat().st_mode) for path in (private_folder, *files)]
        assert modes == [0o700, 0o600, 0o600]


def test_the_command_lists_and_revokes_by_unique_printable_names(rig):
    def browsers(*arguments):
        return CliRunner().invoke(build_app(), ["browsers", *arguments, "--json"])

    for name in ("iPad", "IPAD\x1b\n", "x" * 500, ""):
        rig.browsers.add(name)
    listed = json.loads(browsers("--revoke", "ipad").stdout)["browsers"]
    assert {each["name"] for each in listed} == {"IPAD 2", "x" * 40, "browser"}
    assert re.search("No paired .*'iPad'.*'IPAD 2'", str(browsers("--revoke", "iPad").exception))


def test_the_certificate_suits_apple_and_lasts_until_damaged_or_old(private_folder, monkeypatch):
    def fingerprint():
        return certificate.tls_context(private_folder)[1]

    first = fingerprint()
    path = private_folder / "certificate.pem"
    made = x509.load_pem_x509_certificate(path.read_bytes())
    extension = made.extensions.get_extension_for_class
    assert made.not_valid_after_utc - made.not_valid_before_utc < timedelta(days=825)
    assert made.signature_hash_algorithm.name == "sha256"
    assert x509.ExtendedKeyUsageOID.SERVER_AUTH in extension(x509.ExtendedKeyUsage).value
    assert x509.DNSName(certificate.own_names()[0]) in extension(x509.SubjectAlternativeName).value
    assert fingerprint() == first
    path.write_bytes(path.read_bytes()[100:])
    second = fingerprint()
    assert second != first
    with monkeypatch.context() as long_ago:
        long_ago.setattr(certificate, "CLOCK_MARGIN", certificate.VALIDITY)
        path.write_bytes(certificate._new_key_and_certificate())
    old = path.read_bytes()
    fingerprint()
    assert path.read_bytes() != old
