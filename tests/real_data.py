"""The folder of real recordings, which may be absent or partly filled."""

from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from benchmarks.data_files import data_files

SKIP_REASON = "needs the real recordings"


class RealData:
    """Stands for the folder: `data / "xdf/minimal.xdf"` and `data.glob(...)` give ordinary paths.

    Asking for a listed file that is missing, or for a folder that lacks one, skips the test. So
    a complete folder skips nothing, and a mistyped name fails.
    """

    def __init__(self, folder):
        self._folder = folder
        self._missing = [file.path for file in data_files() if not (folder / file.path).exists()]

    def __truediv__(self, name):
        self._require(Path(name).as_posix())
        return self._folder / name

    def glob(self, pattern):
        self._require(pattern)
        return self._folder.glob(pattern)

    def _require(self, pattern):
        # A header file is of no use without those of its name beside it.
        companions = Path(pattern).with_suffix(".*").as_posix()
        for path in self._missing:
            if any(fnmatchcase(path, each) for each in (pattern, f"{pattern}/*", companions)):
                pytest.skip(f"{SKIP_REASON}: {path.partition('/')[0]}")


def summarise_skips(reporter):
    """Say at the end of a run what it left out for want of recordings, and how to get them."""
    reasons = [str(report.longrepr[-1]) for report in reporter.stats.get("skipped", ())]
    sets = [reason.rpartition(": ")[2] for reason in reasons if SKIP_REASON in reason]
    if sets:
        reporter.write_sep("=", "real recordings", yellow=True)
        reporter.write_line(
            f"{len(sets)} tests were left out for want of: {', '.join(sorted(set(sets)))}.\n"
            "`uv run python benchmarks/fetch_data.py` fetches those with a public source; "
            "see docs/methods/recordings.md."
        )
