"""Serving the console for the length of a session."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from analysis.session.folder import SessionFolder
from reachlab.console.feed import Feed
from reachlab.console.mirror import Mirror
from reachlab.console.monitor import Monitor
from reachlab.console.serving import serving
from reachlab.console.web import Site, View
from reachlab.session.streams import SessionStreams
from reachlab.session.supervision.operator import Operator

# When all else is over, an open page gets this long to learn that the session has ended.
LAST_READ_S = 1.0


@contextmanager
def serve_console(
    operator: Operator,
    folder: SessionFolder,
    streams: SessionStreams,
    say: Callable[[str], None] = lambda text: None,
) -> Iterator[str]:
    """Yields the page's address, which holds this run's token. `say` gets it too."""
    feed = Feed(operator, folder.decoding)
    with closing(Monitor(operator, streams, folder.rig)) as monitor:
        views: dict[str, View] = {
            "state": feed.read,
            "signals": monitor.read,
            "screen": Mirror(operator).read,
        }
        with serving(Site(operator, views), folder.rig, say) as url:
            try:
                yield url
            finally:
                feed.await_last_read(LAST_READ_S)
