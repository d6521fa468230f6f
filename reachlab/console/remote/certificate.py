"""This computer's names, and the self-signed certificate that it shows under them."""

import re
import socket
import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from ipaddress import IPv4Address
from pathlib import Path

import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from reachlab.console.remote.private_files import write_private

#: Apple's systems refuse a certificate of over 825 days (support.apple.com/103769). They also
#: want SHA-2, the names as subject alternative names, and the usage serverAuth.
VALIDITY = timedelta(days=820)
#: How far the browser's clock may differ from ours; a judgement.
CLOCK_MARGIN = timedelta(days=2)


def own_names() -> list[str]:
    """The names that this computer knows without asking the network."""
    host = socket.gethostname().lower()
    if not re.fullmatch(r"[a-z0-9_.-]+", host):
        return ["localhost"]
    short = host.partition(".")[0]
    return list(dict.fromkeys([host, short, f"{short}.local", "localhost"]))


def own_addresses() -> list[IPv4Address]:
    """The IPv4 addresses by which other computers may reach this one."""
    interfaces = psutil.net_if_stats()
    addresses = [
        IPv4Address(each.address)
        for name, found in psutil.net_if_addrs().items()
        for each in found
        if each.family == socket.AF_INET and name in interfaces and interfaces[name].isup
    ]
    return [each for each in addresses if not each.is_loopback]


def is_own_host(name: str) -> bool:
    """Whether `name` is an address or a name of ours, and so no stranger's rebound DNS name."""
    name = name.lower()
    with suppress(ValueError):
        IPv4Address(name)
        return True
    names = own_names()
    if name in names:
        return True
    return name.partition(".")[0] in names and name == _qualified_name()


@cache
def _qualified_name() -> str:
    """This may wait for DNS, so only a request's own thread calls it."""
    return socket.getfqdn().lower()


def tls_context(folder: Path) -> tuple[ssl.SSLContext, str]:
    """The server's context, and its certificate's SHA-256 fingerprint.

    A certificate that is missing, damaged or about to expire is replaced. Pairings outlive it.
    """
    path = folder / "certificate.pem"
    with suppress(FileNotFoundError, ValueError, ssl.SSLError):
        return _load(path)
    write_private(path, _new_key_and_certificate())
    return _load(path)


def _load(path: Path) -> tuple[ssl.SSLContext, str]:
    certificate = x509.load_pem_x509_certificate(path.read_bytes())
    expires = certificate.not_valid_after_utc - CLOCK_MARGIN
    if not certificate.not_valid_before_utc < datetime.now(UTC) < expires:
        raise ValueError("The certificate is out of date.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.load_cert_chain(path, password="")  # Without one, OpenSSL may prompt at the terminal.
    return context, certificate.fingerprint(hashes.SHA256()).hex(" ").upper()


def _new_key_and_certificate() -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"reachlab {own_names()[0]:.50}")])
    names: list[x509.GeneralName] = [x509.DNSName(name) for name in own_names()]
    names += [x509.IPAddress(each) for each in (*own_addresses(), IPv4Address("127.0.0.1"))]
    begins = datetime.now(UTC) - CLOCK_MARGIN
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(begins)
        .not_valid_after(begins + VALIDITY)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    key_text = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return key_text + certificate.public_bytes(pem)
