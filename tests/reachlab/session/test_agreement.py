"""Live, `predict`, trials.tsv, the console and the report, on sessions with a busy operator."""

import csv
import re
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from analysis.predicting import predict_sources
from analysis.session.folder import SessionFolder
from analysis.session.score import live_rows
from decoder.model import Model
from hardware.lsl import json_messages
from hardware.xdf.reader import read_xdf
from reachlab.console.scores import scores_of
from reachlab.errors import SessionError
from reachlab.session.runners.virtual import START_S
from reachlab.session.supervision.operator import Action
from reachlab.session.supervision.terminal import parse
from tests.sessions import simulate

LINES = ["bad C3", "bad Pz", "good C3", "good Pz", "pause", "rollback", "keep", "retrain"]
#: Three positions in a row, so that each start leaves one or two of the directions.
IN_A_ROW = {"positions": [[1, 3], [3, 3], [5, 3]], "plan_s": 0.6, "wait_s": 0.2, "between_s": 0.1}
WINDOW = {"live_window_s": [0, 0.5], "offline_window_s": [0, 0.5]}
TASKS = {
    "target": ("center-out", {"hold_s": 0.1, "delay_s": [0.6, 0.65], "between_s": 0.1}, {}),
    "start": ("six-position", IN_A_ROW, WINDOW),
    "direction": ("six-position", IN_A_ROW, WINDOW | {"contrast": "direction"}),
}
STORY = [(50, "bad C3"), (70, "pause"), (75, "bad Pz"), (95, "rollback"), (105, "good C3")]


def operator(script):
    waiting = sorted(script)

    def attend(controls, time_s):
        while waiting and START_S + waiting[0][0] <= time_s:
            with suppress(SessionError):
                controls.carry_out(Action(**parse(waiting.pop(0)[1])), "test")

    return attend


def best_guess(rows):
    """The share that someone gets right who knows the start and nothing else."""
    pairs = Counter((row.get("start"), row["label"]) for row in rows)
    best = {start: n for (start, _), n in sorted(pairs.items(), key=lambda item: item[1])}
    return sum(best.values()) / len(rows)


def assert_same_evidence(live, offline, row):
    """Every task here has a delay of 0.6 s or a little more."""
    assert [sample["after_s"] for sample in live][:5] == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert len(live) <= 6
    for sample, again in zip(live, offline, strict=True):
        assert sample["probabilities"] == pytest.approx(again["probabilities"], abs=1e-6)
    sure = (s for s in offline for name, p in s["probabilities"].items() if p >= 0.8)
    first = next(sure, None)
    assert row["decision_s"] == (str(first["after_s"]) if first else "")
    assert (row["decision"] or None) == live[-1]["decision"]


@settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
@example(task="start", seed=1, script=STORY, clean="eog", has_prior=False)
@example(task="target", seed=3, script=[(20, "bad C4"), *STORY], clean="eog", has_prior=True)
@example(task="direction", seed=2, script=STORY, clean="none", has_prior=False)
@given(
    task=st.sampled_from(list(TASKS)),
    seed=st.integers(0, 99),
    script=st.lists(
        st.tuples(st.integers(20, 130), st.sampled_from(LINES)), min_size=6, max_size=12
    ),
    clean=st.sampled_from(["eog", "none"]),
    has_prior=st.just(False),
)
def test_every_view_of_a_session_agrees(
    tmp_path_factory, simulated_prior, task, seed, script, clean, has_prior
):
    name, task_settings, decoding = TASKS[task]
    lines = []
    contrast = decoding.get("contrast", "target")
    result = simulate(
        tmp_path_factory.mktemp("agreement"),
        name,
        blocks=(24, 12, 12, 12),
        seed=seed,
        effect=3,
        prior=simulated_prior if has_prior else None,
        say=lines.append,
        report=True,
        attend=operator(script),
        settings=task_settings,
        decoding=decoding | {"clean": clean, "decide_at": 0.8},
    )
    folder = SessionFolder.open(result["session"])
    with Path(folder.path / "trials.tsv").open(encoding="utf-8") as file:
        table = [row | {"label": row[contrast]} for row in csv.DictReader(file, delimiter="\t")]
    scored = [row for row in table if row["correct"]]
    accuracy = np.mean([row["predicted"] == row["label"] for row in scored])
    assert len(scored) == result["n_scored"] >= 15
    assert (result["accuracy"], result["chance"]) == pytest.approx((accuracy, best_guess(scored)))

    guessed = [
        row["guess"] == row["label"]
        for row in table
        if row["guess"] and row["outcome"] != "interrupted"
    ]
    every = result["all_trials"]
    assert (every["n_scored"], every["accuracy"]) == (len(guessed), np.mean(guessed))
    assert every["withheld"] == pytest.approx(1 - len(scored) / len(guessed))
    assert ("model-000" in {row["model"] for row in scored}) == has_prior

    last_line = [line for line in lines if line.startswith("block")][-1]
    assert last_line.endswith(f"= {accuracy:.0%}, chance {result['chance']:.0%}")
    console = scores_of(live_rows(folder.history()), result["chance"])
    assert console["running"][-1]["accuracy"] == pytest.approx(accuracy)
    pairs = Counter((row["label"], row["predicted"]) for row in scored)
    assert {(label, guess): n for label, guess, n in console["confusion"]} == pairs
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert ("built on a prior" in page) == has_prior
    cells = re.findall(r"<td[^>]*>([^<]*)", page[page.index(f"Live: {contrast}") :])
    assert (cells[1], cells[3]) == (str(len(scored)), f"{result['chance']:.1%}")
    assert cells[2].startswith(f"{accuracy:.1%}")

    evidence = defaultdict(list)
    for stream in (s for file in folder.block_files() for s in read_xdf(file).streams):
        if stream.spec.name == "reachlab-evidence":
            for _, sample in json_messages(stream.samples, stream.stamps):
                evidence[str(sample["trial"])].append(sample)
    decided = [
        r["decision"] == r["label"]
        for r in table
        if r["decision"] and r["outcome"] != "interrupted"
    ]
    assert result["decisions"]["accuracy"] == np.mean(decided)
    for model in {row["model"] for row in scored}:
        offline = predict_sources(
            Model.load(folder.model_path(model)), folder.path, evidence=True
        ).as_dict()
        by_trial = {str(trial["trial"]): trial for trial in offline["trials"]}
        live = [row for row in table if row["model"] == model and row["outcome"] == "hit"]
        for row, again in ((row, by_trial[row["trial"]]) for row in live):
            assert (row["reason"], row["guess"]) == (again["artifact"], again["guess"])
            assert_same_evidence(evidence[row["trial"]], again["evidence"], row)
            if row["predicted"]:
                chances = {name: float(row[f"p_{name}"]) for name in again["probabilities"]}
                assert chances == pytest.approx(again["probabilities"], abs=1e-6)
        new = [row for row in table if not by_trial.get(row["trial"], {}).get("trained_on", True)]
        right = [by_trial[row["trial"]]["predicted"] == row["label"] for row in new]
        assert (offline["accuracy"], offline["chance"]) == pytest.approx(
            (np.mean(right), best_guess(new))
        )


HURRIED = """
from reachlab import Circle, Task, show

class Hurried(Task):
    def targets(self):
        return {"left": Circle(at=(-0.1, 0)), "right": Circle(at=(0.1, 0))}

    def trial(self, trial):
        yield show(seconds=1.0)
        decision = lambda: trial.evidence and trial.evidence["decision"]
        yield show(self.targets()[trial.target], until=decision, seconds=1.5, mark="cue")
        trial.measures["read"] = decision() or "nothing"
        yield show(seconds=0.6, mark="go")
        return "hit"
"""


def test_a_task_can_end_its_delay_at_the_decision(tmp_path):
    (tmp_path / "hurried.py").write_text(HURRIED, encoding="utf-8")
    protocol = 'task = "hurried.py"\n[trials]\ntotal = 40\nper_block = 20\n[decoding]\n'
    protocol += 'event = "cue"\ngo_event = "go"\nlive_window_s = [0, 0.5]\ndecide_at = 0.8\n'
    (tmp_path / "hurried.toml").write_text(protocol, encoding="utf-8")
    result = simulate(tmp_path, str(tmp_path / "hurried.toml"), blocks=(28, 12), effect=6)
    history = SessionFolder.open(result["session"]).history()
    assert result["decisions"]["n_scored"] >= 8
    assert result["decisions"]["accuracy"] >= 0.75
    for number, made in history.decisions.items():
        trial = history.trials[number]
        assert trial.measures["read"] == made.decision
        assert 0 <= trial.events["go"] - trial.events["cue"] - made.after_s < 0.05
