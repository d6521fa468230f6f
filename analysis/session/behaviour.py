"""How the subject is doing while a session runs, and when the operator should look in.

The limits are judgements. They aim at a subject who has fallen asleep, lost the task or tired
badly, and must stay silent through an hour of ordinary ups and downs.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist, median
from typing import Any, Literal, NamedTuple

from analysis.chance import fisher_p
from analysis.session.history import History
from analysis.session.journal import INTERRUPTED, TrialRecord
from analysis.trials.cue_names import with_usual_names
from paradigms.protocol.decoding import Decoding
from paradigms.script import outcomes
from paradigms.script.watches import ONSET

Kind = Literal["success", "error", "early", "no_response", "other"]

#: The running measures are over this many trials.
N_RECENT = 20
#: The console lists this many.
N_LISTED = 40
#: This many in a row without a response mean that the subject has stopped.
N_UNANSWERED = 3
# The recent trials are compared with two stretches of up to this length: the session's first,
# which shows a slow decline, and the one just before, which shows a fall after learning.
_N_BASELINE = 60
# A measure is much worse if a rate has moved by this much, or the median reaction time has grown
# by this factor, and luck explains it with less than this p. An hour gives luck hundreds of tries.
_MIN_RATE_CHANGE = 0.3
_MIN_SLOWING = 1.3
_MAX_P = 0.0001


class Response(NamedTuple):
    """What the subject did in one trial. `reaction_s` is given for successes alone."""

    trial: int
    outcome: str
    kind: Kind
    reaction_s: float | None
    is_practice: bool
    #: Doing nothing was right, as in a no-go trial, so it says nothing about being awake.
    is_passive: bool


class Behaviour(NamedTuple):
    """`measures` are for the console. `warnings` are sentences, by topic."""

    measures: dict[str, Any]
    warnings: dict[str, str]


def behaviour_of(history: History, lag_s: float = 0.0) -> Behaviour:
    """The running measures after the latest trial. `lag_s` is the display's."""
    finished = [trial for trial in history.trials.values() if trial.outcome != INTERRUPTED]
    marks_onsets = any(ONSET in trial.events for trial in finished)
    responses = [_response(trial, history.decoding, lag_s, marks_onsets) for trial in finished]
    judged = [each for each in responses if each.kind != "other"]
    recent = judged[-N_RECENT:]
    earlier = [each for each in judged[:-N_RECENT] if not each.is_practice]
    measures = {
        **_measures(recent),
        "at_first": _measures(earlier[:_N_BASELINE]) if len(earlier) >= N_RECENT else None,
        "trials": [_listed(each) for each in responses[-N_LISTED:]],
    }
    n_unanswered = _n_unanswered(judged)
    if n_unanswered >= N_UNANSWERED:
        text = f"The subject has not responded in {n_unanswered} trials in a row. Pause and check."
        return Behaviour(measures, {"stopped": text})
    warnings: dict[str, str] = {}
    if len(earlier) >= N_RECENT:
        warnings |= _declines(recent, earlier[:_N_BASELINE], "at first")
        warnings |= _declines(recent, earlier[-_N_BASELINE:], "before")
    return Behaviour(measures, warnings)


def _response(trial: TrialRecord, decoding: Decoding, lag_s: float, marks_onsets: bool) -> Response:
    # Only where the task marks movements does the lack of that marker tell anything.
    stayed_still = marks_onsets and ONSET not in trial.events
    kind = _kind(trial, decoding, stayed_still)
    reaction_s = _reaction_s(trial, decoding, lag_s) if kind == "success" else None
    is_passive = kind == "success" and stayed_still and trial.outcome != "hit"
    return Response(trial.trial, trial.outcome, kind, reaction_s, trial.practice, is_passive)


