"""Opening the console to the lab's network. If that fails, the session goes on without it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from reachlab.console.remote import private_files
from reachlab.console.remote.browsers import PairedBrowsers
from reachlab.console.remote.certificate import own_addresses, own_names, tls_context
from reachlab.console.remote.https import LabServer
from reachlab.console.remote.pairing import Pairing
from reachlab.console.web import Site, running

DEFAULT_PORT = 8470
RETRY_S = 1.0
#: At the end, time for every open page to read the last state; a few of its polls.
LINGER_S = 0.3


@contextmanager
def listening_in_lab(site: Site, port: int | None, say: Callable[[str], None]) -> Iterator[None]:
    """Serve `site` to paired browsers. A port that is taken is tried again until it is free."""
    port = port or DEFAULT_PORT
    folder = private_files.private_folder()
    try:
        tls, fingerprint = tls_context(folder)
    except OSError as error:
        say(
            "Warning: other computers cannot reach the console, as its certificate cannot be kept "
            f"in {folder} ({error.strerror}). Make that a folder that you can write to."
        )
        tls = None
    if tls is None:
        yield
        return
    pairing = Pairing(PairedBrowsers(folder), say)
    over = threading.Event()

    def listen() -> None:
        server = stack.enter_context(running(LabServer(site, port, tls, pairing)))
        stack.callback(lambda: time.sleep(LINGER_S if server.admitted else 0))
        hosts = [*own_addresses(), own_names()[0]]
        say("From another computer: " + " or ".join(f"https://{host}:{port}/" for host in hosts))
        say(f"Its certificate's SHA-256 fingerprint: {fingerprint}")
        pairing.show_code()

    def retry() -> None:
        while not over.wait(RETRY_S):
            with suppress(OSError):
                listen()
                return

    with ExitStack() as stack:
        retrying = threading.Thread(target=retry, daemon=True)
        try:
            listen()
        except OSError as error:
            say(
                f"Warning: other computers cannot reach the console while port {port} cannot be "
                f"had ({error.strerror}). End the monitor or session that holds it, or choose "
                "another console.port in the rig file."
            )
            retrying.start()
        try:
            yield
        finally:
            over.set()
            if retrying.is_alive():
                retrying.join()
