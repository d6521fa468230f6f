"""Finding the cue and the go cue in a lab's own task, whatever it calls them."""

from analysis.session.journal import TrialRecord
from paradigms.protocol.decoding import Decoding
from paradigms.script.watches import ONSET

#: A marker with one of these fields reports what the subject did, and shows nothing new.
RESPONSE_FIELDS = {"x_m", "key", "outcome"}


def with_usual_names(row: TrialRecord, decoding: Decoding | None) -> TrialRecord:
    """The trial with markers `cue` and `go`, where a lab's task calls them something else.

    They are the protocol's `event` and `go_event`. Failing that, a reach's go cue is the last
    stimulus before it began.
    """
    events = row.events
    names = {}
    if decoding:
        names = {"cue": decoding.event, "go": decoding.go_event}
    if names.get("go") in (ONSET, "touch", "arrival"):  # It ends the delay, but is no cue.
        del names["go"]
    if not names.get("go") and ONSET in events and events.keys() & {"touch", "arrival"}:
        stimuli = [
            name
            for name, time_s in events.items()
            if not row.details.get(name, {}).keys() & RESPONSE_FIELDS
            if name != ONSET and time_s <= events[ONSET]
        ]
        names["go"] = stimuli[-1] if stimuli else None
    found = {usual: own for usual, own in names.items() if usual not in events and own in events}
    if not found:
        return row
    times = {usual: events[str(own)] for usual, own in found.items()}
    details = {usual: row.details.get(str(own), {}) for usual, own in found.items()}
    return row.model_copy(update={"events": events | times, "details": row.details | details})
