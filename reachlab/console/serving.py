"""Where a console listens: always on loopback, and on the lab's network if the rig asks."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from hardware.rig.schema import ConsoleSettings, Rig
from reachlab.console.web import LoopbackServer, Site, running


@contextmanager
def serving(site: Site, rig: Rig | None, say: Callable[[str], None]) -> Iterator[str]:
    """Serves `site` on threads, and says where. Yields the loopback address."""
    settings = rig.console if rig else ConsoleSettings()
    in_lab = settings.listen == "lab"
    with ExitStack() as stack:
        server = _loopback_server(site, None if in_lab else settings.port, say)
        stack.enter_context(running(server))
        say(f"Console: {server.url}")
        if in_lab:
            # Imported here, so that other rigs do not load the cryptography.
            from reachlab.console.remote.listening import listening_in_lab

            stack.enter_context(listening_in_lab(site, settings.port, say))
        yield server.url


def _loopback_server(site: Site, port: int | None, say: Callable[[str], None]) -> LoopbackServer:
    if port:
        try:
            return LoopbackServer(site, port)
        except OSError as error:
            say(
                f"Warning: the console takes another port, as {port} cannot be had "
                f"({error.strerror}). End the program that holds it, or change console.port."
            )
    return LoopbackServer(site)
