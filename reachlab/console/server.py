"""Serving the console for the length of a session."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager

from analysis.session.folder import SessionFolder
from reachlab.console.feed import Feed
from reachlab.console.monitor import Monitor
from reachlab.console.web import Server, View
from reachlab.session.streams import SessionStreams
from reachlab.session.supervision.operator import Operator

# When all else is over, an open page gets this long to learn that the session has ended.
LAST_READ_S = 1.0


@contextmanager
def serve_console(
    operator: Operator, folder: SessionFolder, streams: SessionStreams
) -> Iterator[str]:
    """Yields the page's address, which holds this run's token."""
    feed = Feed(operator, folder.decoding)
    with (
        closing(Monitor(operator, streams, folder.rig)) as monitor,
        serving(operator, {"state": feed.read, "signals": monitor.read}) as url,
    ):
        try:
            yield url
        finally:
            feed.await_last_read(LAST_READ_S)


@contextmanager
def serving(
    operator: Operator | None, views: Mapping[str, View], page: str = "index.html"
) -> Iterator[str]:
    """Serves `page` and its `views` on a thread, and yields the address."""
    with Server(operator, views, page) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.url
        finally:
            server.shutdown()
