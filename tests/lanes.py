"""How the workers share the machine.

Tests marked `realtime` mostly wait, so they start first, in three xdist groups. The rest run at a
lower priority, and are grouped by file so that a module's fixtures are made once.
"""

import gc
import os
import sys
from contextlib import suppress

import psutil
import pytest

from tests.launching import COLLECT_EVERY

gc.set_threshold(COLLECT_EVERY)

BRIEF_FOLDERS = ("tests/analysis/readers", "tests/hardware", "tests/paradigms/script")


def is_realtime(item):
    return bool(item.get_closest_marker("realtime"))


def is_brief(item):
    """These go last, so that no worker is left with a long file while the others have finished."""
    return not is_realtime(item) and item.nodeid.startswith(BRIEF_FOLDERS)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: (not is_realtime(item), is_brief(item)))
    for number, item in enumerate(items):
        group = f"realtime-{number % 3}" if is_realtime(item) else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_collection_finish():
    """Emulators run in this process, and stall while the collector goes through all its imports."""
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if is_realtime(item):  # As above, for what the earlier tests have imported since.
        gc.freeze()
    if "PYTEST_XDIST_WORKER" in os.environ and sys.platform != "win32":
        with suppress(psutil.AccessDenied):
            psutil.Process().nice(0 if is_realtime(item) else 10)
