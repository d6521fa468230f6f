"""Serving the console for the length of a session."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from analysis.session_folder import SessionFolder
from reachlab.console.feed import Feed
from reachlab.console.monitor import Monitor
from reachlab.console.web import Server
from reachlab.errors import SessionError
from reachlab.session.desk import Desk
from reachlab.session.wiring import Wiring

# When all else is over, an open page gets this long to learn that the session has ended.
FAREWELL_S = 1.0


@contextmanager
def serve_console(
    desk: Desk, folder: SessionFolder, wiring: Wiring, *, port: int = 0
) -> Iterator[str]:
    """Yields the page's address, which holds this run's token. Port 0 is any free port."""
    feed = Feed(desk, folder.decoding)
    with closing(Monitor(wiring, folder.rig)) as monitor:
        try:
            server = Server(port, desk, {"state": feed.read, "signals": monitor.read})
        except (OSError, OverflowError) as error:
            raise SessionError(
                f"The console cannot use port {port} ({error}). Choose another port."
            ) from None
        with server:
            threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
            try:
                yield server.url
            finally:
                feed.await_last_read(FAREWELL_S)
                server.shutdown()
