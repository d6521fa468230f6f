"""Serving the console for the length of a session."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from analysis.session_folder import SessionFolder
from reachlab.console.web import Server
from reachlab.errors import SessionError
from reachlab.session.desk import Desk
from reachlab.session.wiring import Wiring


@contextmanager
def serve_console(
    desk: Desk, folder: SessionFolder, wiring: Wiring, *, port: int = 0
) -> Iterator[str]:
    """Yields the page's address, which holds this run's token. Port 0 is any free port."""
    try:
        server = Server(port, desk, lambda query: dict(desk.state))
    except (OSError, OverflowError) as error:
        raise SessionError(
            f"The console cannot use port {port} ({error}). Choose another port."
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.url
        finally:
            server.shutdown()
