"""Checks the README's demo, once `.ci/run` has run it. DEMO_OUTPUT is the folder of its output."""

import csv
import json
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pyxdf

from analysis.session.folder import SessionFolder
from tests.sessions import assert_offline_equals_live


def test_the_demo_has_retrained_and_predicted_in_a_window():
    output = Path(os.environ["DEMO_OUTPUT"])
    terminal = (output / "terminal.txt").read_text(encoding="utf-8")
    result = json.loads((output / "result.json").read_bytes())
    folder = SessionFolder.open(Path(result["session"]))
    assert "SIMULATED" in terminal
    assert "Traceback" not in terminal
    assert any(entry["kind"] == "display" for entry in folder.journal())
    assert result["complete"]
    assert result["simulated"]
    assert result["window"]
    history = folder.history()
    by_model = Counter(
        prediction.model for prediction in history.predictions.values() if prediction.predicted
    )
    assert history.predictions[1].model == "model-000"
    assert by_model.pop("model-000") >= 18
    assert by_model.total() >= 15
    go_s = {number: trial.events.get("go", np.inf) for number, trial in history.trials.items()}
    late = {n for n, prediction in history.predictions.items() if prediction.late}
    assert all(history.predictions[n].time_s > go_s[n] for n in late)
    assert result["accuracy"] > 0.55
    assert 0 < result["latency_ms"]["p50"] <= result["latency_ms"]["max"]
    assert len(result["retrain_s"]) == len(folder.block_files()) >= 3
    ends = []
    for path in folder.block_files():
        streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(path)[0]}
        assert {"EEG", "Markers", "Touch", "Predictions"} <= set(streams)
        assert len(streams["Evidence"]["time_series"])
        markers = [json.loads(text) for (text,) in streams["Markers"]["time_series"]]
        first = "trial_start" if ends else "eye_look"
        assert (markers[0]["event"], markers[-1]["event"]) == (first, "trial_end")
        assert streams["EEG"]["time_stamps"][-1] > streams["Markers"]["time_stamps"][-1]
        ends += [(str(m["trial"]), m["outcome"]) for m in markers if m["event"] == "trial_end"]
    with (folder.path / "trials.tsv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file, delimiter="\t"))
    assert [(row["trial"], row["outcome"]) for row in table] == ends
    assert all(bool(row["predicted"]) != bool(row["reason"]) for row in table)
    scored = Counter(row["target"] for row in table if row["correct"])
    assert len(scored) == 4
    assert result["chance"] == max(scored.values()) / scored.total()
    assert (folder.path / "report.html").exists()
    assert_offline_equals_live(folder)
