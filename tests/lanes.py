"""How the workers share the machine, so that tests on the wall clock are not disturbed.

Tests marked `alone` time milliseconds, and run first while the other workers wait. Those marked
`realtime` come next, in lanes. The rest give way to them, and stay together by file so that a
module's fixtures are made once.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

LONGEST_WAIT_S = 300


def rank(item):
    return (
        0 if item.get_closest_marker("alone") else 1 if item.get_closest_marker("realtime") else 2
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=rank)
    for number, item in enumerate(items):
        group = ("alone", f"realtime-{number % 3}", item.path.stem)[rank(item)]
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_protocol(item):
    if "PYTEST_XDIST_WORKER" not in os.environ:
        return (yield)
    all_clear = Path(item.config.option.basetemp).parent / "all-clear"
    alone = [other for other in item.session.items[:50] if rank(other) == 0]
    deadline = time.monotonic() + LONGEST_WAIT_S
    while alone and rank(item) and not all_clear.exists() and time.monotonic() < deadline:
        time.sleep(0.2)
    if sys.platform != "win32":
        with suppress(psutil.AccessDenied):
            psutil.Process().nice(10 if rank(item) == 2 else 0)
    try:
        return (yield)
    finally:
        if rank(item) or item is alone[-1]:
            all_clear.touch()
