import pytest

from reachlab.errors import SessionError
from reachlab.session.supervision.operator import Action
from reachlab.session.supervision.terminal import parse


@pytest.mark.parametrize(
    ("line", "action"),
    [
        ("Pause\r", Action(do="pause")),
        ("bad  Cz", Action(do="bad_channel", channel="Cz")),
        ("note stop chewing", Action(do="note", text="stop chewing")),
        ("say Bitte  warten", Action(do="message", text="Bitte  warten")),
        ("say", Action(do="message", text="")),
        ("rollback", Action(do="roll_back")),
        ("retrain", Action(do="retrain")),
        ("retrain li without 2, 5", Action(do="retrain", recipe="li", exclude_blocks=[2, 5])),
        ("retrain without", Action(do="retrain", exclude_blocks=[])),
    ],
)
def test_lines_become_actions(line, action):
    assert Action.model_validate(parse(line)) == action


@pytest.mark.parametrize("line", ["halt", "bad", "stop chewing"])
def test_anything_else_gets_the_list_of_commands(line):
    with pytest.raises(SessionError, match="start, pause, resume"):
        parse(line)
