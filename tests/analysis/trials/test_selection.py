import pytest

from analysis.errors import SourceError
from analysis.trials.selection import matching_names, parse_events
from reachlab.commands.options.selection import TrialOptions

PRESENT = dict.fromkeys(
    ["T1", "Stimulus/S  7", "Stimulus/S 17", "Stimulus/S255", "Response/R255", "go left", "1.5"], 1
)


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        ("t1.", ["T1"]),
        ("S7", ["Stimulus/S  7"]),
        ("7", ["Stimulus/S  7"]),
        ("GO_LEFT", ["go left"]),
        ("stimulus/*7", ["Stimulus/S  7", "Stimulus/S 17"]),
        ("15", []),
        ("5", []),
    ],
)
def test_names_match_whatever_their_case_dots_or_prefix(wanted, found):
    assert matching_names(wanted, PRESENT) == found


def test_a_name_that_fits_two_events_is_refused():
    with pytest.raises(SourceError, match="Stimulus/S255 or Response/R255"):
        matching_names("255", PRESENT)


def test_events_are_parsed_as_typed():
    assert parse_events(" T1 = left, T2=right ,rest,") == {
        "T1": "left",
        "T2": "right",
        "rest": "rest",
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"events": "T1=left,T1=right"}, "one class"),
        ({"events": "T1="}, "one class"),
        ({"segment": "hold"}, "plan or move"),
        ({"read": ["units=uV"]}, "They are: stream, unit"),
        ({"read": ["unit"]}, "unit=uV"),
        ({"read": ["rate_hz=fast"]}, "positive number"),
        ({"read": ["sample_bits=24"]}, "16 or 32"),
    ],
)
def test_a_bad_option_names_its_fix(options, cause):
    with pytest.raises(SourceError, match=cause):
        TrialOptions(**options).selection()
