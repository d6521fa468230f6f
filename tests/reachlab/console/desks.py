"""A console whose desk the test feeds by hand, with rows from a real ledger."""

import http.client
import json
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

from analysis.ledger import Ledger
from hardware.streams import Channel, StreamSpec
from paradigms.decoding import Decoding
from reachlab.console.server import serve_console
from reachlab.errors import SessionError
from reachlab.session.desk import Desk
from reachlab.session.store import create_session
from reachlab.session.wiring import Wiring

DECODING = {"event": "cue", "live_window_s": [0, 0.5]}
LAYOUT = {"left": [-0.1, 0.0], "up": [0.0, 0.1], "right": [0.1, 0.0]}
LABELS = ["Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "P4", "Oz"]


def eeg_spec(labels=LABELS, *, rate_hz=256.0, source_id=""):
    channels = tuple(Channel(label, "EEG", "microvolts") for label in labels)
    return StreamSpec("amplifier", "EEG", channels, rate_hz, "float32", source_id)


def new_ledger():
    return Ledger(Decoding.model_validate(DECODING))


def add_trial(ledger, target, predicted=None, *, block=1, outcome="hit", **fields):
    number = len(ledger.trials) + 1
    trial = {"trial": number, "block": block, "conditions": {"target": target}, "outcome": outcome}
    ledger.apply({"kind": "trial", **trial, **fields})
    if predicted:
        add_prediction(ledger, number, predicted)


def add_prediction(ledger, number, predicted):
    chances = {name: 0.8 if name == predicted else 0.1 for name in LAYOUT}
    said = {"trial": number, "predicted": predicted, "probabilities": chances, "time_s": 0.0}
    ledger.apply({"kind": "prediction", **said})


class Console:
    """Keeps the actions that reach the desk, and refuses `keep`."""

    def __init__(self, desk, wiring, url):
        self.desk, self.wiring, self.url, self.actions = desk, wiring, url, []
        self.port, self.path = urlsplit(url).port, urlsplit(url).path
        self.show(phase="running", subject="S01", classes=list(LAYOUT), layout=LAYOUT)

    def show(self, ledger=None, **facts):
        if ledger:
            facts |= {"rows": ledger.rows(), "summary": ledger.summary(len(LAYOUT))}
        self.desk.state = {**self.desk.state, **facts}

    def carry_out(self, action, by):
        if action.do == "keep":
            raise SessionError("There is no older model to keep.")
        self.actions.append(action.model_dump(exclude_none=True))
        return f"Done for {by}."

    def request(self, route, body=None, *, headers=(), path=None):
        """(status, headers, body); a POST if there is a body."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=20)
        method, target = "GET" if body is None else "POST", (path or self.path) + route
        try:
            connection.request(
                method, target, body, {"Content-Type": "application/json", **dict(headers)}
            )
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def get(self, route):
        status, _, body = self.request(route)
        assert status == 200, body
        return json.loads(body)


@contextmanager
def hand_fed(data_folder):
    info = {"kind": "run", "simulated": False, "seed": 1, "lead_s": 1.5, "decoding": DECODING}
    folder, desk = create_session(data_folder, "S01", info), Desk()
    wiring, over = Wiring.of(folder), threading.Event()
    with serve_console(desk, folder, wiring) as url:
        console = Console(desk, wiring, url)

        def supervise():
            while not over.wait(0.01):
                desk.serve(console.carry_out)

        supervisor = threading.Thread(target=supervise)
        supervisor.start()
        try:
            yield console
        finally:
            over.set()
            supervisor.join()
