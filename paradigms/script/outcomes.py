"""The outcomes that mean the same in every task."""

#: The subject let the time run out.
UNANSWERED = ("timeout", "no_start")
#: The subject moved before the go cue.
PREMATURE = ("early", "broke_hold", "too_early")
_WRONG = ("miss", "wrong_target", "late")


def is_failure(outcome: str) -> bool:
    """Whether this is a failure in any task, as is every outcome that begins with "too_"."""
    return outcome in (*UNANSWERED, *PREMATURE, *_WRONG) or outcome.startswith("too_")
