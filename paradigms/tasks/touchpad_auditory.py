"""The touchpad task with a spoken target, so the eyes have nowhere to go: Kim (2020), chapter 2."""

from pathlib import Path

from paradigms.script.phases import Attempt
from paradigms.script.scene import CENTRE, Circle, Shape, Sound
from paradigms.tasks.touchpad import Touchpad

WORDS_FOLDER = Path(__file__).parent / "sounds"
BEEP = Sound(frequency_hz=1000.0, seconds=0.1)


class TouchpadAuditory(Touchpad):
    #: Holds left.wav, right.wav, up.wav and down.wav. Empty for the synthesised words.
    words_folder: str = ""

    def picture(self, trial: Attempt, cursor: Circle, *, go: bool) -> list[Shape]:
        """Only the cursor, to look at. It gives no sign of go or of the movement."""
        return [cursor.moved(CENTRE)]

    def sound(self, trial: Attempt, *, go: bool) -> Sound:
        word = Path(self.words_folder or WORDS_FOLDER) / f"{trial.target}.wav"
        return BEEP if go else Sound(file=str(word))