def _kind(trial: TrialRecord, decoding: Decoding, stayed_still: bool) -> Kind:
    outcome = trial.outcome
    if outcome in outcomes.PREMATURE:
        return "early"
    if outcome in outcomes.UNANSWERED:
        return "error" if ONSET in trial.events else "no_response"
    if outcome == "miss" and stayed_still and "touch" not in trial.events:
        return "no_response"
    if outcomes.is_failure(outcome) or outcome.startswith(("wrong", "false", "incorrect")):
        return "error"
    if outcome == "completed":  # The trial asked for nothing that could fail.
        return "other"
    return "success" if outcome in ("hit", "correct", *decoding.outcomes) else "other"


def _reaction_s(trial: TrialRecord, decoding: Decoding, lag_s: float) -> float | None:
    """From the go cue, or the cue if there is none, to the marker of the movement's onset."""
    events = with_usual_names(trial, decoding).events
    go_s = events.get("go", events.get("cue"))
    if go_s is None or ONSET not in events:
        return None
    return round(events[ONSET] - go_s - lag_s, 3)


def _listed(response: Response) -> dict[str, Any]:
    return {name: getattr(response, name) for name in ("trial", "outcome", "kind", "reaction_s")}


def _measures(responses: Sequence[Response]) -> dict[str, Any]:
    reactions_s = _reactions_s(responses)
    n_trials = len(responses)
    return {
        "n_trials": n_trials,
        "hit_rate": _count(responses, "success") / n_trials if n_trials else None,
        "early_rate": _count(responses, "early") / n_trials if n_trials else None,
        "reaction_s": round(median(reactions_s), 3) if reactions_s else None,
    }


def _count(responses: Sequence[Response], kind: Kind) -> int:
    return sum(each.kind == kind for each in responses)


def _reactions_s(responses: Sequence[Response]) -> list[float]:
    return [each.reaction_s for each in responses if each.reaction_s is not None]


def _n_unanswered(responses: Sequence[Response]) -> int:
    """How many of the last trials that asked for a response got none."""
    count = 0
    for response in reversed(responses):
        if response.kind == "no_response":
            count += 1
        elif not response.is_passive:
            break
    return count


def _declines(
    recent: Sequence[Response], baseline: Sequence[Response], when: str
) -> Iterator[tuple[str, str]]:
    """The topic and sentence of each measure that is much worse than in the baseline."""
    now = _measures(recent)
    then = _measures(baseline)
    span = f"in the last {len(recent)} trials"
    hits_p = fisher_p(
        _count(recent, "success"), len(recent), _count(baseline, "success"), len(baseline)
    )
    if then["hit_rate"] - now["hit_rate"] >= _MIN_RATE_CHANGE and hits_p < _MAX_P:
        rates = f"{now['hit_rate']:.0%} {span}, from {then['hit_rate']:.0%} {when}"
        yield "hits", f"The hit rate has fallen to {rates}."
    early_p = fisher_p(
        _count(baseline, "early"), len(baseline), _count(recent, "early"), len(recent)
    )
    if now["early_rate"] - then["early_rate"] >= _MIN_RATE_CHANGE and early_p < _MAX_P:
        rates = f"{now['early_rate']:.0%} {span}, from {then['early_rate']:.0%} {when}"
        yield "early", f"Early starts have risen to {rates}."
    if _is_much_slower(_reactions_s(recent), _reactions_s(baseline)):
        times = f"{1000 * now['reaction_s']:.0f} ms {span}, from {1000 * then['reaction_s']:.0f} ms"
        yield "reactions", f"Reactions have slowed to {times} {when}."


def _is_much_slower(recent_s: Sequence[float], baseline_s: Sequence[float]) -> bool:
    """By the Mann-Whitney test, in its normal approximation.

    U counts the pairs in which the recent time is the longer. With m and n times and no change, its
    mean is mn / 2 and its variance mn (m + n + 1) / 12.
    """
    if not (recent_s and baseline_s) or median(recent_s) < _MIN_SLOWING * median(baseline_s):
        return False
    n_pairs = len(recent_s) * len(baseline_s)
    n_longer = sum(recent > earlier for recent in recent_s for earlier in baseline_s)
    sd = math.sqrt(n_pairs * (len(recent_s) + len(baseline_s) + 1) / 12)
    return 1 - NormalDist(n_pairs / 2, sd).cdf(n_longer) < _MAX_P
