"""A whole live `center-out` with the console open: lateness, lost samples and memory.

    xvfb-run -a python -m benchmarks.endurance
    xvfb-run -a python -m benchmarks.endurance --trials 76 --channels 256 --rate 2048 --break-s 2

The first takes an hour. The second is five minutes at the largest size, with breaks so short that
each retraining runs on into the next block's trials. The subject is simulated. Chromium keeps the
console open, mirror included. Only with `--out` is the session kept.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from analysis.session.folder import SessionFolder
from analysis.session.score import live_rows
from hardware.rig.schema import Rig
from hardware.simulated.settings import SimulatedSubject
from hardware.xdf.reader import read_xdf
from paradigms.protocol.file import load_protocol
from paradigms.window import display_available
from reachlab.session.plan import Choices, Plan

SAMPLE_EVERY_MS = 10_000
N_PARTS = 6
_QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_COUNT_PICTURES = """
    window.nPictures = 0;
    document.getElementById("mirror").addEventListener("load", () => (window.nPictures += 1));
"""

Memory = dict[str, list[int]]


def run_with_console(folder: SessionFolder) -> tuple[dict[str, Any], Memory, int]:
    """The session's result, each process's resident memory over time, and the pictures mirrored."""
    command = [sys.executable, "-m", "reachlab", "run", "--resume", str(folder.path), "--wait"]
    terminal = folder.path.parent / "terminal.txt"
    with terminal.open("w") as log, sync_playwright() as playwright:
        session = subprocess.Popen(
            [*command, "--json"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log
        )
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=_QUIET_BROWSER
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        while not (address := re.search(r"Console: (\S+)", terminal.read_text("utf-8"))):
            if session.poll() is not None:
                raise SystemExit(terminal.read_text("utf-8"))
            page.wait_for_timeout(200)
        page.goto(address[1])
        page.evaluate(_COUNT_PICTURES)
        page.locator("#go").click(timeout=120_000)
        memory = watch_memory(folder, session, page)
        n_pictures = page.evaluate("window.nPictures")
        browser.close()
        return json.loads(session.communicate()[0]), memory, n_pictures


def watch_memory(folder: SessionFolder, session: subprocess.Popen[bytes], page: Page) -> Memory:
    """From the first trial to the last. Not the page's, which Playwright's own records inflate."""
    memory: Memory = defaultdict(list)
    started = (entry for entry in folder.journal() if entry["kind"] == "process")
    processes = {entry["role"]: psutil.Process(entry["pid"]) for entry in started}
    processes["supervisor"] = psutil.Process(session.pid)
    while session.poll() is None:
        page.wait_for_timeout(SAMPLE_EVERY_MS)
        phase = page.evaluate("document.body.dataset.phase")
        if phase in ("finishing", "ended"):
            break
        for role, process in processes.items():
            memory[role].append(process.memory_info().rss)
    return memory


def medians_mb(rss: list[int]) -> list[int]:
    return [round(float(np.median(part)) / 1e6) for part in np.array_split(rss, N_PARTS)]


def count_samples(folder: SessionFolder, rate_hz: float) -> dict[str, int]:
    """The subject stamps an exact grid, so the span tells how many samples there should be."""
    files = (read_xdf(path).streams for path in folder.block_files())
    stamps = np.concatenate([s.stamps.copy() for f in files for s in f if s.spec.type == "EEG"])
    expected = round((stamps[-1] - stamps[0]) * rate_hz) + 1
    return {"recorded": len(stamps), "lost": expected - len(np.unique(stamps))}


def during_training(folder: SessionFolder) -> int:
    history = folder.history()
    spans = [(m.time_s - m.seconds, m.time_s) for m in history.models.values()]
    made = [p.time_s for p in history.predictions.values() if p.predicted]
    return sum(any(start <= time_s <= end for start, end in spans) for time_s in made)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=800)
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=float, default=256)
    parser.add_argument("--break-s", type=float, default=20)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    protocol = load_protocol("center-out").changed(
        trials={"total": arguments.trials}, break_s=arguments.break_s
    )
    rig = Rig.for_simulation(
        SimulatedSubject(n_channels=arguments.channels, rate_hz=arguments.rate)
    )
    window = display_available()
    with tempfile.TemporaryDirectory() as scratch:
        plan = Plan.of_task("run", protocol, rig, "bench", 0, Choices())
        folder = plan.create(arguments.out or Path(scratch), window=window)
        result, memory, n_pictures = run_with_console(folder)
        rows = live_rows(folder.history())
        keys = ("complete", "n_trials", "n_predicted", "n_late", "n_interrupted", "reasons")
        figures = {key: result[key] for key in (*keys, "latency_ms")} | {
            "minutes": round((rows[-1]["end_s"] - rows[0]["start_s"]) / 60, 1),
            "window": window,
            "pictures_mirrored": n_pictures,
            "predicted_during_training": during_training(folder),
            "longest_retrain_s": max(result["retrain_s"]),
            "samples": count_samples(folder, arguments.rate),
            "memory_mb_by_sixth": {role: medians_mb(rss) for role, rss in memory.items()},
        }
    for name, value in figures.items():
        print(f"{name}: {json.dumps(value)}")


if __name__ == "__main__":
    main()
