"""Release a button for a briefly flashed target image: Iturralde et al. (2012)."""

import itertools
import math
import random
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from paradigms.errors import ProtocolError
from paradigms.protocol.decoding import Conditions
from paradigms.protocol.settings import Positive
from paradigms.script.phases import Attempt, Epilogue, Script, show
from paradigms.script.scene import Cross, Picture, Polygon, Shape
from paradigms.script.task import Task
from paradigms.script.watches import Intent, holding, pressed, set_off
from reachlab_base.input_events import HOME_KEY

IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".png", ".tif", ".tiff"}


class GoNogo(Task):
    outcomes = ("hit", "miss", "correct_rejection", "false_alarm", "no_start", "broke_hold")
    simulated_rig = {"n_channels": 31, "rate_hz": 1000}

    start_s: Positive
    image_s: Positive
    response_s: Positive
    held_s: Positive
    image_deg: Positive
    fixation_deg: Positive
    #: Both empty for generated shapes.
    targets_folder: str = ""
    distractors_folder: str = ""

    def trial(self, trial: Attempt) -> Script:
        fixation = Cross(size_m=self.screen.size_m(self.fixation_deg))
        image = self._image(trial)
        pause_s = [max(0.0, each_s - self.response_s - self.held_s) for each_s in self.between_s]

        yield show(
            fixation, seconds=pause_s, intents=pressed().intents, preload=[image], mark="pause"
        )
        yield show(
            fixation, until=pressed(), seconds=self.start_s, otherwise="no_start", mark="ready"
        )
        yield show(fixation, seconds=self.held_s, keep=holding(HOME_KEY), mark="hold")
        yield show(image, seconds=self.image_s, notice=set_off(), mark="cue")
        rest_s = max(0.0, self.response_s - self.image_s)
        yield show(fixation, seconds=rest_s, notice=set_off(), mark="response")

        released = "movement_onset" in trial.events
        if trial.target == "target":
            return "hit" if released else "miss"
        return "false_alarm" if released else "correct_rejection"

    def after(self, trial: Attempt, outcome: str) -> Epilogue:
        """The study gave no feedback."""
        yield from ()

    def conditions(self) -> list[Conditions]:
        return [{"target": "target"}, {"target": "distractor"}]

    def intents(self, trial: Attempt) -> list[Intent]:
        return [{"do": "categorise", "target": trial.target == "target", "key": HOME_KEY}]

    def blocks(self, rng: random.Random) -> list[list[Conditions]]:
        """No image comes twice before all of its folder have come once."""
        blocks = super().blocks(rng)
        decks = {name: _shuffled_for_ever(files, rng) for name, files in self._files.items()}
        if not decks:
            return blocks
        return [
            [{"image": next(decks[str(row["target"])]), **row} for row in block] for block in blocks
        ]

    @cached_property
    def _folders(self) -> dict[str, Path]:
        folders = {"target": self.targets_folder, "distractor": self.distractors_folder}
        if any(folders.values()) and not all(folders.values()):
            raise ProtocolError(
                f"{self.protocol.source}: set both targets_folder and distractors_folder, or "
                "neither: photographs against generated shapes would be told apart by brightness."
            )
        return {name: Path(folder) for name, folder in folders.items() if folder}

    @cached_property
    def _files(self) -> dict[str, list[str]]:
        return {name: _list_images(folder) for name, folder in self._folders.items()}

    def _image(self, trial: Attempt) -> Shape:
        size_m = self.screen.size_m(self.image_deg)
        if not self._folders:
            return _stand_in(trial.rng, size_m, spiky=trial.target == "target")
        return Picture(file=str(self._folders[trial.target] / str(trial["image"])), size_m=size_m)


def _list_images(folder: Path) -> list[str]:
    from PIL import Image

    paths = [path for path in sorted(folder.glob("[!.]*")) if path.suffix.lower() in IMAGE_SUFFIXES]
    if not paths:
        kinds = ", ".join(sorted(IMAGE_SUFFIXES))
        raise ProtocolError(f"There are no images ({kinds}) in {folder}. Check the path.")
    for path in paths:
        try:
            with Image.open(path) as image:
                image.verify()
        except (OSError, SyntaxError, Image.DecompressionBombError) as error:
            raise ProtocolError(f"{path} is not a readable image. Replace or remove it.") from error
    return [path.name for path in paths]


def _shuffled_for_ever(files: list[str], rng: random.Random) -> Iterator[str]:
    while True:
        yield from rng.sample(files, len(files))


def _stand_in(rng: random.Random, size_m: float, *, spiky: bool) -> Polygon:
    """A star or a rounded blob, of one area so that brightness does not tell them apart."""
    n_points = 2 * rng.randint(5, 8) if spiky else 32
    turn = rng.uniform(0, math.tau)
    n_lobes = rng.randint(2, 3)
    points = []
    for index in range(n_points):
        angle = index * math.tau / n_points
        radius = (1.0, 0.5)[index % 2] if spiky else 1 + 0.2 * math.sin(n_lobes * angle)
        points.append((radius * math.cos(angle + turn), radius * math.sin(angle + turn)))
    edges = itertools.pairwise([*points, points[0]])
    area = sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in edges) / 2
    scale_m = 0.6 * size_m / math.sqrt(area)
    return Polygon(points=tuple((x * scale_m, y * scale_m) for x, y in points))
