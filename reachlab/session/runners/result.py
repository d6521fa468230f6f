"""The end of a session: its report, and the figures that the command prints."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from analysis.session.folder import SessionFolder
from analysis.session.history import History
from reachlab.session.streams import is_cursor


def conclude(folder: SessionFolder, say: Callable[[str], None]) -> dict[str, Any]:
    history = folder.history()
    eyes = [model["eye_control"] for model in history.models.values() if model.get("eye_control")]
    complete = history.ending == "complete"
    result = {
        "session": str(folder.path),
        "simulated": folder.simulated,
        "complete": complete,
        "resumable": not complete and folder.info["kind"] in ("run", "demo"),
        **history.summary(len(folder.info["classes"])),
        "eye_control": eyes[-1] if eyes else None,
        "report": _write_report(folder, say) if history.trials else None,
    }
    return result | {"hit_rate": _hit_rate(history)} if is_cursor(folder) else result


def _hit_rate(history: History) -> float | None:
    outcomes = [trial["outcome"] for trial in history.trials.values()]
    n_steered = outcomes.count("hit") + outcomes.count("miss")
    return outcomes.count("hit") / n_steered if n_steered else None


def _write_report(folder: SessionFolder, say: Callable[[str], None]) -> str | None:
    from analysis.report import write_report

    say("Writing the report.")
    path = folder.path / "report.html"
    try:
        write_report([folder.path], path, quick=True)
    except Exception as error:  # The session is saved, and its result must still be printed.
        say(f"The report was not written ({error!r}). Try `reachlab report` on the session.")
        return None
    return str(path)
