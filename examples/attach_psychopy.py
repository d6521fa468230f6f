"""A plain PsychoPy experiment that sends LSL markers and shows what reachlab predicts.

Start this, and then, in another terminal:

    reachlab attach --rig my-rig.toml --subject S01 --markers my-task --events left,right
"""

import json
import random
import sys

from psychopy import core, event, visual
from pylsl import StreamInfo, StreamInlet, StreamOutlet, resolve_byprop

N_TRIALS = int(sys.argv[1]) if len(sys.argv) > 1 else 80
PLACES = {"left": (-0.5, 0), "right": (0.5, 0)}

window = visual.Window(units="height", color="black", checkTiming=False)
target = visual.Circle(window, radius=0.03, fillColor="white")
text = visual.TextStim(window, height=0.05)


def show(words, seconds, *others):
    text.text = words
    for stimulus in (text, *others):
        stimulus.draw()
    window.flip()
    core.wait(seconds, hogCPUperiod=0)


show("Waiting for reachlab attach", 0)
markers = StreamOutlet(StreamInfo("my-task", "Markers", 1, 0, "string", "my-task-1"))
predictions = StreamInlet(resolve_byprop("name", "reachlab-predictions")[0])
predictions.open_stream()
markers.wait_for_consumers(600)
show("Keep your eyes on the cross", 2)

for side in random.sample(list(PLACES) * (N_TRIALS // 2), N_TRIALS // 2 * 2):
    show("+", 0.3)
    predictions.flush()
    target.pos = PLACES[side]
    window.callOnFlip(markers.push_sample, [side])  # Stamped as the target appears.
    show("+", 0.5, target)

    sample, _ = predictions.pull_sample(timeout=0.3)
    said = json.loads(sample[0]) if sample else {"predicted": None, "reason": "no answer"}
    print(side, said["predicted"], flush=True)
    show(said["predicted"] or f"({said['reason']})", 0.3)
    if event.getKeys(["escape"]):
        break

window.close()
